"""Checks that readings are plausible for a home, and removes those that are impossible."""

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.data.gaps import runs
from mrdp.data.home.read_log import ReadLog
from mrdp.errors import InputError

MAX_POWER_W = 65_000

STANDBY_W = 200  # An idle inverter draws less, and a meter's error is smaller.
_GLITCH_SHARE = 0.01
_GLITCH_READINGS = 3
NEGATIVE_SHARE = 0.05
_SMALLEST_PEAK_W = 30
_EMPTY_HOME_W = 10


def looks_like_kilowatts(power_w: Floats) -> bool:
    """Whether the readings have fractions, and are all too small to be a home's watts."""
    positive = power_w[power_w > 0]
    if not (positive % 1).any():
        return False
    return bool(np.quantile(positive, 0.99) < _SMALLEST_PEAK_W and positive.max() < STANDBY_W)


def check_kilowatts(power_w: Floats, what: str, log: ReadLog) -> None:
    """Refuse readings that were labelled W or Wh, and are a thousand times too small."""
    positive = power_w[power_w > 0]
    whole = not (positive % 1).any()
    if not len(positive) or (whole and what == "PV"):
        return  # A few whole watts are what a dark array gives.
    peak_w = np.quantile(positive, 0.99)
    warning = (
        f"{what} peaks near {peak_w:.3g} W, which looks like kW labelled as W. If so, give "
        f"{_unit_advice(what, 'kW (or kWh)')}."
    )
    if looks_like_kilowatts(power_w):
        raise InputError(f"{warning} If the label is right, give {_unit_option(what)} W (or Wh).")
    if peak_w < _EMPTY_HOME_W:
        log.warn(f"The {warning}")


def _unit_option(what: str) -> str:
    return "--pv-unit" if what == "PV" else "--unit"


def _unit_advice(what: str, unit: str) -> str:
    """The option to suggest for a unit. --unit also applies to PV, which the advice mentions."""
    also = "" if what == "PV" else ", and --pv-unit too if PV is in another unit"
    return f"{_unit_option(what)} {unit}{also}"


def positive_pv(pv_w: Floats, may_flip: bool, flipped: bool, log: ReadLog) -> Floats:
    """PV with generation positive."""
    if (pv_w < -STANDBY_W).sum() <= max((pv_w > STANDBY_W).sum(), 1):
        return pv_w
    if may_flip and not flipped:
        log.record("Sign", "PV is negative in the file")
        return -pv_w
    way_out = "Drop --flip-pv" if flipped else "Give --flip-pv if the meter counts it so"
    raise InputError(
        f"PV is negative, down to {np.nanmin(pv_w):,.0f} W: its sign is flipped. {way_out}."
    )


def without_spikes(power_w: Floats, what: str, log: ReadLog) -> None:
    """Make the few readings that are too high NaN, in place."""
    high = power_w > MAX_POWER_W
    if not high.any():
        return
    readings = np.count_nonzero(~np.isnan(power_w))
    lasting = (np.diff(runs(high)) > _GLITCH_READINGS).any()
    if lasting or high.sum() > max(_GLITCH_SHARE * readings, 1):
        raise InputError(
            f"{what} reaches {np.nanmax(power_w):,.0f} W, and the limit is {MAX_POWER_W:,} W. If "
            f"it is in W labelled as kW, give {_unit_advice(what, 'W')}. If it is a meter's "
            "running total, give --energy total."
        )
    _warn_of_glitches(high, what, log)
    power_w[high] = np.nan


def without_glitches(power_w: Floats, what: str, advice: str, log: ReadLog) -> Floats:
    """Powers with the few impossible ones as NaN, and slightly negative ones as zero."""
    without_spikes(power_w, what, log)
    readings, low = np.count_nonzero(~np.isnan(power_w)), power_w < -STANDBY_W
    if low.sum() > max(NEGATIVE_SHARE * readings, 1):
        raise InputError(
            f"{what} is negative in {low.sum() / readings:.0%} of its readings, {advice}"
        )
    _warn_of_glitches(low, what, log)
    return np.where(low, np.nan, np.maximum(power_w, 0.0))


def _warn_of_glitches(glitches: Bools, what: str, log: ReadLog) -> None:
    if count := glitches.sum():
        log.warn(f"Readings of {what} outside 0 to {MAX_POWER_W:,} W, treated as gaps: {count:,}.")
