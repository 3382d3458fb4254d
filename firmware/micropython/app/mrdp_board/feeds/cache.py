"""Stores a feed's prices or weather in `state/`, with a value for each quarter of an hour."""

import struct
from array import array

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.spans import DAY_MIN
from mrdp_board import files
from mrdp_board.feeds.state import SLOT_MIN, WEATHER_PATH, FeedState, to_small_int

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from mrdp_core import Controller

    from mrdp.runtime.feeds.spans import Span

NAN = float("nan")

_DAY_SLOTS = DAY_MIN // SLOT_MIN
_PAST_DAYS, _DAYS = 7, 11
_HEADER, _HEADER_BYTES = "<II", 8  # The hash of the feed's settings, and the first day
_PART_SLOTS, _WEATHER_PARTS = 116, 2  # The controller takes a forecast in parts.
_NO_READING, _MAX_READING = 0xFFFF, 0xFFFE


class PriceCache:
    """The prices of the past week, today and the next three days.

    Each day is an array of its own, so that no large block of the heap is needed.
    """

    def __init__(self, feed: FeedState, minute: int) -> None:
        self._path, self._settings_hash = f"state/{feed.name}.bin", feed.settings_hash
        self._first_day = minute // DAY_MIN - _PAST_DAYS
        self._days = [array("f", [NAN] * _DAY_SLOTS) for _ in range(_DAYS)]
        try:
            if self._load():
                return
        except (OSError, ValueError):
            files.set_aside(self._path)
        feed.forget_values()

    def at(self, minute: int) -> float:
        """The price, or NaN if there is none."""
        day = minute // DAY_MIN - self._first_day
        return self._days[day][minute % DAY_MIN // SLOT_MIN] if 0 <= day < _DAYS else NAN

    def set(self, minute: int, price: float) -> None:
        day = minute // DAY_MIN - self._first_day
        if 0 <= day < _DAYS:
            self._days[day][minute % DAY_MIN // SLOT_MIN] = price

    def covered_until(self, minute: int) -> int:
        """The first minute from `minute` on that has no price. NaN differs from itself."""
        while self.at(minute) == self.at(minute):
            minute += SLOT_MIN - minute % SLOT_MIN
        return minute

    def save(self) -> None:
        files.write(
            self._path, struct.pack(_HEADER, self._settings_hash, self._first_day), *self._days
        )

    def _load(self) -> bool:
        """Returns False if there is no file."""
        file = files.opened(self._path)
        if file is None:
            return False
        with file:
            if file.seek(0, 2) != _HEADER_BYTES + 4 * _DAY_SLOTS * _DAYS:
                raise ValueError
            file.seek(0)
            settings_hash, first_day = struct.unpack(_HEADER, file.read(_HEADER_BYTES))
            for index in range(_DAYS if settings_hash == self._settings_hash else 0):
                stored_day = self._first_day + index - first_day
                if 0 <= stored_day < _DAYS:
                    file.seek(_HEADER_BYTES + 4 * _DAY_SLOTS * stored_day)
                    file.readinto(self._days[index])
        return True


def add_prices(spans: "Iterator[Span]", feed: FeedState, minute: int) -> int:
    """Returns the first minute from now on that has no price."""
    cache = PriceCache(feed, minute)
    for start, price in _slots(spans):
        cache.set(start, price)
    cache.save()
    return cache.covered_until(minute)


def add_weather(spans: "Iterator[Span]", controller: "Controller", minute: int) -> int:
    """Returns the minute at which the forecast ends.

    Past values are not replaced, as the forecast is calibrated by what it said at the time.
    """
    first, until = minute - minute % 30, minute
    values = array("H", [_NO_READING] * (_WEATHER_PARTS * _PART_SLOTS))
    for start, value in _slots(spans):
        slot = (start - first) // SLOT_MIN
        if 0 <= slot < len(values):
            values[slot] = min(round(value), _MAX_READING)
            until = first + SLOT_MIN * (1 + slot)
    for index in range(0, len(values), _PART_SLOTS):
        part = [None if v == _NO_READING else v for v in values[index : index + _PART_SLOTS]]
        controller.add_weather(minute, first + SLOT_MIN * index, SLOT_MIN, part)
    files.try_to_write(WEATHER_PATH, controller.get_weather() or b"")
    return until


def _slots(spans: "Iterator[Span]") -> "Iterator[tuple[int, float]]":
    for start, end, value in spans:
        if start % SLOT_MIN or end % SLOT_MIN:
            raise FeedError("its reply has steps finer than the quarter-hours that a board keeps")
        for minute in range(to_small_int(start), to_small_int(end), SLOT_MIN):
            yield minute, value
