"""Checks that readings are a home's demand and PV, and takes out those that cannot be."""

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.data.gaps import runs
from mrdp.errors import InputError

MAX_POWER_W = 65_000

_STANDBY_W = 200  # An idle inverter draws less, and a meter's error is smaller.
_GLITCH_SHARE = 0.01
_GLITCH_READINGS = 3
_NEGATIVE_SHARE = 0.05
_SMALLEST_PEAK_W = 30
_EMPTY_HOME_W = 10
_UNIT_OPTION = {"demand": "--unit", "PV": "--pv-unit"}
_TELLING_RISES = 6
_RAMP_TOLERANCE = 0.05
_LONGEST_NIGHT_MIN = 19 * 60
_DUSK_SHARE = 0.1


def check_kilowatts(power_w: Floats, what: str, warnings: list[str]) -> None:
    """Refuse readings that were labelled W or Wh, and are a thousand times too small."""
    positive = power_w[power_w > 0]
    whole = not (positive % 1).any()
    if not len(positive) or (whole and what == "PV"):
        return  # A few whole watts are what a dark array gives.
    peak_w = np.quantile(positive, 0.99)
    doubt = (
        f"{what} peaks near {peak_w:.3g} W, which looks like kW labelled as W. If so, give "
        f"{_unit_advice(what, 'kW (or kWh)')}."
    )
    if peak_w < _SMALLEST_PEAK_W and not whole and positive.max() < _STANDBY_W:
        raise InputError(f"{doubt} If the label is right, give {_UNIT_OPTION[what]} W (or Wh).")
    if peak_w < _EMPTY_HOME_W:
        warnings.append(f"The {doubt}")


def _unit_advice(what: str, unit: str) -> str:
    """The option that sets a unit. That of demand sets the unit of PV too."""
    also = "" if what == "PV" else ", and --pv-unit too if PV is in another unit"
    return f"{_UNIT_OPTION[what]} {unit}{also}"


def check_running_total(energy_wh: Floats, span_min: int, what: str, warnings: list[str]) -> None:
    """Refuse energies, in order of time, that keep rising as a meter's register does."""
    steps = np.diff(energy_wh[~np.isnan(energy_wh)])
    rises = steps[steps > 0]
    if (steps < 0).any() or len(rises) < _TELLING_RISES:
        return
    doubt = f"energy of {what} never falls, so it looks like a meter's running total"
    # A morning's PV or a made-up ramp also only rises.
    if span_min >= DAY_MIN and not np.allclose(rises, rises[0], rtol=_RAMP_TOLERANCE):
        raise InputError(f"its {doubt}. Export the energy per interval, or the mean power.")
    warnings.append(f"The {doubt}. It was read as energy per interval: check that it is.")


def refuse_flipped(pv_w: Floats, flipped: bool) -> None:
    if (pv_w < -_STANDBY_W).sum() > max((pv_w > _STANDBY_W).sum(), 1):
        way_out = "Drop --flip-pv" if flipped else "Give --flip-pv if the meter counts it so"
        raise InputError(
            f"PV is negative, down to {np.nanmin(pv_w):,.0f} W: its sign is flipped. {way_out}."
        )


def without_glitches(power_w: Floats, what: str, warnings: list[str]) -> Floats:
    """Powers with the few impossible ones as NaN, and slightly negative ones as zero."""
    readings = np.count_nonzero(~np.isnan(power_w))
    high, low = power_w > MAX_POWER_W, power_w < -_STANDBY_W
    lasting = (np.diff(runs(high)) > _GLITCH_READINGS).any()
    if lasting or high.sum() > max(_GLITCH_SHARE * readings, 1):
        raise InputError(
            f"{what} reaches {np.nanmax(power_w):,.0f} W, and the limit is {MAX_POWER_W:,} W. If "
            f"it is in W labelled as kW, give {_unit_advice(what, 'W')}. If it is a meter's "
            "running total, export the energy per interval instead."
        )
    if low.sum() > max(_NEGATIVE_SHARE * readings, 1):
        raise InputError(
            f"{what} is negative in {low.sum() / readings:.0%} of its readings, as power at the "
            "grid meter would be. Name the home's own demand and PV with --load-column and "
            "--pv-column."
        )
    if glitches := high.sum() + low.sum():
        warnings.append(
            f"Readings of {what} outside 0 to {MAX_POWER_W:,} W, treated as gaps: {glitches:,}."
        )
    return np.where(high | low, np.nan, np.maximum(power_w, 0.0))


def blank_nights(pv_w: Floats, load_w: Floats, wall_min: Ints) -> Bools:
    """Where PV alone is blank from dusk to dawn, as when an inverter sleeps."""
    night = np.zeros(len(pv_w), dtype=bool)
    beside = np.concatenate([[0.0], pv_w, [0.0]])
    dim_w = _DUSK_SHARE * np.nanmax(pv_w)
    for start, end in runs(np.isnan(pv_w) & ~np.isnan(load_w)):
        length_min = wall_min[end - 1] - wall_min[start]
        at_edge = start == 0 or end == len(pv_w)
        past_midnight = wall_min[start] // DAY_MIN < wall_min[end - 1] // DAY_MIN
        dim = beside[start] <= dim_w and beside[end + 1] <= dim_w
        night[start:end] = (
            dim and (past_midnight or at_edge) and 120 < length_min < _LONGEST_NIGHT_MIN
        )
    return night
