"""A reply's rows in the order of time, and the spans that they make."""

import struct
from array import array

from mrdp.runtime.feeds.errors import ReplyError
from mrdp.runtime.feeds.spans import DAY_MIN, MARK_MIN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from mrdp.runtime.feeds.spans import Span

    Row = tuple[int, int, float | None]  # Its stamp and its end in seconds, and its value

END_S = 4102444800  # 2100-01-01, and the end of a row that states none

_MAX_ROWS = 5000
_ROW, _ROW_BYTES = "<IId", 16
_PAGE_ROWS = 16
_LONGEST_STEP_MIN = 60
_SAMPLED_MIN = 15
_LONGEST_SAMPLE_GAP_S = 3 * 3600
_TWO_VALUES = "its reply has two values for one time"


class Rows:
    """Packed in small pages: tuples would take five times the memory, which a board lacks."""

    def __init__(self) -> None:
        self._pages: list[bytearray] = []
        self._order = array("H")
        self._count = 0

    def add(self, stamp_s: int, end_s: int, value: "float | None") -> None:
        """In any order. Pages that shift while they are read repeat a row."""
        is_last = self._count and self._at(self._count - 1)[0] < stamp_s
        place, after = self._count if is_last else 0, self._count
        while place < after:
            middle = (place + after) // 2
            place, after = (middle + 1, after) if self._at(middle)[0] < stamp_s else (place, middle)
        if place < self._count and self._at(place)[0] == stamp_s:
            if self._at(place) != (stamp_s, end_s, value):
                raise ReplyError(_TWO_VALUES)
        elif self._count >= _MAX_ROWS:
            raise ReplyError("its reply has too many rows")
        else:
            start = self._count % _PAGE_ROWS * _ROW_BYTES
            if not start:
                self._pages.append(bytearray(_PAGE_ROWS * _ROW_BYTES))
            number = float("nan") if value is None else value
            struct.pack_into(_ROW, self._pages[-1], start, stamp_s, end_s, number)
            self._order[place:place] = array("H", [self._count])
            self._count += 1

    def intervals(self, lasts: str) -> "Iterator[Span]":
        """A row `lasts` "as stated", or else its stamp is its "start" or its "end"."""
        last_end = 0
        for place in range(self._count):
            stamp_s, end_s, value = self._at(place)
            start, end = stamp_s // 60, end_s // 60
            if lasts == "end":
                start, end = start - self._step_min(place, -1), start
            elif lasts == "start":
                end = start + self._step_min(place, 1)
            if start % MARK_MIN or end % MARK_MIN or end <= start:
                raise ReplyError("its reply has a time that is not on a five-minute mark")
            if start < last_end:
                raise ReplyError(_TWO_VALUES)
            if value is not None:
                last_end = end
                yield start, end, value

    def means(self, first: int, last: int) -> "Iterator[Span]":
        """Quarter-hour means of powers at instants, between two minutes."""
        slot, energy, covered_s = 0, 0.0, 0
        for start_s, length_s, mean_w in self._pieces(60 * first, 60 * last):
            start = start_s // 60 // _SAMPLED_MIN * _SAMPLED_MIN
            if start != slot:
                if covered_s:
                    yield slot, slot + _SAMPLED_MIN, energy / covered_s
                slot, energy, covered_s = start, 0.0, 0
            energy, covered_s = energy + mean_w * length_s, covered_s + length_s
        if covered_s:
            yield slot, slot + _SAMPLED_MIN, energy / covered_s

    def _at(self, place: int) -> "Row":
        index = self._order[place]
        page, start = self._pages[index // _PAGE_ROWS], index % _PAGE_ROWS * _ROW_BYTES
        stamp_s, end_s, value = struct.unpack_from(_ROW, page, start)
        return stamp_s, end_s, value if value == value else None

    def _step_min(self, place: int, way: int) -> int:
        """How long a row lasts: up to its neighbour, unless rows are missing between the two."""

        def step(near: int, far: int) -> int:
            is_there = 0 <= min(near, far) <= max(near, far) < self._count
            return abs(self._at(far)[0] - self._at(near)[0]) // 60 if is_there else DAY_MIN

        own, behind = step(place, place + way), step(place, place - way)
        recurs = own == step(place + way, place + 2 * way)
        length = own if recurs and own <= _LONGEST_STEP_MIN else min(own, behind)
        if length > _LONGEST_STEP_MIN:
            raise ReplyError("its reply does not show how long a value lasts")
        return length

    def _samples(self) -> "Iterator[tuple[int, float]]":
        """With the nights before the first sunrise and after the last sunset, which are dark."""
        count, last_s, last_w = 0, 0, 0.0
        for place in range(self._count):
            at_s, _, power_w = self._at(place)
            if power_w is None:
                continue
            if count == 1:  # One sample alone shows nothing.
                if last_w == 0:
                    yield last_s - 12 * 3600, 0.0
                yield last_s, last_w
            if count:
                yield at_s, power_w
            count, last_s, last_w = count + 1, at_s, power_w
        if count > 1 and last_w == 0:
            yield last_s + 2 * 3600, 0.0

    def _pieces(self, first_s: int, last_s: int) -> "Iterator[tuple[int, int, float]]":
        """The lines between samples, cut at each quarter-hour. Nights lie between zeros."""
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
