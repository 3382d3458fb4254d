"""Checks the readings that a user's simulator passes to `Planner.decide`.

The core would treat a mistake in them as a faulty sensor and carry on, which would hide it.
"""

from collections.abc import Iterator
from math import nan
from numbers import Real

import pandas as pd

from mrdp.control import Measurement
from mrdp.data.home.plausibility import MAX_POWER_W, STANDBY_W
from mrdp.errors import InputError
from mrdp.site import Site

# How far outside the battery's range a reading may lie, as a share of capacity. The core allows the
# same.
_SLACK = 0.02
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


def _number(name: str, value: object) -> float:
    if value is None or value is pd.NA:
        return nan
    if not isinstance(value, Real):
        raise InputError(f"{name} must be one number, not {value!r:.80}.")
    return float(value)
