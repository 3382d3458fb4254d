"""Files what a feed has given, by the quarter of an hour."""

import struct
from array import array

from mrdp.runtime.feeds.errors import ReplyError
from mrdp_board import files
from mrdp_board.feeds.service import SLOT_MIN, WEATHER, Source, small

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from mrdp_core import Controller

    from mrdp.runtime.feeds.spans import Span

NAN = float("nan")

_DAY_MIN = 1440
_DAY_SLOTS = _DAY_MIN // SLOT_MIN
_PAST_DAYS, _DAYS = 7, 11
_HEAD, _HEAD_BYTES = "<II", 8
_PART_SLOTS, _WEATHER_PARTS = 116, 2
_NO_READING, _MOST_READING = 0xFFFF, 0xFFFE


class FeedCache:
    """A week of past prices and three days ahead. Each day is apart, so none needs much room."""

    def __init__(self, source: Source, minute: int) -> None:
        self._path, self._mark = f"state/{source.name}.bin", source.mark
        self._first_day = minute // _DAY_MIN - _PAST_DAYS
        self._days = [array("f", [NAN] * _DAY_SLOTS) for _ in range(_DAYS)]
        file = files.opened(self._path)
        if file is None:
            return
        with file:
            if file.seek(0, 2) != _HEAD_BYTES + 4 * _DAY_SLOTS * _DAYS:
                return
            file.seek(0)
            mark, first_day = struct.unpack(_HEAD, file.read(_HEAD_BYTES))
            for place in range(_DAYS if mark == self._mark else 0):
                kept = self._first_day + place - first_day
                if 0 <= kept < _DAYS:
                    file.seek(_HEAD_BYTES + 4 * _DAY_SLOTS * kept)
                    file.readinto(self._days[place])

    def at(self, minute: int) -> float:
        """NaN where there is none."""
        day = minute // _DAY_MIN - self._first_day
        return self._days[day][minute % _DAY_MIN // SLOT_MIN] if 0 <= day < _DAYS else NAN

    def set(self, minute: int, price: float) -> None:
        day = minute // _DAY_MIN - self._first_day
        if 0 <= day < _DAYS:
            self._days[day][minute % _DAY_MIN // SLOT_MIN] = price

    def covered_until(self, minute: int) -> int:
        while self.at(minute) == self.at(minute):
            minute += SLOT_MIN - minute % SLOT_MIN
        return minute

    def save(self) -> None:
        files.write(self._path, struct.pack(_HEAD, self._mark, self._first_day), *self._days)


def add_prices(spans: "Iterator[Span]", source: Source, minute: int) -> int:
    """Returns the first minute from now on that has no price."""
    book = FeedCache(source, minute)
    for start, price in _slots(spans):
        book.set(start, price)
    book.save()
    return book.covered_until(minute)


def add_weather(spans: "Iterator[Span]", controller: "Controller", minute: int) -> int:
    """Returns where it ends. The past stays as it was foretold, which is what calibrates it."""
    first, until = minute - minute % 30, minute
    values = array("H", [_NO_READING] * (_WEATHER_PARTS * _PART_SLOTS))
    for start, value in _slots(spans):
        slot = (start - first) // SLOT_MIN
        if 0 <= slot < len(values):
            values[slot] = min(round(value), _MOST_READING)
            until = first + SLOT_MIN * (1 + slot)
    for place in range(0, len(values), _PART_SLOTS):
        part = [None if v == _NO_READING else v for v in values[place : place + _PART_SLOTS]]
        controller.add_weather(minute, first + SLOT_MIN * place, SLOT_MIN, part)
    files.write(f"state/{WEATHER}.bin", controller.get_weather() or b"")
    return until


def _slots(spans: "Iterator[Span]") -> "Iterator[tuple[int, float]]":
    for start, end, value in spans:
        if start % SLOT_MIN or end % SLOT_MIN:
            raise ReplyError("its reply has steps finer than the quarter-hours that a board keeps")
        for minute in range(small(start), small(end), SLOT_MIN):
            yield minute, value
