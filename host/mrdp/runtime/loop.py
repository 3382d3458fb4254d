"""The control loop. Each poll takes one path:

    driver.read -> validation -> minute means -> planner -> limits -> write limiter -> driver.apply

The supervisor decides whether the last step applies the command or releases the inverter.
"""

from mrdp.runtime.clock_validation import JUMP_S, ClockValidator
from mrdp.runtime.drivers.interface import BatteryCommand, Driver
from mrdp.runtime.minute_means import CurtailmentEstimator, Minute, MinuteMeans
from mrdp.runtime.outage import OutageMonitor
from mrdp.runtime.plant import Plant, Sample, is_obeyed
from mrdp.runtime.state import StoredState
from mrdp.runtime.supervisor import CONTROLLING, Supervisor
from mrdp.runtime.validation import STALE_S, Validator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LONGEST_POLL_S = 30


class NoPlanError(Exception):
    """The planner has no command for this minute. Any text is a sentence for the owner."""


class Planner:
    """The computer and the board each have a subclass, which runs the C core."""

    def decide(self, minute: int, energy_wh: float | None, last: Minute | None) -> BatteryCommand:
        """Called as each minute starts, with None for what was not measured."""
        raise NotImplementedError


def next_poll_in_s(utc_s: float, poll_s: int) -> float:
    """Polls fall on the multiples of the interval, and each minute starts with one."""
    second = utc_s % 60
    return min(poll_s - second % poll_s, 60 - second)


class Loop:
    """`command` is the planner's, and `problems` say why it is not being carried out.

    The caller may set `delays_first_plan` while it waits for the first prices.
    """

    def __init__(
        self,
        plant: Plant,
        driver: Driver,
        planner: Planner,
        state: StoredState,
        may_control: bool,
        clock: ClockValidator | None = None,
        curtailment: CurtailmentEstimator | None = None,
    ) -> None:
        self.plant = plant
        self.state = state
        self.validator = Validator(plant)
        self.supervisor = Supervisor(driver, plant, state, may_control)
        self.command: BatteryCommand | None = None
        self.problems: list[str] = []
        self.finished: Minute | None = None  # Set only by the poll that ends a minute
        self.knows_the_time = self.delays_first_plan = False
        self._driver = driver
        self._planner = planner
        self._clock = clock or ClockValidator()
        self._means = MinuteMeans(plant, curtailment or CurtailmentEstimator())
        self._outage = OutageMonitor()
        self._minute = 0  # That of the last plan
        self._planner_fault: str | None = None
        self._valid: Sample | None = None
        self.polled_s: int | None = None
        self._utc_s = self._accepted_s = 0  # The last time that passed validation, by both clocks

    def poll(self, utc_s: int, now_s: int) -> None:
        """`utc_s` counts from 1970, and may be wrong. `now_s` is a monotonic clock."""
        validator, supervisor = self.validator, self.supervisor
        elapsed_s = 0 if self.polled_s is None else min(now_s - self.polled_s, _LONGEST_POLL_S)
        self.polled_s, self.finished = now_s, None
        self.state.budget.pass_time(elapsed_s)
        if self._valid:
            self._means.add(self._valid, elapsed_s, supervisor.controller.band[0])

        if now_s < supervisor.restorer.silent_until_s:
            validator.skip()
        else:
            validator.read(self._driver, now_s, elapsed_s)
        clock_fault = self._clock.check(utc_s, now_s)
        self.knows_the_time = clock_fault is None
        if self.knows_the_time:
            self._accept_time(utc_s, now_s)
        self._valid = None if clock_fault or validator.fault else validator.sample
        faults = [self._outage.check(validator.has_grid, elapsed_s), clock_fault, validator.fault]
        if validator.sample:
            supervisor.restorer.look_for_unknown_command(now_s)

        # Releasing comes before planning, which can take seconds or fail.
        is_released = supervisor.must_release(now_s) or any(faults)
        if is_released:
            supervisor.release(self._utc_s, now_s)
        if self._is_plan_due(utc_s):
            self._plan(utc_s // 60)
        if self.command and (clock_fault or utc_s >= self.command.valid_until_s):
            self.command = None

        has_lost_plan = bool(self._minute) and not self.command
        if supervisor.update(is_released or has_lost_plan, bool(self.command)) and self.command:
            self._apply(self.command, now_s, elapsed_s)
        elif not is_released:
            supervisor.release(self._utc_s, now_s)
        faults.append(self._planner_fault)
        self.problems = [text for text in faults if text] + supervisor.problems(now_s)

    def restore(self, sleep_s: "Callable[[int], None]") -> bool:
        """Puts the owner's settings back, for a stop. Returns whether that worked."""
        supervisor, now_s = self.supervisor, self.polled_s or 0
        supervisor.update(True)
        supervisor.controller.reset(self._utc_s)
        return supervisor.restorer.restore_before_exit(now_s, sleep_s)

    def _accept_time(self, utc_s: int, now_s: int) -> None:
        step_s = utc_s - self._utc_s - (now_s - self._accepted_s)
        if self._utc_s and abs(step_s) > JUMP_S:
            self.state.shift_times(step_s)
        self._utc_s, self._accepted_s = utc_s, now_s

    def _apply(self, command: BatteryCommand, now_s: int, elapsed_s: int) -> None:
        supervisor, sample = self.supervisor, self._valid
        is_controlling = supervisor.mode == CONTROLLING
        # The commissioning test waits until the readings have balanced for a minute.
        if sample and (is_controlling or self.validator.balance.windows):
            if self.finished and is_controlling:
                supervisor.controller.start_minute(self._utc_s, command.band, sample, self.finished)
            supervisor.apply(command, sample, self._utc_s, now_s, elapsed_s)

    def _is_plan_due(self, utc_s: int) -> bool:
        if not self.knows_the_time or (self.delays_first_plan and not self._minute):
            return False
        # If a minute's first poll fails, wait for one that tells the state of charge.
        is_ready = self._valid or self.validator.fault or utc_s % 60 >= STALE_S
        return bool(is_ready) and utc_s // 60 != self._minute

    def _plan(self, minute: int) -> None:
        self._minute, self.finished = minute, self._means.start(minute)
        if self.finished and self.command:
            last = self.finished
            last.was_obeyed = is_obeyed(self.command.band, last.load_w - last.pv_w, last.battery_w)
        self.state.budget.set_time(self._utc_s)
        energy_wh = self.plant.energy_wh(self._valid) if self._valid else None
        try:
            self.command = self._planner.decide(minute, energy_wh, self.finished)
            self._planner_fault = None
        except NoPlanError as error:
            self.command, self._planner_fault = None, str(error) or None
