"""Checks the readings that a user's simulator passes to `Planner.decide`.

The core would treat a mistake in them as a faulty sensor and carry on, which would hide it.
"""

from collections.abc import Iterator
from math import isnan, nan
from numbers import Real

import pandas as pd

from mrdp.control import Command, Measurement
from mrdp.data.home.plausibility import MAX_POWER_W, STANDBY_W
from mrdp.errors import InputError
from mrdp.site import Site

# How far outside the battery's range a reading may lie, as a share of capacity. The core allows the
# same.
_SLACK = 0.02  # Of capacity, as the core allows a gauge.
_IGNORED = 0.01  # Of capacity. The core takes a gauge for frozen at five times this.
_NUDGE_WH = 0.001
_LEAST_LOAD_W = 20


def checked_measurement(
    site: Site, minute: int, energy_wh: object, load_w: object, pv_w: object
) -> Measurement:
    """The arguments as a `Measurement`. Raises `InputError` if one is out of range."""
    full_wh = 1000 * site.battery.capacity_kwh
    now = Measurement(
        minute, _number("energy_wh", energy_wh), _number("load_w", load_w), _number("pv_w", pv_w)
    )
    if not -_SLACK * full_wh <= now.energy_wh <= (1 + _SLACK) * full_wh:
        raise InputError(
            f"energy_wh is {now.energy_wh:g}, and must be from 0 to the {full_wh:,.0f} that the "
            "battery of the Planner's site holds."
        )
    for name, power_w in ("load_w", now.load_w), ("pv_w", now.pv_w):
        if power_w < -STANDBY_W or power_w > MAX_POWER_W:
            raise InputError(
                f"{name} is {power_w:g}, and must be from 0 to {MAX_POWER_W:,} W, or NaN. "
                "Give demand and PV apart, and both positive."
            )
    return now


def unit_warnings(site: Site, first: Measurement) -> Iterator[str]:
    """Warnings for a first measurement so small that it may be in kWh or kW."""
    if 0 < first.energy_wh <= site.battery.capacity_kwh:
        yield f"energy_wh is {first.energy_wh:g}. If that is kWh, multiply it by 1000."
    if 0 < first.load_w < _LEAST_LOAD_W:
        yield f"load_w is {first.load_w:g}. If that is kW, multiply it and pv_w by 1000."


class Stillness:
    """Keeps the core believing a battery that stands still because its band was overruled."""

    def __init__(self, site: Site) -> None:
        self._full_wh = 1000 * site.battery.capacity_kwh
        self._energy_wh = nan
        self._ignored_wh = 0.0

    def shown(self, now: Measurement, band: Command) -> Measurement:
        """`band` was for the minute before. Any small change shows a gauge to be alive."""
        is_still = abs(now.energy_wh - self._energy_wh) < _NUDGE_WH
        self._energy_wh = now.energy_wh
        net_w = now.load_w - now.pv_w
        told_w = max(-band.low_w, band.high_w)
        if not isnan(net_w):
            told_w = abs(min(max(net_w, band.low_w), band.high_w))
        self._ignored_wh = self._ignored_wh + told_w / 60 if is_still else 0.0
        if self._ignored_wh < _IGNORED * self._full_wh:
            return now
        self._energy_wh = min(max(now.energy_wh, 0), self._full_wh)
        self._energy_wh += 2 * _NUDGE_WH * (1 if 2 * now.energy_wh < self._full_wh else -1)
        return now._replace(energy_wh=self._energy_wh)


def _number(name: str, value: object) -> float:
    if value is None or value is pd.NA:
        return nan
    if not isinstance(value, Real):
        raise InputError(f"{name} must be one number, not {value!r:.80}.")
    return float(value)
