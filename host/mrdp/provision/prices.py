"""Prices as a device holds them: the unit, the periods and blocks of dated prices."""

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

BARRIER_PER_DEAREST = 3
_LONGEST_SLOT_MIN = 60
_MAX_UNIT_SHIFT = 31


@dataclass(frozen=True)
class PriceUnit:
    """The finest unit in which the barrier still fits. Any currency gets 14 bits or more."""

    dearest_price: float

    @classmethod
    def of_site(cls, site: Site) -> "PriceUnit":
        """Fits every price, published or not. With no dated prices, it is that of the tables."""
        return cls(site.dearest_price)

    @classmethod
    def of_tables(cls, site: Site, clock: Clock, minute: int) -> "PriceUnit":
        """Dated prices that need a coarser unit bring their own."""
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
        """Units in one of the currency per kWh."""
        return 2.0**self.bits


def price_bits(site: Site) -> int:
    """Of `PriceUnit.of_site`. Tables and a device's status state their own."""
    return PriceUnit.of_site(site).bits


def price_units(site: Site) -> float:
    """Those units in one of the currency per kWh."""
    return PriceUnit.of_site(site).per_price


def pack_tariff(site: Site, unit: PriceUnit | None = None) -> np.void:
    """The periods. Days with the same prices share one list of them."""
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
    """The dated prices that are known at `minute`, for a device that runs `tables`."""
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
    """The same for tables that only the device has, from what its status says of them.

    Without `terms` they are in format 1, with no guesses: all that the first firmware reads.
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
