"""Turns the prices in the books into the controller's: with fees and tax, and a guess beyond them.

It follows `mrdp.pricing.forecast` and `mrdp.provision.prices`, and a test holds them equal.
"""

import math
import struct
from array import array
from binascii import crc32

from mrdp_board import files
from mrdp_board.feeds.cache import NAN, FeedCache
from mrdp_board.feeds.service import SLOT_MIN, Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DAY_MIN = 1440
_PUBLISHED_MIN, _GUESSED_MIN = 36 * 60, 25 * 60
_WHOLE_DAY_SHARE = 0.9
_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday.
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_HEADER, _START, _TERMS = "<IIII", "<IIHH", "<IIi"


class Tariff:
    """`packed` sets `priced_until_minute`, unless the site's own periods can stand in."""

    def __init__(self, sources: list[Source], minute: int) -> None:
        self.priced_until_minute: int | None = None
        self._facts: dict[str, Any] = files.read_json("site/tariff.json")
        self._sources = sources
        self._hour = self._until = minute - minute % 60
        # Up to the end of the days that matter, and so seldom more than one.
        offsets, place = self._facts.pop("offsets"), 0
        while place + 2 < len(offsets) and offsets[place + 2] < minute - 9 * _DAY_MIN:
            place += 2
        self._offsets: list[int] = offsets[place : place + 6]

    def packed(self, hours_prices: "array[float]") -> bytearray:
        """An `mrdp_prices` from this hour on. It also fills in this hour's import prices."""
        facts, book = self._facts, FeedCache(self._sources[0], self._hour)
        for minute in range(self._hour, self._hour + _PUBLISHED_MIN, SLOT_MIN):
            self._until = minute + SLOT_MIN if _is_known(book.at(minute)) else self._until
        if not facts["has_periods"]:
            self.priced_until_minute = book.covered_until(self._hour)
        imports = self._side(book, facts["import_fee"], 1 + facts["tax"])
        if len(self._sources) > 1:
            del book
            book = FeedCache(self._sources[1], self._hour)
        has_exports = len(self._sources) > 1 or facts["sets_export"]
        exports = self._side(book, facts["export_fee"], 1) if has_exports else None
        del book
        for slot in range(len(hours_prices)):
            is_published = self._hour + slot * SLOT_MIN < self._until
            hours_prices[slot] = imports[slot] if is_published else NAN
        return self._sealed(imports, exports or array("f", [NAN] * len(imports)))

    def _side(self, book: FeedCache, fees: "list[list[Any]]", factor: float) -> "array[float]":
        rate: float = self._facts["rate"]

        def billed(minute: int) -> float:
            fee = _fee(fees, minute + self._offset_min(minute))
            return (rate * book.at(minute) + fee) * factor

        end_wall = self._until + self._offset_min(self._until - 1)
        days = [
            start
            for start in range(end_wall - 7 * _DAY_MIN, end_wall, _DAY_MIN)
            if sum(_is_known(book.at(self._past(start + m))) for m in range(0, _DAY_MIN, SLOT_MIN))
            >= _WHOLE_DAY_SHARE * _DAY_MIN / SLOT_MIN
        ]
        prices = array("f", bytes(4 * (self._until + _GUESSED_MIN - self._hour) // SLOT_MIN))
        for slot in range(len(prices)):
            minute = self._hour + slot * SLOT_MIN
            if minute < self._until:
                prices[slot] = billed(minute)
            else:
                time_min = (minute + self._offset_min(minute) - end_wall) % _DAY_MIN
                prices[slot] = _median([billed(self._past(day + time_min)) for day in days])
        return prices

    def _offset_min(self, minute: int) -> int:
        """The wall clock less UTC."""
        offsets, place = self._offsets, 0
        while place + 2 < len(offsets) and offsets[place + 2] <= minute:
            place += 2
        return offsets[place + 1]

    def _past(self, wall_minute: int) -> int:
        minute = wall_minute - self._offset_min(wall_minute - self._offset_min(wall_minute))
        return min(minute, self._until - 1)

    def _sealed(self, imports: "array[float]", exports: "array[float]") -> bytearray:
        """In the unit of the tables, or a coarser one if the dearest price needs that."""
        facts = self._facts
        most, barrier = facts["max_price"], facts["standing_price"]
        for side in (imports, exports):
            for price in side:
                barrier = abs(price) if abs(price) > barrier else barrier
        barrier *= facts["barrier_per_dearest"]
        shift = max(0, facts["price_bits"] - math.frexp(most / barrier)[1] + 1)
        per_price = 2.0 ** (facts["price_bits"] - shift)
        body, slots = struct.calcsize(_HEADER), struct.calcsize(_HEADER + _START[1:])
        terms = slots + 8 * len(imports)
        packed = bytearray(terms + struct.calcsize(_TERMS))
        start = facts["tables_crc"], self._hour, SLOT_MIN, len(imports)
        struct.pack_into(_START, packed, body, *start)
        for place in range(2 * len(imports)):
            price = (imports, exports)[place % 2][place // 2]
            whole = round(price * per_price) if _is_known(price) else facts["no_price"]
            struct.pack_into("<i", packed, slots + 4 * place, whole)
        ending = self._until, shift, min(max(1, round(barrier * per_price)), most)
        struct.pack_into(_TERMS, packed, terms, *ending)
        crc = crc32(memoryview(packed)[body:])
        struct.pack_into(_HEADER, packed, 0, facts["magic"], facts["format"], len(packed), crc)
        return packed


def _is_known(price: float) -> bool:
    return price == price


def _median(prices: list[float]) -> float:
    known = sorted(price for price in prices if _is_known(price))
    return (known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if known else NAN


def _fee(periods: "list[list[Any]]", wall_minute: int) -> float:
    """A period is its price, start, length, and the bits of the weekdays and months that it has."""
    day, minute = divmod(wall_minute, _DAY_MIN)
    for price, start, length, weekdays, months in periods:
        weekday = (day - (minute < start) + _EPOCH_WEEKDAY) % 7
        is_on = (minute - start) % _DAY_MIN < length and weekdays >> weekday & 1
        if is_on and (months == 0xFFF or months >> _month(day) & 1):
            return float(price)
    return 0.0


def _month(day: int) -> int:
    """From 0. Every fourth year is a leap year until 2099."""
    day = (day + 731) % 1461  # from 1968
    day = day - (day >= 59) if day < 366 else (day - 366) % 365
    month = 0
    while day >= _MONTH_DAYS[month]:
        day, month = day - _MONTH_DAYS[month], month + 1
    return month
