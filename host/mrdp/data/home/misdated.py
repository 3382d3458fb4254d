"""Finds the rows that a wrong clock stamped, in a log whose rows are only ever appended."""

from bisect import bisect

import numpy as np

from mrdp.arrays import Bools, Ints
from mrdp.clock import Clock
from mrdp.data.channels.records import Records
from mrdp.data.home.read_log import ReadLog
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.timeline import oldest_first

_LONGEST_STEP_S = 600  # Within a run of rows. A restart or a lost reading does not end one.
_MOST_MISDATED_SHARE = 0.5  # With more, the rows are no longer in the order of their writing.


def without_misdated(records: Records, log: ReadLog) -> Records:
    """The records whose stamps agree with the order in which they were written."""
    if not len(records) or (records["offset_min"] == NO_OFFSET).any():
        return records  # Without offsets, daylight saving too would look like a wrong clock.
    records = records[oldest_first(records["wall_s"])]
    is_true = _in_order(records["wall_s"] - 60 * records["offset_min"].astype(np.int32))
    misdated = np.flatnonzero(~is_true)
    if not 0 < len(misdated) <= _MOST_MISDATED_SHARE * len(records):
        return records
    log.warn(
        f"Rows whose stamps are out of order, as from a wrong clock, left out: {len(misdated):,}, "
        f"the first stamped {Clock().label(records['wall_s'][misdated[0]] // 60)}. If their stamps "
        "are right, sort the rows by time."
    )
    return records[is_true]


def _in_order(utc_s: Ints) -> Bools:
    """Choose rows whose stamps rise. Where two continuous runs disagree, the longer one wins.

    Runs are taken longest first. Each keeps those of its rows that lie in time between the rows
    already kept above it in the file, and those already kept below it.
    """
    steps_s = np.diff(utc_s)
    if (steps_s > 0).all():
        return np.ones(len(utc_s), dtype=bool)
    breaks = 1 + np.flatnonzero((steps_s <= 0) | (steps_s > _LONGEST_STEP_S))
    starts, ends = np.append(0, breaks), np.append(breaks, len(utc_s))
    is_kept = np.zeros(len(utc_s), dtype=bool)
    edges: list[int] = []  # The first and last row of each kept part, in order.
    for run in np.argsort(starts - ends, kind="stable"):
        first, end = int(starts[run]), int(ends[run])
        at, stamps_s = bisect(edges, first), utc_s[first:end]
        if at < len(edges):
            end = first + int(stamps_s.searchsorted(utc_s[edges[at]]))
        if at:
            first += int(stamps_s.searchsorted(utc_s[edges[at - 1]], "right"))
        if first < end:
            is_kept[first:end] = True
            edges[at:at] = first, end - 1
    return is_kept
