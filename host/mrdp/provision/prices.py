"""Packs prices into a device's fixed-point formats: the tariff's periods, and dated prices."""

import math
from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import Clock
from mrdp.errors import InputError
from mrdp.pricing.forecast import PriceForecast
from mrdp.provision.blob import seal
from mrdp.site import Site
from mrdp.spec import CONSTANTS, LAYOUTS

# The barrier is the penalty price for breaking a grid limit, as a multiple of the highest price.
BARRIER_PER_DEAREST = 3
_LONGEST_SLOT_MIN = 60
_MAX_UNIT_SHIFT = 31


@dataclass(frozen=True)
class PriceUnit:
    """The fixed-point unit of prices: the finest power of two in which the barrier still fits.

    The highest price so gets at least 14 bits, in any currency.
    """

    dearest_price: float

    @classmethod
    def of_site(cls, site: Site) -> "PriceUnit":
        """A unit that fits every price, published or not."""
        return cls(site.dearest_price)

    @classmethod
    def of_tables(cls, site: Site, clock: Clock, minute: int) -> "PriceUnit":
        """A unit that fits the periods and the usual dated prices.

        A block of dated prices that needs a coarser unit carries its own shift.
        """
        usual = PriceForecast.at(site.tariff, clock, minute).usually_dear_price
        return cls(max(site.dearest_standing_price, usual))

    @property
    def barrier(self) -> float:
        return BARRIER_PER_DEAREST * self.dearest_price

    @property
    def bits(self) -> int:
        return math.floor(math.log2(CONSTANTS["MAX_PRICE"] / self.barrier))

    @property
    def per_price(self) -> float:
        """The fixed-point value of a price of 1 per kWh."""
        return 2.0**self.bits


def price_bits(site: Site) -> int:
    """The fraction bits of `PriceUnit.of_site`. A device's tables may use a different unit."""
    return PriceUnit.of_site(site).bits


def price_units(site: Site) -> float:
    """The fixed-point value of a price of 1 per kWh, in `PriceUnit.of_site`."""
    return PriceUnit.of_site(site).per_price


def pack_tariff(site: Site, unit: PriceUnit | None = None) -> np.void:
    """Pack the tariff's periods. Days with the same prices share one list of periods."""
    unit = unit or PriceUnit.of_site(site)
    tariff: np.void = np.zeros(1, LAYOUTS["tariff"])[0]
    tariff["price_bits"] = unit.bits
    tariff["barrier"] = round(unit.barrier * unit.per_price)

    sides = [_whole(prices, unit.per_price) for prices in site.tariff.schedule()]
    schedule = np.stack(sides, axis=-1)
    periods: list[tuple[int, tuple[int, ...]]] = []
    starts: dict[bytes, int] = {}
    for when in np.ndindex(schedule.shape[:2]):
        day = schedule[when]
        if day.tobytes() not in starts:
            starts[day.tobytes()] = len(periods)
            periods += [(end, tuple(day[end - 1])) for end in [*_changes(day), len(day)]]
        if len(periods) > CONSTANTS["MAX_PERIODS"]:
            raise InputError(
                f"The tariff has more than {CONSTANTS['MAX_PERIODS']} periods, counted over its "
                "different kinds of day. Give such detail as dated prices, in [tariff] prices."
            )
        tariff["first_period"][when] = starts[day.tobytes()]
    tariff["periods"][: len(periods)] = periods
    return tariff


def build_prices(
    site: Site,
    clock: Clock,
    tables: bytes,
    minute: int,
    *,
    bulletin: PriceForecast | None = None,
) -> bytes:
    """Pack the dated prices that are known at `minute`, for a device that runs `tables`.

    `bulletin` is the price forecast to pack, in place of the one made from the site's tariff.
    """
    known = np.frombuffer(tables.ljust(LAYOUTS["tables"].itemsize, b"\0"), LAYOUTS["tables"])[0]
    crc, bits = int(known["header"]["crc"]), int(known["tariff"]["price_bits"])
    return pack_prices(site, clock, minute, crc, bits, bulletin=bulletin)


def pack_prices(
    site: Site,
    clock: Clock,
    minute: int,
    tables_crc: int,
    unit_bits: int,
    *,
    terms: bool = True,
    bulletin: PriceForecast | None = None,
) -> bytes:
    """Like `build_prices`, given only the CRC and the price unit that the device reports.

    With `terms=False` it packs only published prices, in format 1, for firmware that reads no
    other.
    """
    forecast = bulletin or PriceForecast.at(site.tariff, clock, minute)
    needed = PriceUnit(max(site.dearest_standing_price, forecast.dearest_price))
    shift = min(max(0, unit_bits - needed.bits), _MAX_UNIT_SHIFT) if terms else 0
    per_price = 2.0 ** (unit_bits - shift)

    start_minute = minute - minute % _LONGEST_SLOT_MIN
    end_minute = forecast.end_minute if terms else forecast.published_until_minute
    dated = forecast.dated(np.arange(start_minute, end_minute))
    by_minute = _whole(dated, per_price).T
    slot_min = math.gcd(_LONGEST_SLOT_MIN, len(by_minute), *_changes(by_minute))
    slots = by_minute[::slot_min][: CONSTANTS["MAX_PRICE_SLOTS"]]

    prices = np.zeros((), LAYOUTS["prices"])
    prices["tables_crc"], prices["start_minute"] = tables_crc, start_minute
    prices["slot_min"], prices["count"] = slot_min, len(slots)
    prices["slots"][: len(slots)] = list(map(tuple, slots))
    packed = prices.tobytes()[: prices.nbytes - prices["slots"][len(slots) :].nbytes]
    if not terms:
        return seal(packed, CONSTANTS["PRICES_MAGIC"], CONSTANTS["FORMAT"])
    barrier = min(max(1, round(needed.barrier * per_price)), CONSTANTS["MAX_PRICE"])
    ending = np.array((forecast.published_until_minute, shift, barrier), LAYOUTS["price_terms"])
    return seal(packed + ending.tobytes(), CONSTANTS["PRICES_MAGIC"], CONSTANTS["FORMAT_2"])


def _whole(prices: Floats, units: float) -> Ints:
    whole = np.rint(prices * units).clip(-CONSTANTS["MAX_PRICE"], CONSTANTS["MAX_PRICE"])
    return np.where(np.isnan(prices), CONSTANTS["NO_PRICE"], whole).astype(np.int64)


def _changes(prices: Ints) -> list[int]:
    """The minutes at which either price differs from the minute before."""
    return [int(index) + 1 for index in np.flatnonzero(np.diff(prices, axis=0).any(axis=1))]
