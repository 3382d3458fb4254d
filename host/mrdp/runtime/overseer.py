"""Checks a battery that something else drives by our band, as `Hands` checks its own."""

from mrdp.runtime.commissioning import CommissioningTest, trial_power_w
from mrdp.runtime.drivers.modbus.registers import ControlError
from mrdp.runtime.monitors import MeterGuard, Pause, ResponseGuard
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant, Sample


class Overseer:
    """Each run has its own trial, as what stands behind the readings can change unseen.

    `test_w` is the power that the trial asks for now, if any.
    """

    def __init__(self, plant: Plant) -> None:
        self.test_w: float | None = None
        self.fault: str | None = None
        self.checked_text = ""
        self._plant = plant
        self._response = ResponseGuard(plant)
        self._meter = MeterGuard(plant)
        self._pause = Pause()
        self._trial: CommissioningTest | None = None
        self._told = SELF_CONSUMPTION

    def is_checked(self) -> bool:
        return bool(self.checked_text)

    def is_resting(self, now_s: int) -> bool:
        if self._pause.is_over(now_s):
            self.fault = None
        return self.fault is not None

    def watch(self, band: tuple[float, float], sample: Sample, now_s: int, seconds: int) -> None:
        """At each poll in which orders go out."""
        try:
            if self.is_checked():
                self._follow(band, sample, now_s, seconds)
            else:
                self._check(sample, now_s)
        except ControlError as error:
            self.fault = self._pause.start(str(error), now_s)
            self.let_go()

    def let_go(self) -> None:
        self._trial, self.test_w, self._told = None, None, SELF_CONSUMPTION
        self._response.reset()
        self._meter.reset()

    def _follow(self, band: tuple[float, float], sample: Sample, now_s: int, seconds: int) -> None:
        if self._told != SELF_CONSUMPTION:
            doubt = self._meter.doubt(sample, now_s)
            doubt = doubt or self._response.doubt(sample, self._told, seconds)
            if doubt:
                raise ControlError(doubt)
        self._told = self._lawful(band, sample)

    def _check(self, sample: Sample, now_s: int) -> None:
        trial = self._trial
        if trial is None:
            power_w = trial_power_w(self._plant, sample, (True, True))
            if power_w is None:
                return
            trial = self._trial = CommissioningTest(power_w, sample, now_s)
        elif trial.has_passed(sample, now_s):
            self.checked_text = trial.verdict()
        band = trial.power_w, trial.power_w
        self.test_w = trial.power_w if trial.is_holding else None
        if trial.is_holding and self._lawful(band, sample) != band:
            self.let_go()

    def _lawful(self, band: tuple[float, float], sample: Sample) -> tuple[float, float]:
        return self._plant.lawful(band, sample.net_w, sample.pv_w, self._plant.energy_wh(sample))
