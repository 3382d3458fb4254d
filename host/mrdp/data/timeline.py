"""Places stamped rows in time: on which minute each begins, and how long it lasts."""

import re

import numpy as np

from mrdp.arrays import Bools, Ints
from mrdp.clock import DAY_MIN, Clock


def clock_named(zone: str) -> Clock:
    """The clock of an IANA zone, or of a fixed offset such as `UTC+09:30`."""
    if fixed := re.fullmatch(r"UTC([-+])(0?\d|1[0-4])(?::([0-5]\d))?", zone):
        offset_min = 60 * int(fixed[2]) + int(fixed[3] or 0)
        return Clock((), (-offset_min if fixed[1] == "-" else offset_min,), naive=False)
    return Clock.of_zone(zone)


def oldest_first(stamps: Ints) -> slice:
    """The slice that turns a file written newest first around, and leaves any other as it is."""
    steps = np.diff(stamps)
    is_newest_first = np.count_nonzero(steps < 0) > 0.9 * np.count_nonzero(steps)
    return slice(None, None, -1 if is_newest_first else 1)


def wall_to_utc(wall_s: Ints, clock: Clock, group: Ints | None = None) -> tuple[Ints, Bools]:
    """Convert local seconds, in file order, to UTC. Also returns which of those times exist.

    In the hour that daylight saving repeats, the last row with a repeated stamp is taken for the
    second occurrence. Stamps count as repeats only within one `group`.
    """
    wall_min = wall_s // 60
    early = clock.offset_min(wall_min - DAY_MIN).astype(np.int32)
    late = clock.offset_min(wall_min + DAY_MIN).astype(np.int32)
    fits_early = clock.offset_min(wall_min - early) == early
    fits_late = clock.offset_min(wall_min - late) == late
    twice = np.flatnonzero(fits_early & fits_late & (early != late))
    stamps = wall_s[twice] + (0 if group is None else group[twice].astype(np.int64) << 33)
    first = twice[np.unique(stamps, return_index=True)[1]]
    last = twice[::-1][np.unique(stamps[::-1], return_index=True)[1]]
    exists = fits_early | fits_late
    exists[np.setdiff1d(twice, np.concatenate([first, last]))] = False
    fits_early[np.setdiff1d(last, first)] = False
    return wall_s - 60 * np.where(fits_early, early, late), exists


def ends_to_utc(wall_s: Ints, clock: Clock) -> tuple[Ints, Bools]:
    """As `wall_to_utc`, for stamps that end their intervals.

    At a change of the clocks, some write the time before it (02:00) and some that after (03:00).
    """
    before_s, exists_before = wall_to_utc(wall_s - 1, clock)
    after_s, exists_after = wall_to_utc(wall_s, clock)
    if np.array_equal(before_s + 1, after_s) and np.array_equal(exists_before, exists_after):
        return after_s, exists_after
    if len(np.unique(before_s[exists_before])) >= len(np.unique(after_s[exists_after])):
        return before_s + 1, exists_before
    return after_s, exists_after


def unseen_change(clock: Clock, wall_s: Ints, utc_s: Ints) -> str | None:
    """The first day on which daylight saving changes but the stamps show no jump, if any."""
    first_s, last_s = wall_s.min(), wall_s.max()
    for change, before, after in zip(
        clock.changes, clock.offsets_min, clock.offsets_min[1:], strict=False
    ):
        if not first_s < 60 * (change + before) <= last_s + 3600:
            continue
        start, length = 60 * (change + min(before, after)), 60 * abs(after - before)
        stamped = ((wall_s >= start) & (wall_s < start + length)).any()
        repeated = ((utc_s >= 60 * change) & (utc_s < 60 * change + length)).any()
        if stamped and (after > before or not repeated):
            return clock.label(change)[:10]
    return None


def durations_before(ends: Ints, steady_steps: int, longest: int) -> Ints:
    """As `durations`, for stamps that end their intervals."""
    return durations(-ends[::-1], steady_steps, longest)[::-1]


def durations(starts: Ints, steady_steps: int, longest: int) -> Ints:
    """How long each of two or more rising stamps lasts, in their own unit.

    A step that recurs `steady_steps` times running, and is no longer than `longest`, sets the
    interval from there on. So a file may change its resolution, and any longer step is a gap.
    """
    steps = np.diff(starts)
    run_starts = np.flatnonzero(np.diff(steps, prepend=0))
    run_lengths = np.diff(run_starts, append=len(steps))
    steady = run_starts[(run_lengths >= steady_steps) & (steps[run_starts] <= longest)]
    if len(steady):
        lengths = np.diff(steady[1:], prepend=0, append=len(starts))
        interval = np.repeat(steps[steady], lengths)
    else:
        usable = steps[steps <= longest] if steps.min() <= longest else steps
        interval = np.full(len(starts), np.quantile(usable, 0.5, method="lower"))
    np.minimum(interval[:-1], steps, out=interval[:-1])
    return interval


def clocks_may_change(wall_min: Ints) -> Bools:
    """Whether each wall-clock minute is one at which daylight saving starts or ends somewhere."""
    month = wall_min.astype("M8[m]").astype("M8[M]").astype(np.int64) % 12 + 1
    hour = wall_min % DAY_MIN // 60
    return np.isin(month, (3, 4, 9, 10, 11)) & np.isin(hour, (23, 0, 1, 2, 3))
