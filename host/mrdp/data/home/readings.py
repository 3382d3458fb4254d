"""Puts each stream's rows in order of time, with one row for each instant."""

from dataclasses import dataclass, replace

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.layout import Stream
from mrdp.data.home.clocks import Stamps, house_clock, place, without_jitter
from mrdp.data.home.collect import Gathered
from mrdp.data.home.interval_ends import closing_midnights, stamps_are_ends
from mrdp.data.home.read_log import ReadLog
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.timeline import clock_named, oldest_first
from mrdp.errors import InputError

_CONFLICT_SHARE = 0.25


@dataclass(frozen=True)
class StreamValues:
    """A stream's values, an array per channel, at rising UTC seconds. `step_s` is `Gathered`'s."""

    stream: Stream
    stamp_s: Ints
    values: list[Floats]
    ends: bool
    step_s: float | None


def readings_of(
    gathered: dict[Stream, Gathered], timezone: str | None, log: ReadLog
) -> tuple[Clock, list[StreamValues]]:
    """The home's clock and each stream's values in UTC. It empties `gathered` to save memory."""
    stamps = {stream: _stamps(stream, gathered) for stream in gathered}
    clock = house_clock(list(stamps.values()), timezone, log)
    ends = {stream: _are_ends(stream, stamps, clock, log) for stream in stamps}
    found = []
    for stream in list(stamps):
        stamp_s, keep = place(stamps.pop(stream), ends[stream], clock, timezone, log)
        order = np.flatnonzero(keep)[np.argsort(stamp_s[keep], kind="stable")]
        stamp_s, held = stamp_s[order], gathered.pop(stream)
        values, step_s = [column[order] for column in held.records["values"].T], held.step_s
        del held, order
        readings = StreamValues(stream, stamp_s, values, ends[stream], step_s)
        found += [_merged(readings, clock, log)] if len(stamp_s) else []
    return clock, found


def _stamps(stream: Stream, gathered: dict[Stream, Gathered]) -> Stamps:
    """A stream's cleaned stamps. As a side effect, its records are put oldest first."""
    records = gathered[stream].records
    records = records[oldest_first(records["wall_s"])]
    gathered[stream] = replace(gathered[stream], records=records)
    timing, wall_s = stream.timing, records["wall_s"]
    if timing.on_change or gathered[stream].step_s:
        return Stamps(replace(timing, ends=False), wall_s, records["offset_min"])
    wall_s = without_jitter(wall_s)
    if timing.ends is not False and (closing := closing_midnights(wall_s)).any():
        timing, wall_s = replace(timing, ends=True), wall_s + 60 * DAY_MIN * closing
    if timing.ends and (wall_s % 300 == 240).all():  # 00:14 is the last minute of a quarter.
        wall_s = wall_s + 60
    return Stamps(timing, wall_s, records["offset_min"])


def _are_ends(stream: Stream, stamps: dict[Stream, Stamps], home: Clock, log: ReadLog) -> bool:
    own = stamps[stream]
    if own.timing.ends is not None:
        return own.timing.ends
    # A register has rows only in its own hours, so the kinds of one table are judged together.
    related = [s for other, s in stamps.items() if other.is_kind and s.timing == own.timing]
    wall_s = np.concatenate([s.wall_s for s in related]) if stream.is_kind else own.wall_s
    wall_s = wall_s if (wall_s[1:] > wall_s[:-1]).all() else np.unique(wall_s)
    offsets = own.offset_min[[own.wall_s.argmin()]]
    zone = own.timing.zone
    clock = clock_named(zone) if zone else None if home.naive else home
    return stamps_are_ends(own.timing, wall_s, offsets[offsets != NO_OFFSET], clock, log)


def _merged(readings: StreamValues, clock: Clock, log: ReadLog) -> StreamValues:
    """Merge rows with equal stamps: their mean, or the last for a source that logs changes."""
    stamp_s = readings.stamp_s
    is_first = np.concatenate([[True], stamp_s[1:] != stamp_s[:-1]])
    if is_first.all():
        return readings
    firsts = np.flatnonzero(is_first)
    if readings.stream.timing.on_change:
        lasts = np.append(firsts[1:], len(stamp_s)) - 1
        return replace(readings, stamp_s=stamp_s[lasts], values=[v[lasts] for v in readings.values])
    conflict = np.zeros(len(firsts), dtype=bool)
    for values in readings.values:
        conflict |= np.fmax.reduceat(values, firsts) > np.fmin.reduceat(values, firsts)
    if conflict.any() and len(firsts) > 1:
        example = clock.label(stamp_s[firsts][conflict][0] // 60)
        if conflict.mean() > _CONFLICT_SHARE:
            raise InputError(
                f"stamps such as {example} recur with different values. If the rows are of "
                "several homes, call their column house_id; if of several meters or directions, "
                "call it channel; else check --time-column."
            )
        log.warn(
            f"Repeated stamps whose values differ, averaged: {conflict.sum():,}, from {example}."
        )
    merged = [means(values, firsts) for values in readings.values]
    return replace(readings, stamp_s=stamp_s[firsts], values=merged)


def means(values: Floats, firsts: Ints) -> Floats:
    """The mean of each group that begins at one of `firsts`; NaN if it has no number."""
    if len(firsts) == len(values):
        return values
    known = ~np.isnan(values)
    counts = np.add.reduceat(known, firsts, dtype=np.int32)
    sums = np.add.reduceat(np.where(known, values, 0.0), firsts)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
