"""Recognises a meter's running totals, and turns them into energy per interval."""

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.data.gaps import runs
from mrdp.data.home.plausibility import MAX_POWER_W

_DAY_S = 60 * DAY_MIN
_MIN_RISES = 6
_RISES_PER_RESET = 4
_SMALL_FALL_SHARE = 0.02
_RAMP_TOLERANCE = 0.05
_RESET_SHARE = 0.5
_DRIFT_SHARE = 0.005


def looks_like_total(
    energy: Floats, stamp_s: Ints, is_scaled: bool, is_counter: bool
) -> bool | None:
    """Whether the values are a running total.

    None if they only rise, but so evenly or briefly that they may be a ramp or a morning's PV.
    """
    known = ~np.isnan(energy)
    values, stamp_s = np.abs(energy[known]), stamp_s[known]
    if len(values) < 2:
        return False
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps < 0
    resets = falls & (values[1:] < _RESET_SHARE * values[:-1])
    days = (stamp_s[-1] - stamp_s[0]) / _DAY_S
    # With an unknown scale, assume Wh, which makes a value less likely to count as too large.
    usual_w = np.median(values) * 3600 / np.median(np.diff(stamp_s))
    too_large = usual_w > (MAX_POWER_W if is_scaled else 1000 * MAX_POWER_W)
    if too_large and np.quantile(np.abs(steps), 0.9) < _DRIFT_SHARE * np.median(values):
        return bool(len(rises) or falls.any()) or None
    if falls.sum() - resets.sum() > _SMALL_FALL_SHARE * len(rises):
        return False
    if resets.sum() > min(2 * days + 1, len(rises) / _RISES_PER_RESET):
        return False
    if len(rises) and (is_counter or (too_large and not falls.any())):
        return True
    if len(rises) < _MIN_RISES:
        return False
    is_ramp = np.isclose(rises, np.median(rises), rtol=_RAMP_TOLERANCE).mean() > 0.75
    if is_ramp and falls.any():
        return False
    return None if is_ramp or days < 0.95 else True


def oscillates(steps: Floats) -> bool:
    """Whether readings turn between rising and falling too often for any total."""
    rising = steps[steps != 0] > 0
    return bool(np.count_nonzero(np.diff(rising)) > _MIN_RISES + len(rising) / 4)


def increments(total: Floats, stamp_s: Ints, is_signed: bool) -> tuple[Ints, Floats]:
    """The rows that have a reading, and the energy from each of them to the next."""
    rows = np.flatnonzero(~np.isnan(total))
    sign = -1 if (total[rows] <= 0).all() else 1
    rows = rows[~_dropouts(sign * total[rows])]
    before, after = sign * total[rows[:-1]], sign * total[rows[1:]]
    energy = after - before
    reset = np.flatnonzero((after < 0.9 * before) & (after >= 0))
    if len(reset) and not is_signed:
        # Tell a rollover from a reset: the register was within one step of a power of ten, and that
        # is more than 40 days' energy.
        full = 10 ** np.ceil(np.log10(before[reset]))
        left, rises = full - before[reset], energy.clip(0)
        daily = rises.sum() * _DAY_S / (stamp_s[-1] - stamp_s[0])
        rolled = (left <= 2 * np.quantile(rises, 0.99)) & (full > 40 * daily)
        energy[reset] = after[reset] + np.where(rolled, left, 0)
    return rows, sign * energy


def _dropouts(total: Floats) -> Bools:
    """The zeros that a logger writes when it cannot read the meter, which then carries on."""
    dropped = np.zeros(len(total), dtype=bool)
    for start, end in runs(total == 0):
        if start and end < len(total) and total[end] >= total[start - 1] > 0:
            dropped[start:end] = True
    return dropped
