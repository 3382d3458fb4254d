"""Builds the controller's price table from the cached prices.

It adds fees and tax, and forecasts 25 hours beyond the published prices: each is the median of the
past week's prices at the same local time of day. The computer does the same in
`mrdp.pricing.forecast` and `mrdp.provision.prices`, and a test checks that the two agree.
"""

import math
import struct
from array import array
from binascii import crc32

from mrdp.runtime.feeds.policy import PUBLISHED_AHEAD_MIN
from mrdp.runtime.feeds.spans import DAY_MIN
from mrdp_board import files
from mrdp_board.feeds.cache import NAN, PriceCache
from mrdp_board.feeds.state import SLOT_MIN, FeedState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import BoardTariff, FeePeriod

_FORECAST_MIN = 25 * 60
_WHOLE_DAY_SHARE = 0.9  # A past day counts if at least this much of it has prices.
_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday.
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_HEADER, _START, _TERMS = "<IIII", "<IIHH", "<IIi"


class PriceTableBuilder:
    """`feeds` are the import prices' feed, and any other for the export prices.

    If the site has no periods of its own to fall back on, `build` sets `priced_until_minute` to
    the first minute with no price.
    """

    def __init__(self, feeds: list[FeedState], minute: int) -> None:
        self.priced_until_minute: int | None = None
        self._tariff: BoardTariff = files.read_json("site/tariff.json")
        self._feeds = feeds
        self._hour = self._published_until = minute - minute % 60
        # Of 30 years of clock changes, keep only the three from nine days ago on, to save memory.
        offsets, index = self._tariff["offsets"], 0
        while index + 2 < len(offsets) and offsets[index + 2] < minute - 9 * DAY_MIN:
            index += 2
        self._tariff["offsets"] = offsets[index : index + 6]

    def build(self, prices_this_hour: "array[float]") -> bytearray:
        """Returns an `mrdp_prices` from this hour on, and fills in this hour's import prices."""
        tariff, cache = self._tariff, PriceCache(self._feeds[0], self._hour)
        for minute in range(self._hour, self._hour + PUBLISHED_AHEAD_MIN, SLOT_MIN):
            self._published_until = (
                minute + SLOT_MIN if _is_known(cache.at(minute)) else self._published_until
            )
        if not tariff["has_periods"]:
            self.priced_until_minute = cache.covered_until(self._hour)
        imports = self._slot_prices(cache, tariff["import_fee"], 1 + tariff["tax"])
        if len(self._feeds) > 1:
            del cache
            cache = PriceCache(self._feeds[1], self._hour)
        has_exports = len(self._feeds) > 1 or tariff["sets_export"]
        exports = self._slot_prices(cache, tariff["export_fee"], 1) if has_exports else None
        del cache
        for slot in range(len(prices_this_hour)):
            is_published = self._hour + slot * SLOT_MIN < self._published_until
            prices_this_hour[slot] = imports[slot] if is_published else NAN
        return self._pack(imports, exports or array("f", [NAN] * len(imports)))

    def _slot_prices(
        self, cache: PriceCache, fees: "list[FeePeriod]", factor: float
    ) -> "array[float]":
        """The import or the export price of each slot: published first, and then forecast."""
        rate = self._tariff["rate"]

        def retail_price(minute: int) -> float:
            fee = _fee(fees, minute + self._offset_min(minute))
            return (rate * cache.at(minute) + fee) * factor

        end_wall = self._published_until + self._offset_min(self._published_until - 1)
        days = [
            start
            for start in range(end_wall - 7 * DAY_MIN, end_wall, DAY_MIN)
            if sum(
                _is_known(cache.at(self._past_utc_minute(start + m)))
                for m in range(0, DAY_MIN, SLOT_MIN)
            )
            >= _WHOLE_DAY_SHARE * DAY_MIN / SLOT_MIN
        ]
        prices = array(
            "f", bytes(4 * (self._published_until + _FORECAST_MIN - self._hour) // SLOT_MIN)
        )
        for slot in range(len(prices)):
            minute = self._hour + slot * SLOT_MIN
            if minute < self._published_until:
                prices[slot] = retail_price(minute)
            else:
                time_min = (minute + self._offset_min(minute) - end_wall) % DAY_MIN
                prices[slot] = _median(
                    [retail_price(self._past_utc_minute(day + time_min)) for day in days]
                )
        return prices

    def _offset_min(self, minute: int) -> int:
        """Local time minus UTC."""
        offsets, index = self._tariff["offsets"], 0
        while index + 2 < len(offsets) and offsets[index + 2] <= minute:
            index += 2
        return offsets[index + 1]

    def _past_utc_minute(self, wall_minute: int) -> int:
        """The UTC minute of a local one, but no later than the last that is published."""
        minute = wall_minute - self._offset_min(wall_minute - self._offset_min(wall_minute))
        return min(minute, self._published_until - 1)

    def _pack(self, imports: "array[float]", exports: "array[float]") -> bytearray:
        """Packs the prices in the unit of the tables, or a coarser one if the dearest needs it."""
        tariff = self._tariff
        most, barrier = tariff["max_price"], tariff["standing_price"]
        for side in (imports, exports):
            for price in side:
                barrier = abs(price) if abs(price) > barrier else barrier
        barrier *= tariff["barrier_per_dearest"]
        shift = max(0, tariff["price_bits"] - math.frexp(most / barrier)[1] + 1)
        per_price = 2.0 ** (tariff["price_bits"] - shift)
        body, slots = struct.calcsize(_HEADER), struct.calcsize(_HEADER + _START[1:])
        terms = slots + 8 * len(imports)
        packed = bytearray(terms + struct.calcsize(_TERMS))
        start = tariff["tables_crc"], self._hour, SLOT_MIN, len(imports)
        struct.pack_into(_START, packed, body, *start)
        for index in range(2 * len(imports)):
            price = (imports, exports)[index % 2][index // 2]
            whole = round(price * per_price) if _is_known(price) else tariff["no_price"]
            struct.pack_into("<i", packed, slots + 4 * index, whole)
        ending = self._published_until, shift, min(max(1, round(barrier * per_price)), most)
        struct.pack_into(_TERMS, packed, terms, *ending)
        crc = crc32(memoryview(packed)[body:])
        struct.pack_into(_HEADER, packed, 0, tariff["magic"], tariff["format"], len(packed), crc)
        return packed


def _is_known(price: float) -> bool:
    return price == price


def _median(prices: list[float]) -> float:
    known = sorted(price for price in prices if _is_known(price))
    return (known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2 if known else NAN


def _fee(periods: "list[FeePeriod]", wall_minute: int) -> float:
    """The price of the first period that covers a local minute."""
    day, minute = divmod(wall_minute, DAY_MIN)
    for price, start, length, weekdays, months in periods:
        weekday = (day - (minute < start) + _EPOCH_WEEKDAY) % 7
        is_on = (minute - start) % DAY_MIN < length and weekdays >> weekday & 1
        if is_on and (months == 0xFFF or months >> _month(day) & 1):
            return price
    return 0.0


def _month(day: int) -> int:
    """The month, from 0, of a day since 1970. Every fourth year is a leap year until 2099."""
    day = (day + 731) % 1461  # The day within a cycle of four years, as from the leap year 1968
    day = day - (day >= 59) if day < 366 else (day - 366) % 365
    month = 0
    while day >= _MONTH_DAYS[month]:
        day, month = day - _MONTH_DAYS[month], month + 1
    return month
