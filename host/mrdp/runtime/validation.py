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
    if not any(sample.values()):
        raise ReadingError("Every reading is zero. If that lasts, check model in [inverter].")
    for label, power_w, most_w in (
        ("battery power", sample.battery_w, 1000 + 3 * plant.rated_w),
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
        self._usual_s = 105.0  # So readings that are refreshed every five minutes pass at once.

    def restart(self) -> None:
        """Call after a gap, which says nothing of how often the readings change."""
        self._last = ()

    def check(self, sample: Sample, now_s: int) -> str | None:
        values = sample.values()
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
        self.has_grid: bool | None = None  # From this poll, even if its sample is refused
        self.is_unreachable = False
        self.balance = PowerBalance(plant)
        self._plant = plant
        self._energy = EnergyBalance(plant)
        self._freeze = FreezeDetector()
        self._read_s: int | None = None
        self._dropouts_s: list[int] = []  # When the link was lost in the last hour

    def read(self, driver: Driver, now_s: int, elapsed_s: int) -> None:
        self.has_grid = None
        try:
            sample = driver.read(now_s)
            self.has_grid = sample.has_grid
            check_range(sample, self._plant)
        except ReadingError as error:
            self.sample = None
            self.has_grid = self.has_grid if error.has_grid is None else error.has_grid
            if self._read_s is None or now_s - self._read_s >= STALE_S:
                self._energy.restart()
                self.fault = str(error) + self._advice_on_link(error, now_s)
                self.is_unreachable = error.is_unreachable
            return
        self.sample, self._read_s, self.is_unreachable = sample, now_s, False
        self.fault = self._freeze.check(sample, now_s)
        if self.fault:
            self._energy.restart()
        else:
            energy_fault = self._energy.check(sample, elapsed_s)
            self.fault = self.balance.check(sample, elapsed_s) or energy_fault

    def skip(self) -> None:
        """Call in place of `read` at a poll in which the device is left alone."""
        self.sample = self.has_grid = None
        self._energy.restart()
        self._freeze.restart()

    def _advice_on_link(self, error: ReadingError, now_s: int) -> str:
        if error.is_unreachable and not self.is_unreachable:
            self._dropouts_s = [s for s in self._dropouts_s[-2:] if s > now_s - 3600] + [now_s]
        is_weak = error.is_unreachable and len(self._dropouts_s) > 2
        return " The link to it keeps dropping out: check its Wi-Fi or cable." if is_weak else ""
