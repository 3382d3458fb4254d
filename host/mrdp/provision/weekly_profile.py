"""Finds the demand that a week repeats, such as a car that charges on Saturdays."""

import numpy as np
from scipy.special import stdtrit

from mrdp.arrays import Floats, Ints
from mrdp.spec import CONSTANTS

_WEEK_HOURS = CONSTANTS["WEEK_HOURS"]
_DAYS, _HOURS = 7, 24
_MAX_EXTRA_W = 30_000
# How often chance may pass for a habit, in each hour of the week.
_SIGNIFICANCE_LEVEL = 0.002


def weekly_profile_w(load_w: Floats, wall_minutes: Ints) -> Floats:
    """Whole watts beyond the usual for that time of day, in each hour of the week from Thursday.

    An hour has a habit only where every week agrees on it by more than chance allows, so it takes
    two weeks at least. `load_w` is NaN where it was not measured.
    """
    hours = wall_minutes // 60 - wall_minutes[0] // 60 // _WEEK_HOURS * _WEEK_HOURS
    size = (hours.max() // _WEEK_HOURS + 1) * _WEEK_HOURS
    known = np.isfinite(load_w)
    minutes = np.bincount(hours[known], minlength=size)
    means_w = np.bincount(hours[known], load_w[known], size) / np.maximum(1, minutes)
    by_week_w = np.ma.masked_where(minutes < 60, means_w).reshape(-1, _DAYS, _HOURS)

    # Each week is its own yardstick, so that a season or a lasting change is no habit.
    extra_w = by_week_w - np.ma.median(by_week_w, axis=1, keepdims=True)  # type: ignore[no-untyped-call]
    extra_w[by_week_w.count(axis=1)[:, None].repeat(_DAYS, axis=1) < _DAYS // 2 + 1] = np.ma.masked
    weeks, profile_w = extra_w.count(axis=0), extra_w.mean(axis=0)
    variance = extra_w.var(axis=0, ddof=1)
    # A few weeks can agree by luck, so no hour counts as steadier than its time of day is.
    error_w = np.ma.sqrt(np.ma.maximum(variance, variance.mean(axis=0)) / weeks)
    freedom = np.maximum(1, np.maximum(0, weeks - 1).sum(axis=0))
    is_significant = abs(profile_w) > stdtrit(freedom, 1 - _SIGNIFICANCE_LEVEL / 2) * error_w
    found_w: Floats = np.where(
        is_significant.filled(False) & (weeks > 1), profile_w.filled(0), 0
    ).ravel()
    return np.rint(found_w).clip(-_MAX_EXTRA_W, _MAX_EXTRA_W)
