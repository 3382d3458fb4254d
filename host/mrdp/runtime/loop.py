"""One home, a poll at a time: readings, minutes, the controller's band, and writes."""

from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.reader import Reader
from mrdp.runtime.inverter_controller import Hands
from mrdp.runtime.minute_means import CurtailmentEstimator, Minute, MinuteMeans
from mrdp.runtime.monitors import ClockGuard
from mrdp.runtime.overseer import Overseer
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant, Sample, clamp
from mrdp.runtime.state import Memory
from mrdp.runtime.validation import STALE_S, Validator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

WATCHING, CHECKING, CONTROLLING, PAUSED, LET_GO = (
    "watching",
    "checking",
    "controlling",
    "paused",
    "let go",
)
_LONGEST_POLL_S = 30
_FLICKER_WH = 0.1


class UndecidedError(Exception):
    """The controller has no band to be acted on. The text is for the owner."""


class Planner:
    """The controller. An edge supplies the subclass."""

    def decide(
        self, minute: int, energy_wh: float | None, last: Minute | None
    ) -> tuple[float, float, int]:
        """The band's edges, and the minutes that it holds for. None is what was not seen."""
        raise NotImplementedError


class Loop:
    """With no `inverter`, a profile and its bus, `tick` is given samples and writes nothing.

    `mode` says whether `band` is being carried out, and `problems` why not. Where something else
    carries it out, `test_w` is the power that the check asks of that.
    """

    def __init__(
        self,
        plant: Plant,
        inverter: "tuple[dict[str, Any], Bus] | None",
        planner: Planner,
        memory: Memory,
        control: bool,
        clock: ClockGuard | None = None,
        sunshine: CurtailmentEstimator | None = None,
    ) -> None:
        reader = Reader(inverter[0], inverter[1], plant) if inverter else None
        self.senses = Validator(reader, plant)
        self.hands = None
        if inverter and reader and inverter[0]["control"]:
            self.hands = Hands(inverter[0], inverter[1], reader, plant, memory)
        self._overseer = Overseer(plant)
        self.checker = self.hands or self._overseer
        self.test_w: float | None = None
        self.is_paused = False
        self.mode = CHECKING if control else WATCHING
        self.problems: list[str] = []
        self.band: tuple[float, float] | None = None
        self.band_until_s = 0
        self.finished: Minute | None = None  # set by the tick that ends a minute
        self.knows_the_time = False
        self.plant = plant
        self._planner = planner
        self._control = control
        self._clock = clock or ClockGuard()
        self._minutes = MinuteMeans(plant, sunshine or CurtailmentEstimator())
        self._minute = 0
        self._undecided: str | None = None
        self._trusted: Sample | None = None
        self._ticked_s: int | None = None
        self._utc_s = 0
        self._owes_from_before = bool(self.hands and self.hands.driver.owes())

    def tick(self, utc_s: int, now_s: int, given: Sample | None = None) -> None:
        """`utc_s` counts from 1970, and `now_s` is any clock that never jumps."""
        senses, hands = self.senses, self.hands
        seconds = 0 if self._ticked_s is None else min(now_s - self._ticked_s, _LONGEST_POLL_S)
        self._ticked_s, self.finished = now_s, None
        if self._trusted:
            self._minutes.add(
                self._trusted, seconds, hands.band[0] if hands else SELF_CONSUMPTION[0]
            )
        if hands and now_s < hands.quiet_until_s:
            senses.sample = None
        else:
            senses.poll(now_s, seconds, given)
        clock_doubt = self._clock.doubt(utc_s, now_s)
        self.knows_the_time = clock_doubt is None
        self._trusted = None if clock_doubt or senses.doubt else senses.sample
        is_new = self.knows_the_time and utc_s // 60 != self._minute
        if self.knows_the_time:
            self._utc_s = utc_s
        # A minute's first poll may fail, and the next still find the stored energy.
        is_new = is_new and bool(self._trusted or senses.doubt or utc_s % 60 >= STALE_S)
        if is_new:
            self._turn(utc_s // 60)
        if clock_doubt or utc_s >= self.band_until_s:
            self.band = None
        self.problems = [text for text in (clock_doubt, senses.doubt, self._undecided) if text]
        self.mode = self._choose_mode(now_s)
        if hands:
            self._act(hands, now_s, seconds, is_new)
        else:
            self._oversee(now_s, seconds)

    def close(self) -> bool:
        """Puts the owner's settings back. False if some are left for another try."""
        if not self.hands:
            return True
        self.hands.hurry()
        self.hands.let_go(self._utc_s, self._ticked_s or 0, True)
        return not self.hands.driver.owes()

    def _turn(self, minute: int) -> None:
        self._minute, self.finished = minute, self._minutes.turn(minute)
        energy_wh = self.plant.energy_wh(self._trusted) if self._trusted else None
        if energy_wh is not None and minute % 2 and self._has_ignored_the_band():
            # The core would take a gauge that is rightly still for a frozen one.
            energy_wh += _FLICKER_WH if 2 * energy_wh < self.plant.capacity_wh else -_FLICKER_WH
        if self.hands:
            self.hands.driver.budget.set_time(self._utc_s)
        try:
            low_w, high_w, valid_min = self._planner.decide(minute, energy_wh, self.finished)
        except UndecidedError as error:
            self.band, self._undecided = None, str(error) or None
        else:
            self.band, self._undecided = (low_w, high_w), None
            self.band_until_s = 60 * (minute + valid_min)

    def _has_ignored_the_band(self) -> bool:
        band, last = self.band, self.finished
        if not (band and last):
            return False
        told_w = clamp(last.load_w - last.pv_w, band[0], band[1])
        return told_w != 0 and last.battery_w / told_w < 0.5

    def _choose_mode(self, now_s: int) -> str:
        if not self._control:
            return WATCHING
        if self.is_paused:
            return PAUSED
        if self.problems or self.band is None or self.checker.is_resting(now_s):
            return LET_GO
        return CONTROLLING if self.checker.is_checked() else CHECKING

    def _oversee(self, now_s: int, seconds: int) -> None:
        overseer = self._overseer
        if self.mode in (WATCHING, PAUSED, LET_GO):
            overseer.let_go()
        elif self._trusted and self.band and self.senses.balance.windows:
            overseer.watch(self.band, self._trusted, now_s, seconds)
        self.test_w = overseer.test_w
        if overseer.fault:
            self.mode = LET_GO if self.mode != PAUSED else PAUSED
            self.problems.append(overseer.fault)

    def _act(self, hands: Hands, now_s: int, seconds: int, is_new: bool) -> None:
        sample, band, utc_s = self._trusted, self.band, self._utc_s
        if now_s < hands.quiet_until_s:
            self.mode = LET_GO if self._control else self.mode
        elif self._owes_from_before:
            hands.let_go(utc_s, now_s, True)
            self._owes_from_before = hands.driver.owes()
            self.mode = LET_GO if self._control and self._owes_from_before else self.mode
        elif self.mode in (WATCHING, PAUSED, LET_GO):
            hands.let_go(utc_s, now_s)
        elif sample and band and (self.mode == CONTROLLING or self.senses.balance.windows):
            if is_new and self.finished and self.mode == CONTROLLING:
                hands.plan(utc_s, band, sample, self.finished)
            hands.drive(band, sample, utc_s, now_s, seconds)
            self.mode = LET_GO if hands.fault else self.mode
        self.problems += [text for text in (hands.fault, hands.stuck) if text]
