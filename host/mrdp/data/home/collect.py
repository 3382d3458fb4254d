"""Collects one house's records in bounded memory.

Too many sub-minute rows are averaged. Of data that is still too long, only a `Window` is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, END_MINUTE, Clock
from mrdp.data.channels.layout import Stream
from mrdp.data.channels.records import Records, record_type
from mrdp.data.home.misdated import without_misdated
from mrdp.data.home.read_log import ReadLog
from mrdp.data.home.window import DAY_S, days_to_keep
from mrdp.data.options import Window
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.timeline import clocks_may_change
from mrdp.errors import InputError

MAX_HOUSE_ROWS = 3_200_000  # Six years at one minute, which fit in 500 MB.

MAX_SPAN_DAYS = 3660
_BATCH_ROWS = 200_000
_OFFSETS = 1 << 16


@dataclass(frozen=True)
class Gathered:
    """A stream's records. If they are means of minutes, the rows were `step_s` apart."""

    records: Records
    step_s: float | None = None


class Collector:
    def __init__(self, house: str, window: Window) -> None:
        self._house = house
        self._window = window
        self._bytes: dict[Stream, bytearray] = {}  # These grow in place; arrays would be copied.
        self._means: dict[Stream, _MinuteMeans] = {}
        self._is_trimmed = False
        self._first_s, self._last_s = 60 * END_MINUTE, 0  # Of all rows, kept or not.

    def add(self, stream: Stream, records: Records) -> None:
        self._first_s = records["wall_s"].min(initial=self._first_s)
        self._last_s = records["wall_s"].max(initial=self._last_s)
        if stream in self._means:
            self._means[stream].add(records)
        else:
            self._bytes.setdefault(stream, bytearray()).extend(records.tobytes())
        if self._rows(stream) > MAX_HOUSE_ROWS:
            self._make_room(stream)

    def gathered(self, log: ReadLog) -> dict[Stream, Gathered]:
        """Return the records to use, and empty the collector."""
        found = {stream: Gathered(self._take(stream)) for stream in list(self._bytes)}
        while self._means:
            stream, means = self._means.popitem()
            records = means.records()
            found[stream] = Gathered(records, means.step_s if len(records) else None)
        for stream, each in found.items():
            if stream.timing.is_appended and each.step_s is None:
                found[stream] = Gathered(without_misdated(each.records, log))
        if self._is_trimmed or _is_too_long(found):
            found = self._within_window(found, log)
        if _is_too_long(found):
            first, last = (Clock().label(stamp_s // 60) for stamp_s in _span_s(found))
            raise InputError(
                f"it runs from {first} to {last}, and the limit is {MAX_SPAN_DAYS} days. "
                "Remove stray stamps, or ask for fewer days."
            )
        return found

    def _make_room(self, stream: Stream) -> None:
        """Average a stream's rows by the minute, and if that is not enough keep only the window."""
        if stream in self._bytes:
            held = self._take(stream)
            if (held["wall_s"] % 60).any():
                self._means[stream] = _MinuteMeans(len(stream.channels))
                for start in range(0, len(held), _BATCH_ROWS):
                    self._means[stream].add(held[start : start + _BATCH_ROWS])
            else:
                self._bytes[stream] = bytearray(held[self._trim(held["wall_s"])].data)
        if stream in self._means and self._rows(stream) > MAX_HOUSE_ROWS:
            self._means[stream].keep(self._trim)
        if self._rows(stream) > MAX_HOUSE_ROWS:
            raise InputError(
                f"House {self._house} is past the limit of {MAX_HOUSE_ROWS:,} rows in the period "
                "and its history, counting a minute's rows as one. Ask for fewer days, or export "
                "a shorter span."
            )

    def _trim(self, wall_s: Ints) -> Bools:
        """Which rows may lie in the window, whatever rows are still to come."""
        self._is_trimmed, days = True, days_to_keep(self._window, wall_s)
        return (wall_s >= days.start * DAY_S) & (wall_s < days.stop * DAY_S)

    def _within_window(self, found: dict[Stream, Gathered], log: ReadLog) -> dict[Stream, Gathered]:
        stamps_s = [each.records["wall_s"] for each in found.values()]
        if not (days := days_to_keep(self._window, np.concatenate(stamps_s))):
            raise InputError(
                f"it begins at {Clock().label(self._first_s // 60)}, so --start "
                f"{self._window.start} is outside the data."
            )
        first_s, last_s = days.start * DAY_S, days.stop * DAY_S - 1
        if not any(stream.timing.is_appended for stream in found):
            # Begin and end at the same times of day as the whole data does, as they show whether
            # its stamps start or end their intervals. A log's extreme stamps may be misdated.
            first_s += self._first_s % DAY_S
            last_s = days[-1] * DAY_S + self._last_s % DAY_S
        kept = {}
        for (stream, each), wall_s in zip(found.items(), stamps_s, strict=True):
            is_inside = (wall_s >= first_s) & (wall_s <= last_s)
            if is_inside.any():
                kept[stream] = replace(each, records=each.records[is_inside])
        first, last = (Clock().label(stamp_s // 60)[:10] for stamp_s in (first_s, last_s))
        log.warn(
            f"The data is too long to read whole, so only {first} to {last} was read. A task "
            "that is given a period reads that, and the history before it."
        )
        return kept or found

    def _take(self, stream: Stream) -> Records:
        return np.frombuffer(self._bytes.pop(stream), record_type(len(stream.channels)))

    def _rows(self, stream: Stream) -> int:
        if stream in self._means:
            return self._means[stream].minutes
        return len(self._bytes[stream]) // record_type(len(stream.channels)).itemsize


def _span_s(found: dict[Stream, Gathered]) -> tuple[int, int]:
    stamps_s = [each.records["wall_s"] for each in found.values()]
    return min(map(np.min, stamps_s)), max(map(np.max, stamps_s))


def _is_too_long(found: dict[Stream, Gathered]) -> bool:
    first_s, last_s = _span_s(found)
    return last_s // 60 - first_s // 60 > MAX_SPAN_DAYS * DAY_MIN


@dataclass
class _MinuteMeans:
    """Sums and counts by minute. The rows may come in any order."""

    channels: int
    minutes: int = 0
    _parts: list[tuple[Ints, Floats]] = field(default_factory=list)
    _latest_s: int = 0

    def add(self, records: Records) -> None:
        wall_s, offset_min, values = records["wall_s"], records["offset_min"], records["values"]
        # The second pass of an hour that the clock repeats is kept apart, and after the first.
        latest_s = np.maximum.accumulate(np.concatenate([[self._latest_s], wall_s]))
        self._latest_s, behind_s = latest_s[-1], latest_s[:-1] - wall_s
        again = (offset_min == NO_OFFSET) & (behind_s >= 0) & (behind_s < 3600)
        again[again] = clocks_may_change(wall_s[again] // 60)
        keys = (wall_s // 60 * 2 + again) * _OFFSETS + (offset_min.astype(np.int64) - NO_OFFSET)
        known = ~np.isnan(values)
        counted = np.hstack([np.where(known, values, 0), known, np.ones((len(keys), 1))])
        self._parts.append(_summed(keys, counted))
        if sum(len(keys) for keys, _ in self._parts) > 2 * self.minutes:
            self._merge()

    def keep(self, choose: Callable[[Ints], Bools]) -> None:
        """Drop the minutes that `choose` rejects, given their stamps."""
        keys, sums = self._merge()
        is_kept = choose(keys // _OFFSETS // 2 * 60)
        self._parts, self.minutes = [(keys[is_kept], sums[is_kept])], int(is_kept.sum())

    @property
    def step_s(self) -> float:
        """The usual time between rows, from how many the fuller minutes have."""
        return 60 / float(np.quantile(self._merge()[1][:, -1], 0.75, method="lower"))

    def records(self) -> Records:
        keys, sums = self._merge()
        records = np.empty(len(keys), record_type(self.channels))
        records["wall_s"] = keys // _OFFSETS // 2 * 60
        records["offset_min"] = keys % _OFFSETS + NO_OFFSET
        with np.errstate(invalid="ignore"):
            records["values"] = sums[:, : self.channels] / sums[:, self.channels : -1]
        return records

    def _merge(self) -> tuple[Ints, Floats]:
        keys, sums = zip(*self._parts, strict=True)
        self._parts = [_summed(np.concatenate(keys), np.concatenate(sums))]
        self.minutes = len(self._parts[0][0])
        return self._parts[0]


def _summed(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    distinct, group = np.unique(keys, return_inverse=True)
    return distinct, np.column_stack([np.bincount(group, column) for column in values.T])
