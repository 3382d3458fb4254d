"""What a board needs to call a site's feeds, and to add fees and tax to their prices."""

import json
import zlib
from dataclasses import dataclass
from typing import cast
from urllib.parse import urlsplit

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.errors import InputError
from mrdp.feed_schema import BoardTariff, FeedApi, FeedKeys, FeedSummary, FeePeriod
from mrdp.provision.blob import crc_of
from mrdp.provision.prices import BARRIER_PER_DEAREST, PriceUnit
from mrdp.site import Site
from mrdp.site.feed import Feed
from mrdp.site.feed_definitions import for_keys
from mrdp.site.periods import Period
from mrdp.spec import CONSTANTS

_SLOT_MIN = 15
_MAX_FEE_PERIODS = 24
_YEARS = 30


@dataclass(frozen=True)
class BoardFeed:
    """`name` is that of its files on the board, and `section` the site file's."""

    name: str
    section: str
    feed: Feed
    keys: FeedKeys

    @property
    def summary(self) -> FeedSummary:
        pace = self.feed.definition["pace"]
        mark = zlib.crc32(json.dumps([self.feed.name, self.keys]).encode()) >> 2
        return {"name": self.name, "title": self.feed.title, "mark": mark, "pace": pace}

    @property
    def file_content(self) -> tuple[FeedApi, FeedKeys]:
        """Only what a call needs of the feed's definition, and the site's keys for it."""
        definition = for_keys(self.feed.definition, self.keys)
        rules = {key: {"add": rule.get("add", 0)} for key, rule in definition["keys"].items()}
        api = {key: value for key, value in definition.items() if key in FeedApi.__annotations__}
        return cast("FeedApi", api | {"keys": rules}), self.keys


def board_feeds(site: Site) -> list[BoardFeed]:
    prices, weather, found = site.tariff.feed, site.pv.feed, []
    for section, feed in (("tariff", prices), ("pv", weather)):
        if feed and feed.topic:
            raise InputError(
                f"{section}.feed: a board cannot take a topic. Give a service's name in its place, "
                "or use `mrdp live`."
            )
        if feed and ":" in (urlsplit(feed.definition["url"]).hostname or ""):
            raise InputError(f"{section}.feed.url: give a board a name or an IPv4 address.")
    if prices:
        found.append(BoardFeed("prices", "tariff", prices, dict(prices.settings)))
        if prices.export_settings:
            found.append(BoardFeed("export-prices", "tariff", prices, prices.export_settings))
    elif site.tariff.dated is not None:
        raise InputError(
            "A board alone cannot keep a price file up to date. Name a service under "
            "[tariff.feed], or remove the file and give periods."
        )
    if weather:
        found.append(BoardFeed("forecast", "pv", weather, dict(weather.settings)))
    return found


def board_tariff(site: Site, clock: Clock, tables: bytes, minute: int) -> BoardTariff:
    """For `mrdp_board.feeds.tariff`. The site has a price feed, and no price file."""
    feed = site.tariff.feed
    assert feed is not None
    market = None if feed.gives == "retail" else site.tariff.market
    changes = [at for at in clock.changes if -30 * DAY_MIN < at - minute < _YEARS * 365 * DAY_MIN]
    starts = np.array([minute - 30 * DAY_MIN, *changes])
    return {
        "rate": feed.exchange_rate or 1.0,
        "import_fee": _fees(market.import_fee, "import_fee", 1) if market else [],
        "export_fee": _fees(market.export_fee, "export_fee", -1) if market else [],
        "tax": market.tax if market else 0,
        "sets_export": bool(market and market.sets_export),
        "has_periods": site.tariff.has_own_periods,
        "offsets": np.stack([starts, clock.offset_min(starts)], axis=1).ravel().tolist(),
        "standing_price": site.dearest_standing_price,
        "price_bits": PriceUnit.of_tables(site, clock, minute).bits,
        "barrier_per_dearest": BARRIER_PER_DEAREST,
        "tables_crc": crc_of(tables),
        "magic": CONSTANTS["PRICES_MAGIC"],
        "format": CONSTANTS["FORMAT_2"],
        "max_price": CONSTANTS["MAX_PRICE"],
        "no_price": CONSTANTS["NO_PRICE"],
    }


def _fees(periods: tuple[Period, ...], key: str, sign: int) -> list[FeePeriod]:
    if len(periods) > _MAX_FEE_PERIODS:
        raise InputError(f"tariff.market.{key}: a board holds at most {_MAX_FEE_PERIODS} periods.")
    fees = []
    for period in periods:
        start, length = period.start_and_length_min()
        if start % _SLOT_MIN or length % _SLOT_MIN:
            raise InputError(
                f"tariff.market.{key}: on a board, periods start and end on quarters of an hour."
            )
        weekdays = sum(1 << day for day in period.days)
        months = sum(1 << month - 1 for month in period.months)
        fees.append((sign * period.price, start, length, weekdays, months))
    return fees
