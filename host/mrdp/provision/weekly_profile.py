"""The weekly load profile: demand that repeats each week, such as a car charged on Saturdays."""

import numpy as np
from scipy.special import stdtrit

from mrdp.arrays import Floats, Ints
from mrdp.spec import CONSTANTS

_WEEK_HOURS = CONSTANTS["WEEK_HOURS"]
_DAYS, _HOURS = 7, 24
_MAX_EXTRA_W = 30_000
# The chance, for each hour of the week, of mistaking noise for a weekly pattern.
_SIGNIFICANCE_LEVEL = 0.002


def weekly_profile_w(load_w: Floats, wall_minutes: Ints) -> Floats:
    """For each hour of the week from Thursday, whole watts above the usual for that time of day.

    An hour is zero unless a t-test over the weeks finds it significant, which takes at least two
    weeks. `load_w` is NaN where it was not measured.
    """
    hours = wall_minutes // 60 - wall_minutes[0] // 60 // _WEEK_HOURS * _WEEK_HOURS
    size = (hours.max() // _WEEK_HOURS + 1) * _WEEK_HOURS
    known = np.isfinite(load_w)
    minutes = np.bincount(hours[known], minlength=size)
    means_w = np.bincount(hours[known], load_w[known], size) / np.maximum(1, minutes)
    by_week_w = np.ma.masked_where(minutes < 60, means_w).reshape(-1, _DAYS, _HOURS)

    # Subtract each week's own median day, so that seasons and lasting changes cancel out.
    extra_w = by_week_w - np.ma.median(by_week_w, axis=1, keepdims=True)  # type: ignore[no-untyped-call]
    extra_w[by_week_w.count(axis=1)[:, None].repeat(_DAYS, axis=1) < _DAYS // 2 + 1] = np.ma.masked
    weeks, profile_w = extra_w.count(axis=0), extra_w.mean(axis=0)
    variance = extra_w.var(axis=0, ddof=1)
    # A few weeks can agree by luck, so use at least the mean variance of that time of day.
    error_w = np.ma.sqrt(np.ma.maximum(variance, variance.mean(axis=0)) / weeks)
    freedom = np.maximum(1, np.maximum(0, weeks - 1).sum(axis=0))
    is_significant = abs(profile_w) > stdtrit(freedom, 1 - _SIGNIFICANCE_LEVEL / 2) * error_w
    found_w: Floats = np.where(
        is_significant.filled(False) & (weeks > 1), profile_w.filled(0), 0
    ).ravel()
    return np.rint(found_w).clip(-_MAX_EXTRA_W, _MAX_EXTRA_W)
