"""Validates each reading before the loop acts on it or learns from it."""

from mrdp.runtime.drivers.interface import Driver, ReadingError
from mrdp.runtime.plant import Plant, Sample, clamp
from mrdp.runtime.power_balance import EnergyBalance, PowerBalance

STALE_S = 15  # How long reads may fail before that is a fault
MOST_W = 200_000

_MOST_PERCENT = 102
_LEAST_STILL_S, _MOST_STILL_S = 180, 3900


def check_range(sample: Sample, plant: Plant) -> Sample:
    """Raises `ReadingError` for a value that this site cannot have."""
    if not 0 <= sample.soc_percent <= _MOST_PERCENT:
        raise ReadingError(f"The state of charge reads {sample.soc_percent:.0f}%: a wrong scale?")
    if not (sample.soc_percent or sample.battery_w or sample.pv_w or sample.grid_w):
        raise ReadingError("Every reading is zero. If that lasts, check model in [inverter].")
    for label, power_w, most_w in (
        ("battery power", sample.battery_w, 1000 + 3 * max(plant.charge_w, plant.discharge_w)),
        ("PV", sample.pv_w, MOST_W),
        ("grid power", sample.grid_w, MOST_W),
    ):
        if not abs(power_w) <= most_w:
            raise ReadingError(
                f"The {label} reads {power_w:.0f} W, which this site cannot reach. "
                + "Its scale may be wrong, or the rates in [battery]."
            )
    return sample


class FreezeDetector:
    """Detects readings that stand still for three times as long as they usually do."""

    def __init__(self) -> None:
        self._last: tuple[float, ...] = ()
        self._changed_s = 0
        self._usual_s = 100.0

    def check(self, sample: Sample, now_s: int) -> str | None:
        values = sample.soc_percent, sample.battery_w, sample.pv_w, sample.grid_w
        still_s = now_s - self._changed_s if self._last else 0
        if values != self._last:
            decayed_s = self._usual_s * 0.5 ** (still_s / 7200)
            self._usual_s = max(decayed_s, min(still_s, 4 * self._usual_s))
            self._last, self._changed_s = values, now_s
        elif still_s > clamp(3 * self._usual_s, _LEAST_STILL_S, _MOST_STILL_S):
            return "The inverter's readings are frozen."
        return None


class Validator:
    """`sample` is this poll's, if there is one. It may be used only while `fault` is None."""

    def __init__(self, plant: Plant) -> None:
        self.sample: Sample | None = None
        self.fault: str | None = None
        self.is_unreachable = False
        self.balance = PowerBalance(plant)
        self._plant = plant
        self._energy = EnergyBalance(plant)
        self._freeze = FreezeDetector()
        self._read_s: int | None = None

    def read(self, driver: Driver, now_s: int, elapsed_s: int) -> None:
        try:
            sample = check_range(driver.read(now_s), self._plant)
        except ReadingError as error:
            self.sample = None
            if self._read_s is None or now_s - self._read_s >= STALE_S:
                self._energy.restart()
                self.fault, self.is_unreachable = str(error), error.is_unreachable
            return
        self.sample, self._read_s, self.is_unreachable = sample, now_s, False
        self.fault = self._freeze.check(sample, now_s)
        if self.fault:
            self._energy.restart()
        else:
            energy_fault = self._energy.check(sample, elapsed_s)
            self.fault = self.balance.check(sample, elapsed_s) or energy_fault
