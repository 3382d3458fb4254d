"""Finds gaps, and fills the short ones from the past."""

import numpy as np

from mrdp.arrays import Bools, Floats, Ints

SHORT_GAP_MIN = 60


def runs(mask: Bools) -> Ints:
    """One row for each run of True: its first index, and the index after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def fill_short_gaps(load_w: Floats, pv_w: Floats) -> Bools:
    """Hold the last reading through short gaps and blank both powers in long ones, in place.

    The first minute must have both readings. Returns which minutes were filled.
    """
    filled = np.isnan(load_w) | np.isnan(pv_w)
    for power_w in (load_w, pv_w):
        gaps = runs(np.isnan(power_w))
        power_w[np.isnan(power_w)] = np.repeat(power_w[gaps[:, 0] - 1], gaps[:, 1] - gaps[:, 0])
    gaps = runs(filled)
    for start, end in gaps[gaps[:, 1] - gaps[:, 0] > SHORT_GAP_MIN]:
        load_w[start:end] = pv_w[start:end] = np.nan
        filled[start:end] = False
    return filled
