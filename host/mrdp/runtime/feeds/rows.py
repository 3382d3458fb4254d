"""Sorts a reply's rows by time, and turns them into spans."""

import struct
from array import array

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.spans import DAY_MIN, RESOLUTION_MIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from mrdp.runtime.feeds.spans import Span

    Row = tuple[int, int, float | None]  # Its stamp and its end in seconds, and its value

END_S = 4102444800  # 2100-01-01, and the end of a row that states none

_MAX_ROWS = 5000
_ROW, _ROW_BYTES = "<IId", 16
_CHUNK_ROWS = 16
_LONGEST_STEP_MIN = 60
_SAMPLED_MIN = 15
_LONGEST_SAMPLE_GAP_S = 3 * 3600
_TWO_VALUES = "its reply has two values for one time"


class ReplyRows:
    """The rows are packed into small byte arrays, as tuples would take five times the memory.

    They stay in the order in which they came. `_order` lists their indices in the order of time.
    """

    def __init__(self) -> None:
        self._chunks: list[bytearray] = []
        self._order = array("H")
        self._count = 0

    def add(self, stamp_s: int, end_s: int, value: "float | None") -> None:
        """Rows may come in any order. One that is repeated on a later page is ignored."""
        is_last = self._count and self._row(self._count - 1)[0] < stamp_s
        position, after = self._count if is_last else 0, self._count
        while position < after:
            middle = (position + after) // 2
            position, after = (
                (middle + 1, after) if self._row(middle)[0] < stamp_s else (position, middle)
            )
        if position < self._count and self._row(position)[0] == stamp_s:
            if self._row(position) != (stamp_s, end_s, value):
                raise FeedError(_TWO_VALUES)
        elif self._count >= _MAX_ROWS:
            raise FeedError("its reply has too many rows")
        else:
            start = self._count % _CHUNK_ROWS * _ROW_BYTES
            if not start:
                self._chunks.append(bytearray(_CHUNK_ROWS * _ROW_BYTES))
            number = float("nan") if value is None else value
            struct.pack_into(_ROW, self._chunks[-1], start, stamp_s, end_s, number)
            self._order[position:position] = array("H", [self._count])
            self._count += 1

    def intervals(self, stamps: str) -> "Iterator[Span]":
        """A span for each row. `stamps` is the edge that a row gives: "start", "end" or "both"."""
        last_end = 0
        for position in range(self._count):
            stamp_s, end_s, value = self._row(position)
            start, end = stamp_s // 60, end_s // 60
            if stamps == "end":
                start, end = start - self._step_min(position, -1), start
            elif stamps == "start":
                end = start + self._step_min(position, 1)
            if start % RESOLUTION_MIN or end % RESOLUTION_MIN or end <= start:
                raise FeedError("its reply has a time that is not on a five-minute mark")
            if start < last_end:
                raise FeedError(_TWO_VALUES)
            if value is not None:
                last_end = end
                yield start, end, value

    def means(self, first: int, last: int) -> "Iterator[Span]":
        """For rows that give the power at an instant: the mean of each quarter-hour in a period."""
        slot, energy, covered_s = 0, 0.0, 0
        for start_s, length_s, mean_w in self._segments(60 * first, 60 * last):
            start = start_s // 60 // _SAMPLED_MIN * _SAMPLED_MIN
            if start != slot:
                if covered_s:
                    yield slot, slot + _SAMPLED_MIN, energy / covered_s
                slot, energy, covered_s = start, 0.0, 0
            energy, covered_s = energy + mean_w * length_s, covered_s + length_s
        if covered_s:
            yield slot, slot + _SAMPLED_MIN, energy / covered_s

    def _row(self, position: int) -> "Row":
        index = self._order[position]
        chunk, start = self._chunks[index // _CHUNK_ROWS], index % _CHUNK_ROWS * _ROW_BYTES
        stamp_s, end_s, value = struct.unpack_from(_ROW, chunk, start)
        return stamp_s, end_s, value if value == value else None

    def _step_min(self, position: int, direction: int) -> int:
        """How long a row lasts, from the time to its neighbour in `direction`, which is 1 or -1.

        That time counts if the next step is as long. Otherwise rows may be missing there, so the
        shorter of the steps on the row's two sides counts.
        """

        def step(near: int, far: int) -> int:
            is_there = 0 <= min(near, far) <= max(near, far) < self._count
            return abs(self._row(far)[0] - self._row(near)[0]) // 60 if is_there else DAY_MIN

        own, behind = step(position, position + direction), step(position, position - direction)
        recurs = own == step(position + direction, position + 2 * direction)
        length = own if recurs and own <= _LONGEST_STEP_MIN else min(own, behind)
        if length > _LONGEST_STEP_MIN:
            raise FeedError("its reply does not show how long a value lasts")
        return length

    def _samples(self) -> "Iterator[tuple[int, float]]":
        """Times and powers, with zeros before the first sunrise and after the last sunset."""
        count, last_s, last_w = 0, 0, 0.0
        for position in range(self._count):
            at_s, _, power_w = self._row(position)
            if power_w is None:
                continue
            if count == 1:  # The first is held back until now, as one sample covers no time.
                if last_w == 0:
                    yield last_s - 12 * 3600, 0.0
                yield last_s, last_w
            if count:
                yield at_s, power_w
            count, last_s, last_w = count + 1, at_s, power_w
        if count > 1 and last_w == 0:
            yield last_s + 2 * 3600, 0.0

    def _segments(self, first_s: int, last_s: int) -> "Iterator[tuple[int, int, float]]":
        """Interpolates between the samples, and yields (start, length, mean) within quarter-hours.

        A long gap between two samples is left out, unless both are zero, as they are over a night.
        """
        slot_s, before = 60 * _SAMPLED_MIN, None
        for to_s, to_w in self._samples():
            from_s, from_w = before or (to_s, to_w)
            before = to_s, to_w
            if to_s - from_s > _LONGEST_SAMPLE_GAP_S and (from_w or to_w):
                continue
            start_s, end_s = max(from_s, first_s), min(to_s, last_s)
            while start_s < end_s:
                length_s = min(end_s - start_s, slot_s - start_s % slot_s)
                share = (start_s - from_s + length_s / 2) / (to_s - from_s)
                yield start_s, length_s, from_w + (to_w - from_w) * share
                start_s += length_s
