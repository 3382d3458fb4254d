"""Collects one house's records in bounded memory. Too many sub-minute rows are averaged."""

from dataclasses import dataclass, field

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.data.channels.layout import Stream
from mrdp.data.channels.records import Records, record_type
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.timeline import clocks_may_change
from mrdp.errors import InputError

MAX_HOUSE_ROWS = 3_200_000  # Six years at one minute, which fit in 500 MB.

_BATCH_ROWS = 200_000
_OFFSETS = 1 << 16


@dataclass(frozen=True)
class Gathered:
    """A stream's records. If they are means of minutes, the rows were `step_s` apart."""

    records: Records
    step_s: float | None = None


class Collector:
    def __init__(self, house: str) -> None:
        self._house = house
        self._bytes: dict[Stream, bytearray] = {}  # These grow in place; arrays would be copied.
        self._means: dict[Stream, _MinuteMeans] = {}

    def add(self, stream: Stream, records: Records) -> None:
        if stream in self._means:
            self._means[stream].add(records)
        else:
            self._bytes.setdefault(stream, bytearray()).extend(records.tobytes())
        if self._rows(stream) > MAX_HOUSE_ROWS and stream in self._bytes:
            held = self._take(stream)
            if (held["wall_s"] % 60 == 0).all():
                raise self._too_many()
            self._means[stream] = _MinuteMeans(len(stream.channels))
            for start in range(0, len(held), _BATCH_ROWS):
                self._means[stream].add(held[start : start + _BATCH_ROWS])
        if self._rows(stream) > MAX_HOUSE_ROWS:
            raise self._too_many()

    def gathered(self) -> dict[Stream, Gathered]:
        """Return all the records, and empty the collector."""
        found = {stream: Gathered(self._take(stream)) for stream in list(self._bytes)}
        while self._means:
            stream, means = self._means.popitem()
            found[stream] = Gathered(means.records(), means.step_s)
        return found

    def _take(self, stream: Stream) -> Records:
        return np.frombuffer(self._bytes.pop(stream), record_type(len(stream.channels)))

    def _rows(self, stream: Stream) -> int:
        if stream in self._means:
            return self._means[stream].minutes
        return len(self._bytes[stream]) // record_type(len(stream.channels)).itemsize

    def _too_many(self) -> InputError:
        return InputError(
            f"House {self._house} is past the limit of {MAX_HOUSE_ROWS:,} rows, counting a "
            "minute's rows as one. Export a shorter span."
        )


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
