"""Prices as a device holds them: the unit, the periods and blocks of dated prices."""

import math

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import Clock
from mrdp.errors import InputError
from mrdp.provision.blob import crc_of, seal
from mrdp.site import Site
from mrdp.spec import CONSTANTS, LAYOUTS

BARRIER_PER_DEAREST = 3
_LONGEST_SLOT_MIN = 60


def price_bits(site: Site) -> int:
    """The finest price unit in which the barrier still fits. Any currency gets 14 bits or more."""
    barrier = BARRIER_PER_DEAREST * site.dearest_price
    return math.floor(math.log2(CONSTANTS["MAX_PRICE"] / barrier))


def price_units(site: Site) -> float:
    """Price units in one of the currency per kWh."""
    return 2.0 ** price_bits(site)


def pack_tariff(site: Site) -> np.void:
    """The periods. Days with the same prices share one list of them."""
    tariff: np.void = np.zeros(1, LAYOUTS["tariff"])[0]
    units = price_units(site)
    tariff["price_bits"] = price_bits(site)
    tariff["barrier"] = round(BARRIER_PER_DEAREST * site.dearest_price * units)

    schedule = np.stack([_whole(prices, units) for prices in site.tariff.schedule()], axis=-1)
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


def build_prices(site: Site, clock: Clock, tables: bytes, minute: int) -> bytes:
    """The dated prices that have been published by `minute`, for a device that runs `tables`."""
    return pack_prices(site, clock, minute, crc_of(tables), price_bits(site))


def pack_prices(site: Site, clock: Clock, minute: int, tables_crc: int, unit_bits: int) -> bytes:
    """The same for tables that only the device has, from what its status says of them."""
    assert site.tariff.dated is not None
    end_minute = int(site.tariff.known_until(np.array([minute]), clock)[0])
    start_minute = minute - minute % _LONGEST_SLOT_MIN
    dated = site.tariff.dated.at(np.arange(start_minute, end_minute), clock)
    by_minute = np.stack([_whole(prices, 2.0**unit_bits) for prices in dated], axis=-1)
    slot_min = math.gcd(_LONGEST_SLOT_MIN, len(by_minute), *_changes(by_minute))
    slots = by_minute[::slot_min]

    prices = np.zeros((), LAYOUTS["prices"])
    prices["tables_crc"], prices["start_minute"] = tables_crc, start_minute
    prices["slot_min"], prices["count"] = slot_min, len(slots)
    prices["slots"][: len(slots)] = list(map(tuple, slots))
    unused_bytes = prices["slots"][len(slots) :].nbytes
    return seal(prices.tobytes()[: prices.nbytes - unused_bytes], CONSTANTS["PRICES_MAGIC"])


def _whole(prices: Floats, units: float) -> Ints:
    whole = np.rint(prices * units).clip(-CONSTANTS["MAX_PRICE"], CONSTANTS["MAX_PRICE"])
    return np.where(np.isnan(prices), CONSTANTS["NO_PRICE"], whole).astype(np.int64)


def _changes(prices: Ints) -> list[int]:
    """The minutes at which either price differs from the minute before."""
    return [int(index) + 1 for index in np.flatnonzero(np.diff(prices, axis=0).any(axis=1))]
