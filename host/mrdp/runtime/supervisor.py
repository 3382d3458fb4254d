"""The state machine that decides, at each poll, whether to apply a command or to release.

docs/design/supervisor.md has its diagram.
"""

from mrdp.runtime.drivers.interface import BatteryCommand, ControlError, Driver, LinkError
from mrdp.runtime.inverter_controller import InverterController
from mrdp.runtime.plant import Plant, Sample
from mrdp.runtime.restore import Restorer
from mrdp.runtime.state import StoredState

WATCHING = "watching"
CHECKING = "checking"
CONTROLLING = "controlling"
PAUSED = "paused"
LET_GO = "let go"

# The events, in order of precedence. Exactly one applies at each poll.
PAUSE, PROBLEM, NOT_READY, READY = "pause", "problem", "not ready", "ready"

# For each mode, the mode that each event leads to. Any other event leaves the mode as it is.
TRANSITIONS: dict[str, dict[str, str]] = {
    WATCHING: {},
    CHECKING: {PAUSE: PAUSED, PROBLEM: LET_GO, READY: CONTROLLING},
    CONTROLLING: {PAUSE: PAUSED, PROBLEM: LET_GO},
    PAUSED: {PROBLEM: LET_GO, NOT_READY: CHECKING, READY: CONTROLLING},
    LET_GO: {PAUSE: PAUSED, NOT_READY: CHECKING, READY: CONTROLLING},
}

_FAILED_POLLS = 3
_DROPOUT_S = 120  # A link that is down for less than this has only dropped out briefly.
_FIRST_BACKOFF_S = 600
_LONGEST_BACKOFF_S = 6 * 3600


class Supervisor:
    """`fault` is what last went wrong with control, for as long as the back-off after it lasts."""

    def __init__(self, driver: Driver, plant: Plant, state: StoredState, may_control: bool) -> None:
        self.mode = CHECKING if may_control else WATCHING
        self.is_paused = False
        self.fault: str | None = None
        self.controller = InverterController(driver, plant, state)
        self.restorer = Restorer(driver, state)
        self._driver = driver
        self._failed_polls = 0
        self._backoff_s = self._resume_s = 0

    def must_release(self, now_s: int) -> bool:
        """Whether the inverter is to be released, whatever the readings and the plan are."""
        if now_s >= self._resume_s:
            self.fault = None
        is_blocked = self.fault or self._driver.problem or self.restorer.blocks_control(now_s)
        return bool(self.mode == WATCHING or self.is_paused or is_blocked)

    def update(self, has_problem: bool, has_plan: bool = True) -> bool:
        """Makes this poll's transition. Returns whether commands may be applied."""
        if self.is_paused:
            event = PAUSE
        elif has_problem:
            event = PROBLEM
        else:
            event = READY if has_plan and self.controller.is_commissioned() else NOT_READY
        self.mode = TRANSITIONS[self.mode].get(event, self.mode)
        return self.mode in (CHECKING, CONTROLLING)

    def problems(self, now_s: int) -> list[str]:
        own = [text for text in (self.fault, self._driver.problem) if text]
        return own + self.restorer.problems(now_s)

    def apply(
        self, command: BatteryCommand, sample: Sample, utc_s: int, now_s: int, elapsed_s: int
    ) -> None:
        """Sends the command, or the commissioning test's. A fault releases the inverter."""
        controller = self.controller
        try:
            limited = controller.next_command(command, sample, utc_s, now_s, elapsed_s)
            if limited:
                self.restorer.expect_command()
                controller.band = self._driver.apply(limited, sample, now_s) or controller.band
            else:
                self.restorer.release(now_s)
            self._failed_polls = 0
        except ControlError as error:
            self._back_off(str(error), utc_s, now_s)
        except LinkError as error:
            self._failed_polls += 1
            if self._failed_polls >= _FAILED_POLLS:
                advice = " Is external control allowed?" if error.is_refusal else ""
                self._back_off(f"The inverter takes no commands: {error}.{advice}", utc_s, now_s)

    def release(self, utc_s: int, now_s: int) -> None:
        self.restorer.release(now_s)
        # A release that a short dropout has kept from the inverter must not cost it two changes.
        self.controller.reset(utc_s, self.restorer.has_just_failed(now_s, _DROPOUT_S))

    def _back_off(self, fault: str, utc_s: int, now_s: int) -> None:
        """The wait doubles with each fault that comes soon after the last."""
        is_repeat = self._backoff_s and now_s < self._resume_s + _LONGEST_BACKOFF_S
        doubled_s = min(2 * self._backoff_s, _LONGEST_BACKOFF_S)
        self._backoff_s = doubled_s if is_repeat else _FIRST_BACKOFF_S
        self._resume_s, self._failed_polls = now_s + self._backoff_s, 0
        self.fault = f"{fault} The next try is after {self._backoff_s // 60} minutes."
        self.update(True)
        self.release(utc_s, now_s)
