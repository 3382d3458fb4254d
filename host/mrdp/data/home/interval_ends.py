"""Infers from the stamps whether they mark the starts or the ends of their intervals."""

import numpy as np

from mrdp.arrays import Bools, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.timing import Timing
from mrdp.data.home.read_log import ReadLog
from mrdp.data.timeline import clocks_may_change

_DAY_S = 60 * DAY_MIN
_HOUR_S = 3600
_SUNDAY = 3  # Of the days since 1970, modulo seven.


def closing_midnights(wall_s: Ints) -> Bools:
    """The rows that write the end of a day as 00:00 of that same day, if all days end so."""
    midnight = wall_s % _DAY_S == 0
    closing = np.zeros(len(wall_s), dtype=bool)
    rows = np.flatnonzero(midnight[1:]) + 1
    back_s = wall_s[rows - 1] - wall_s[rows]
    closing[rows] = (back_s >= _DAY_S - _HOUR_S) & (back_s < _DAY_S)
    return closing if closing.sum() == midnight.sum() else np.zeros_like(closing)


def stamps_are_ends(
    timing: Timing, wall_s: Ints, offset_min: Ints, clock: Clock | None, log: ReadLog
) -> bool:
    """Whether the stamps end their intervals.

    `wall_s` must be distinct and rising. `offset_min` holds the first stamp's offset, if it has
    one.
    """
    if timing.ends is not None or len(wall_s) < 3:
        return bool(timing.ends)
    first_step_s, last_step_s = int(np.diff(wall_s[:4]).min()), int(wall_s[-1] - wall_s[-2])
    step_s = min(first_step_s, _HOUR_S)
    evidence = None if len(offset_min) else _at_clock_change(wall_s, clock)
    after_midnight = wall_s[0] % _DAY_S == step_s and step_s >= 60
    if evidence is None and after_midnight and wall_s[-1] % _DAY_S == 0 and last_step_s <= _HOUR_S:
        # Whole UTC days that are written at UTC+1 look the same.
        utc_days = len(offset_min) and (wall_s[0] - 60 * offset_min[0]) % _DAY_S == 0
        if not timing.documented and not utc_days:
            evidence = "they begin one interval after midnight and end at midnight"
    if evidence:
        log.warn(
            f"The stamps were read as ends of intervals, since {evidence}. "
            "If they are starts, give --stamps start."
        )
    elif after_midnight and step_s > 60 and (not timing.documented or wall_s[-1] % _DAY_S == 0):
        log.warn(
            "The stamps were read as starts of intervals, but they begin one interval after "
            "midnight. If they are ends, give --stamps end."
        )
    return bool(evidence)


def _at_clock_change(wall_s: Ints, clock: Clock | None) -> str | None:
    """Evidence for ends, in words: only an end can fall on the start of a skipped hour."""
    steps = np.diff(wall_s)
    jumps = np.flatnonzero((steps[1:-1] == steps[:-2] + _HOUR_S) & (steps[2:] == steps[:-2])) + 1
    last_min = wall_s[jumps][wall_s[jumps] % _HOUR_S == 0] // 60
    if clock is None:
        fine = np.isin(60 * last_min, wall_s[jumps][steps[jumps] < 2 * _HOUR_S])
        at_night = np.isin(last_min % DAY_MIN, (60, 120)) & (last_min // DAY_MIN % 7 == _SUNDAY)
        telling = last_min[fine & at_night & clocks_may_change(last_min)]
    else:
        offsets = np.array(clock.offsets_min)
        skipped = (np.array(clock.changes, dtype=np.int64) + offsets[:-1])[np.diff(offsets) > 0]
        telling = last_min[np.isin(last_min, skipped)]
    return (
        f"they jump for daylight saving after {Clock().label(telling[0])}" if len(telling) else None
    )
