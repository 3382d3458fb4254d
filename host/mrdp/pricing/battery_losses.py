"""What the simulated cells really do, where the planner assumes two efficiencies and two rates."""

from typing import NamedTuple, Self

import numpy as np

from mrdp.arrays import Floats
from mrdp.site import Battery

_FULL_RATE_SHARE = 0.1  # of max_charge_kw, left to a tapering battery as it fills
_FAR_W = 2e5  # beyond any battery's rate, and any point of its curve


class LossCurve:
    """Cell power against AC power, standby aside: straight between corners. Positive discharges.

    Without an `efficiency_curve`, the only corner is at zero.
    """

    def __init__(self, battery: Battery) -> None:
        points = [(1000 * at.kw, at.efficiency, at.efficiency) for at in battery.efficiency_curve]
        flat = battery.charge_efficiency, battery.discharge_efficiency
        points.append((_FAR_W, *(points[-1][1:] if points else flat)))
        size_w, charging, discharging = np.array(points).T
        stored_w, drawn_w = size_w * charging, size_w / discharging
        # A measured efficiency includes the standby draw, which must not count twice.
        standby_w = battery.standby_w if battery.efficiency_curve else 0.0
        taken_w = np.maximum(size_w - standby_w, stored_w)
        given_w = np.minimum(size_w + standby_w, drawn_w)

        self.corners_w: Floats = np.concatenate([-stored_w[::-1], [0], drawn_w])
        self.corners_ac_w: Floats = np.concatenate([-taken_w[::-1], [0], given_w])
        self.ac_per_cell: Floats = np.diff(self.corners_ac_w) / np.diff(self.corners_w)

    def cell_w(self, ac_w: Floats) -> Floats:
        return np.interp(ac_w, self.corners_ac_w, self.corners_w)

    def ac_w(self, cell_w: Floats) -> Floats:
        return np.interp(cell_w, self.corners_w, self.corners_ac_w)


def start_in_range_kwh(battery: Battery) -> float:
    """The usable level nearest to the one that a run starts at."""
    return min(max(battery.initial_kwh, battery.floor_kwh), battery.max_kwh)


class Taper(NamedTuple):
    """A minute's charge is at most `share` of the way to `limit_kwh`, which is above `max_kwh`."""

    share: float
    limit_kwh: float

    @classmethod
    def of(cls, battery: Battery) -> Self | None:
        if battery.taper_above_kwh is None:
            return None
        span_kwh = (battery.max_kwh - battery.taper_above_kwh) / (1 - _FULL_RATE_SHARE)
        minute_kwh = battery.max_charge_kw / 60
        # The level that a minute ends at sets its rate, so a fuller start never ends emptier.
        return cls(minute_kwh / (span_kwh + minute_kwh), battery.taper_above_kwh + span_kwh)
