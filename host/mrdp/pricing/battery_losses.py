"""The simulated battery's efficiency curve and charge taper.

A planner knows neither: it assumes a constant efficiency and rate limit in each direction.
"""

from typing import NamedTuple, Self

import numpy as np

from mrdp.arrays import Floats
from mrdp.site import Battery

_FULL_RATE_SHARE = 0.1  # The share of max_charge_kw that the taper allows at max_kwh.
_FAR_W = 2e5  # Above any battery's rate, and any point of its curve.


class LossCurve:
    """A piecewise-linear map between cell power and AC power, without the standby draw.

    Discharging is positive. Without an `efficiency_curve`, the only corner is at zero.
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
    """The initial energy, clipped to the usable range."""
    return min(max(battery.initial_kwh, battery.floor_kwh), battery.max_kwh)


class Taper(NamedTuple):
    """The slowing of charging near full.

    In a minute the battery gains at most `share` of the gap to `limit_kwh`, which lies above
    `max_kwh`.
    """

    share: float
    limit_kwh: float

    @classmethod
    def of(cls, battery: Battery) -> Self | None:
        if battery.taper_above_kwh is None:
            return None
        span_kwh = (battery.max_kwh - battery.taper_above_kwh) / (1 - _FULL_RATE_SHARE)
        minute_kwh = battery.max_charge_kw / 60
        # The rate depends on the level at the minute's end, so a fuller start never ends emptier.
        return cls(minute_kwh / (span_kwh + minute_kwh), battery.taper_above_kwh + span_kwh)
