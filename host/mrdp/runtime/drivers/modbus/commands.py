"""Chooses which of a profile's tables carries out a band, and works out the values in it."""

from mrdp.runtime.plant import Plant, Sample, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What a table may name in place of a number. Positive discharges, but for the last four.
QUANTITIES = (
    "power_w",
    "high_percent",
    "minus_low_percent",
    "charge_w",
    "discharge_w",
    "grid_w",
    "input_w",
)
ACTIONS = ("window", "limits", "charge", "discharge", "rest")

_FIRST_PROBE_W = 200
_PROBE_PAUSE_S = 60


def within_ability(control: "dict[str, Any]", band: tuple[float, float]) -> tuple[float, float]:
    """An inverter that cannot be forced one way rests instead."""
    low_w, high_w = band
    if not control["window"]:
        low_w = low_w if control["discharge"] else min(low_w, 0)
        high_w = high_w if control["charge"] else max(high_w, 0)
    return low_w, high_w


class Order:
    """`action` names the table. `band` is what the battery should then keep to."""

    def __init__(
        self, control: "dict[str, Any]", plant: Plant, band: tuple[float, float], sample: Sample
    ) -> None:
        low_w, high_w = (clamp(edge_w, -plant.charge_w, plant.discharge_w) for edge_w in band)
        if control["window"]:
            self.action = "window"
        elif control["limits"] and low_w <= 0 <= high_w:
            self.action = "limits"
        else:
            low_w = high_w = clamp(sample.net_w, low_w, high_w)
            self.action = "charge" if low_w <= -1 else "discharge" if low_w >= 1 else "rest"
            if not control[self.action] or self.action == "rest":
                self.action, low_w, high_w = "rest" if control["rest"] else "limits", 0, 0
        self.band = low_w, high_w
        self._control = control
        self._plant = plant
        self._sample = sample

    def quantities(self, rating_w: float) -> dict[str, float]:
        sample, power_w = self._sample, self.band[0]
        low_w, high_w = (self._as_written(edge_w) for edge_w in self.band)
        if sample.input_w:
            input_w = sample.input_w + sample.battery_w - power_w
        else:
            input_w = -power_w - sample.dc_pv_w
        return {
            "power_w": low_w,
            "high_percent": clamp(100 * high_w / rating_w, -100, 100),
            "minus_low_percent": clamp(-100 * low_w / rating_w, -100, 100),
            "charge_w": max(0, -low_w),
            "discharge_w": max(0, high_w),
            "grid_w": sample.net_w - power_w,
            "input_w": input_w,
        }

    def _as_written(self, ac_w: float) -> float:
        power_w = self._plant.dc_w(ac_w) if self._control["dc"] else ac_w
        step_w: int = self._control["step_w"]
        return step_w * int(round(power_w) / step_w)  # toward zero, which passes no limit


class Probe:
    """Finds PV that an inverter holds back at its limit, where the net load does not show it.

    A set-point asks for a little more charge than the surplus. If PV meets it, it asks for more.
    """

    def __init__(self) -> None:
        self._extra_w = 0.0
        self._next_s = 0

    def extra_w(self, plant: Plant, sample: Sample, now_s: int) -> float:
        if plant.is_at_limit(sample) and now_s >= self._next_s:
            self._extra_w = clamp(2 * self._extra_w, _FIRST_PROBE_W, plant.charge_w)
        elif self._extra_w:
            self._extra_w, self._next_s = 0.0, now_s + _PROBE_PAUSE_S
        return self._extra_w
