"""Forecasts of PV or sunshine, each row with the time from which it is known."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import Clock
from mrdp.data.timeline import durations, wall_to_utc

KNOWN_AHEAD_MIN = 36 * 60
LONGEST_ROW_MIN = 6 * 60  # Weather models step by up to six hours.

_LONE_ROW_MIN = 60
_STEADY_STEPS = 2
_APART = 1 << 32  # More minutes than any file spans.
_MOST = {"W": 65_000, "W/m2": 1_500}
_NIGHT_NOISE = {"W": 200, "W/m2": 20}


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """Values in `unit`, W or W/m2, each from its minute on, with NaN for a blank cell.

    Naive minutes are on the wall clock and in file order. Others are UTC, written with
    `offsets_min`. `issued` is each row's minute of issue, on the same clock as `minutes`.
    """

    minutes: Ints
    values: Floats
    issued: Ints | None = None
    naive: bool = False
    unit: str = "W"
    offsets_min: Ints | None = None

    @property
    def notes(self) -> list[str]:
        """A warning if any value is implausible for its unit."""
        most = _MOST[self.unit]
        absurd = (self.values > most) | (self.values < -_NIGHT_NOISE[self.unit])
        if not absurd.any():
            return []
        return [
            f"Forecast values outside 0 to {most:,} {self.unit}: {absurd.sum():,}, such as "
            f"{self.values[absurd][0]:,.0f}. Check the unit in the forecast file's header."
        ]

    def issue_minutes(self, clock: Clock) -> Ints | None:
        """The distinct UTC minutes of issue in order, or None if the file names none."""
        return None if self.issued is None else np.unique(_placed(self, clock).known)

    def at(self, minutes: Ints, clock: Clock, known_at_minute: int) -> Floats:
        """The newest forecast of each UTC minute that is known by then, or else NaN."""
        if not len(minutes):
            return np.empty(0)
        rows = _placed(self, clock)
        first, last = int(minutes.min()), int(minutes.max())
        near = np.arange(*np.searchsorted(rows.start, [first - LONGEST_ROW_MIN, last + 1]))
        near = near[(rows.known[near] <= known_at_minute) & (rows.end[near] > first)]
        # Keep only each interval's latest issue, which makes the expansion to minutes below cheap.
        differs = np.diff(rows.start[near], append=-1) | np.diff(rows.end[near], append=-1)
        near = near[differs != 0]
        near = near[np.argsort(rows.known[near], kind="stable")]
        start = np.maximum(rows.start[near], first) - first
        lengths = np.minimum(rows.end[near], last + 1) - first - start
        covered = np.arange(lengths.sum()) + np.repeat(
            start - (lengths.cumsum() - lengths), lengths
        )
        newest = np.full(last + 1 - first, -1)
        np.maximum.at(newest, covered, np.repeat(np.arange(len(near)), lengths))
        values: Floats = np.append(rows.value[near], np.nan)[newest[minutes - first]]
        return values


class _Placed(NamedTuple):
    """The rows that hold a value, in UTC minutes, sorted by their start, end and issue."""

    start: Ints
    end: Ints
    known: Ints
    value: Floats


@lru_cache(maxsize=4)
def _placed(rows: ForecastRows, clock: Clock) -> _Placed:
    start = rows.minutes
    issued = np.zeros_like(start) if rows.issued is None else rows.issued
    stamps, issue = np.unique(issued, return_inverse=True)
    exists = np.ones(len(start), dtype=bool)
    if rows.naive:
        seconds, exists = wall_to_utc(60 * start, clock, issue)
        start, issued = seconds // 60, (wall_to_utc(60 * stamps, clock)[0] // 60)[issue]
    elif clock.naive and rows.offsets_min is not None:
        start, issued = start + rows.offsets_min, issued + rows.offsets_min
    # Offset each issue far along one axis, so that row lengths are found within an issue.
    line, kept = np.unique((issue * _APART + start)[exists], return_index=True)
    kept = np.flatnonzero(exists)[kept]
    start, value = start[kept], rows.values[kept].astype(np.float64)
    if (np.diff(line) <= LONGEST_ROW_MIN).any():
        end = start + durations(line, _STEADY_STEPS, LONGEST_ROW_MIN)
    else:
        end = start + _LONE_ROW_MIN
    known = start - KNOWN_AHEAD_MIN if rows.issued is None else issued[kept]
    value[(value < 0) & (value >= -_NIGHT_NOISE[rows.unit])] = 0.0
    order = np.lexsort((known, end, start))
    order = order[~np.isnan(value[order])]
    return _Placed(start[order], end[order], known[order], value[order])
