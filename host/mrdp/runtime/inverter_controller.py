"""Carries out bands on one inverter, once it has passed its check, and backs off after a fault."""

from mrdp.runtime.commissioning import CommissioningTest, trial_power_w
from mrdp.runtime.drivers.modbus.bus import Bus, BusError, RefusedError
from mrdp.runtime.drivers.modbus.commands import ACTIONS, Order, Probe, within_ability
from mrdp.runtime.drivers.modbus.reader import Reader
from mrdp.runtime.drivers.modbus.registers import ControlError
from mrdp.runtime.drivers.modbus.settings import Driver
from mrdp.runtime.minute_means import Minute
from mrdp.runtime.monitors import MeterGuard, Pause, ResponseGuard
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant, Sample
from mrdp.runtime.state import DAY_S, WRITES_A_DAY, Memory
from mrdp.runtime.write_limiter import WriteLimiter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FAILED_POLLS = 3
_RETRY_S = 60


class Hands:
    """`band` is what the inverter was last told, and `fault` why it is being left alone."""

    def __init__(
        self, profile: "dict[str, Any]", bus: Bus, reader: Reader, plant: Plant, memory: Memory
    ) -> None:
        control = self._control = profile["control"]
        self.driver = Driver(control, bus, plant, memory)
        self.band = SELF_CONSUMPTION
        self.fault: str | None = None
        self.stuck: str | None = None  # why letting go has not worked
        self.quiet_until_s = 0
        self.checked_text = ""
        tables = [control[table] for table in ("setup",) + ACTIONS]
        self.has_stored = any(control["registers"][w[0]]["stored"] for t in tables for w in t)
        self._reader = reader
        self._plant = plant
        self._memory = memory
        self._identity = profile["identity"]
        changes_s = memory.facts.setdefault("changes", [])
        self._ration = WriteLimiter(control, plant, changes_s) if control["is_rationed"] else None
        self._response = ResponseGuard(plant)
        self._meter = MeterGuard(plant)
        self._probe = Probe()
        self._trial: CommissioningTest | None = None
        self._pause = Pause()
        self._failed_polls = 0
        self._failed_releases = 0
        self._paid_releases = 0  # those of them that cost a stored write
        self._retry_s = 0
        self._lapses_s = 0  # when the last order ends by itself

    def is_checked(self) -> bool:
        return bool(self._memory.facts.get("checked") == self._identity)

    def is_resting(self, now_s: int) -> bool:
        """Whether the pause after a fault still lasts."""
        if self._pause.is_over(now_s):
            self.fault = None
        return self.fault is not None

    def plan(self, utc_s: int, band: tuple[float, float], sample: Sample, last: Minute) -> None:
        """At the start of each minute in which it drives."""
        if self._ration:
            net_w = last.grid_w + last.battery_w - last.held_back_w
            self._ration.step(utc_s, band, self._plant.energy_wh(sample), net_w, last.battery_w)

    def drive(
        self, band: tuple[float, float], sample: Sample, utc_s: int, now_s: int, seconds: int
    ) -> None:
        """At each poll. The check comes first, if it has not been passed."""
        try:
            if self.is_checked():
                self._follow(band, sample, utc_s, now_s, seconds)
            else:
                self._check(sample, utc_s, now_s)
            self._failed_polls = 0
        except ControlError as error:
            self._back_off(str(error), utc_s, now_s)
        except BusError as error:
            self._failed_polls += 1
            if self._failed_polls >= _FAILED_POLLS:
                advice = " Is external control allowed?" * isinstance(error, RefusedError)
                self._back_off(f"The inverter takes no commands: {error}.{advice}", utc_s, now_s)

    def let_go(self, utc_s: int, now_s: int, restores: bool = False) -> None:
        """At each poll in which it does not drive. `restores` undoes the set-up too."""
        self._trial = None
        if self._ration:
            self._ration.let_go(utc_s)
        self._release(now_s, restores)

    def _release(self, now_s: int, restores: bool = False) -> None:
        self.band = SELF_CONSUMPTION
        self._response.reset()
        self._meter.reset()
        if now_s >= self._lapses_s:
            self.driver.take_as_lapsed()
        if now_s < self._retry_s:
            return
        spent = self.driver.budget.total()
        try:
            if restores:
                self.driver.restore(self._reader.locator)
            else:
                self.driver.release(self._reader.locator)
            self.stuck, self._failed_releases, self._paid_releases = None, 0, 0
        except (BusError, ControlError) as error:
            self.stuck = f"The inverter's own settings are not back yet: {error}".rstrip(".") + "."
            self._wait_to_retry(now_s, isinstance(error, (ControlError, RefusedError)))
            if self.driver.budget.total() > spent:
                self._spare_the_budget(now_s)

    def _wait_to_retry(self, now_s: int, has_answered: bool) -> None:
        """An inverter that does not let go is left to its time-out. It may hear us unanswered."""
        self._failed_releases += 1
        if self._control["reads_keep_alive"] and self._failed_releases == _FAILED_POLLS:
            self.quiet_until_s = self._retry_s = now_s + self._control["timeout_s"] + 10
        elif has_answered and self._failed_releases >= _FAILED_POLLS:
            self._retry_s = now_s + _RETRY_S

    def _spare_the_budget(self, now_s: int) -> None:
        """Only a write ends a setting that does not lapse, so the tries have to last the day."""
        self._paid_releases += 1
        is_lasting = self._control["lasting"] or self._control["may_last"]
        left = WRITES_A_DAY - self.driver.budget.used()
        if is_lasting and left > 0 and self._paid_releases >= _FAILED_POLLS:
            self._retry_s = max(self._retry_s, now_s + (DAY_S >> left))

    def hurry(self) -> None:
        """The next `let_go` tries at once."""
        self._retry_s = 0

    def _follow(
        self, band: tuple[float, float], sample: Sample, utc_s: int, now_s: int, seconds: int
    ) -> None:
        plant, control = self._plant, self._control
        if self.band != SELF_CONSUMPTION:
            doubt = self._meter.doubt(sample, now_s) if self.band[0] == self.band[1] else None
            doubt = doubt or self._response.doubt(sample, self.band, seconds)
            if doubt:
                raise ControlError(doubt)
        energy_wh = plant.energy_wh(sample)
        if self._ration:
            band = self._ration.obey_rules(utc_s, sample.net_w, sample.pv_w, energy_wh)
            if band == SELF_CONSUMPTION:
                self._release(now_s)
                return
        else:
            band = plant.lawful(within_ability(control, band), sample.net_w, sample.pv_w, energy_wh)
            if not (control["window"] or control["limits"]):
                extra_w = self._probe.extra_w(plant, sample, now_s)
                if extra_w:
                    band = band[0], max(band[0], min(band[1], sample.net_w - extra_w))
        self._hold(band, sample, now_s)

    def _hold(self, band: tuple[float, float], sample: Sample, now_s: int) -> None:
        order = Order(self._control, self._plant, band, sample)
        self._failed_releases = 0  # A write may take hold though its reply is lost.
        self._lapses_s = now_s + self._control["timeout_s"]
        if self.driver.hold(order, self._reader.locator, now_s):
            self.band, self.stuck, self._retry_s = order.band, None, 0

    def _check(self, sample: Sample, utc_s: int, now_s: int) -> None:
        trial = self._trial
        if trial is None:
            able = (
                within_ability(self._control, (-1, -1))[1],
                within_ability(self._control, (1, 1))[0],
            )
            power_w = trial_power_w(self._plant, sample, (able[0] < 0, able[1] > 0))
            if power_w is None:
                return
            trial = self._trial = CommissioningTest(power_w, sample, now_s)
        elif trial.has_passed(sample, now_s):
            self._trial, self._memory.facts["checked"] = None, self._identity
            self._memory.try_to_save()
            self.checked_text = trial.verdict()
        band = trial.power_w, trial.power_w
        if trial.is_holding:
            energy_wh = self._plant.energy_wh(sample)
            if self._plant.lawful(band, sample.net_w, sample.pv_w, energy_wh) == band:
                self._hold(band, sample, now_s)
            else:
                self.let_go(utc_s, now_s)
        elif self._ration or not self.is_checked():
            self._release(now_s)

    def _back_off(self, fault: str, utc_s: int, now_s: int) -> None:
        self.fault, self._failed_polls = self._pause.start(fault, now_s), 0
        self.let_go(utc_s, now_s)
