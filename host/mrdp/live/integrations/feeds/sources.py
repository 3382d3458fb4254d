"""Sets up the sources that a site names, and turns their values into its tariff and forecast."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np

from mrdp.clock import Clock
from mrdp.data import ForecastRows, PriceRows
from mrdp.data.dated.forecast_file import read_forecast
from mrdp.data.dated.price_file import read_market, read_prices
from mrdp.errors import InputError
from mrdp.feed_schema import FeedKeys
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.feeds.cache import CacheFile, FeedCache
from mrdp.live.integrations.feeds.files import FileSource
from mrdp.live.integrations.feeds.rows import cache_minutes, forecast_rows, price_rows, spans_of
from mrdp.live.integrations.feeds.topics import TopicSource
from mrdp.live.integrations.feeds.worker import FeedSource
from mrdp.live.secrets import read_token
from mrdp.site import Site, Tariff
from mrdp.site.feed import Feed
from mrdp.site.feed_definitions import for_keys
from mrdp.site.price_scale import is_far_too_dear, scale_notes


class _Sources:
    """The sources of one kind of value. `deliver` passes their cached values to the inbox."""

    def __init__(self, site: Site, folder: Path, inbox: Inbox) -> None:
        self.sources: list[FeedSource] = []
        self._site, self._folder, self._inbox = site, folder, inbox
        self._caches: list[FeedCache] = []

    def deliver(self) -> None:
        raise NotImplementedError

    def _cache_file(self, settings: object, name: str) -> CacheFile:
        return CacheFile(self._folder / f"{name.replace(' ', '-')}.json", settings, self._inbox)

    def _add_service(self, feed: Feed, section: str, keys: FeedKeys, gives: str) -> None:
        # Imported here, as the HTTP client takes memory that a site with no service can save.
        from mrdp.live.integrations.feeds.service import ServiceSource

        cache_file = partial(self._cache_file, [feed.name, keys])
        source = ServiceSource(
            for_keys(feed.definition, keys),
            keys,
            read_token(feed, section),
            gives,
            cache_file,
            self._inbox,
            self.deliver,
        )
        self.sources.append(source)
        self._caches.append(source.cache)

    def _add_topic(self, topic: str, gives: str, store: Callable[[Path, int, Clock], None]) -> None:
        self.sources.append(TopicSource(topic, gives, self._caches, store, self._inbox))

    def _add_files(self, keys: tuple[str, ...], deliver: Callable[[Path], None]) -> None:
        files = self._site.source.files or {}
        self.sources += [FileSource(files[k], deliver, self._inbox) for k in keys if k in files]


class PriceSources(_Sources):
    """A feed takes the place of the site's price file, which is then for `simulate` alone."""

    def __init__(self, site: Site, folder: Path, inbox: Inbox) -> None:
        super().__init__(site, folder, inbox)
        feed, market = site.tariff.feed, site.tariff.market
        self._market = None if feed and feed.gives == "retail" else market
        self._lock = Lock()
        if feed is None:
            self._add_files(
                ("prices", "file"), lambda p: inbox.set_tariff(self._tariff(self._read(p)))
            )
            return
        if feed.topic:
            reading = market and [market.column, market.unit, market.timezone, market.stamps]
            for name in ("prices", "export prices"):
                self._caches.append(
                    FeedCache(self._cache_file([feed.topic, reading], name), is_pv=False)
                )
            self._add_topic(feed.topic, "prices", self._store_message)
        else:
            self._add_service(feed, "tariff", dict(feed.settings), "prices")
            if feed.export_settings:
                self._add_service(feed, "tariff", feed.export_settings, "export prices")
        self.deliver()

    def deliver(self) -> None:
        feed = self._site.tariff.feed
        assert feed is not None
        with self._lock:  # Import and export may come in two threads.
            imports, *others = (cache.spans for cache in self._caches)
            exports = others[0] if others else imports if self._market else []
            rows = price_rows(imports, exports, feed.exchange_rate or 1.0)
            self._inbox.set_tariff(self._tariff(rows if imports or feed.topic else None))

    def _read(self, path: Path) -> PriceRows:
        options, market = self._site.source.options, self._market
        if market is None:
            return read_prices(path, options)
        return read_market(
            path, options, market.column, market.unit, market.timezone, market.stamps
        )

    def _tariff(self, rows: PriceRows | None) -> Tariff:
        changes: dict[str, Any] = {"market": None, "prices": rows}
        if self._market:
            changes = {"market": {"file": rows}}
        return self._site.replace(tariff=changes).tariff

    def _store_message(self, path: Path, minute: int, clock: Clock) -> None:
        rows = self._read(path)
        tariff, currency = self._tariff(rows), self._site.currency
        warnings = " ".join(scale_notes(tariff, currency))
        # A windy day can cost next to nothing, so only prices that are too high are refused.
        if is_far_too_dear(tariff, rows, currency):
            raise InputError(warnings)
        self._inbox.set_problem("price scale", warnings or None)
        minutes = cache_minutes(minute)
        sides = [spans_of(minutes, side) for side in rows.at(minutes, clock)]
        if not any(sides):
            raise InputError("its times are not within the past week or the next three days.")
        changes = [cache.add(side, minute) for cache, side in zip(self._caches, sides, strict=True)]
        if any(changes):
            self.deliver()


class ForecastSources(_Sources):
    def __init__(self, site: Site, folder: Path, inbox: Inbox) -> None:
        super().__init__(site, folder, inbox)
        feed = site.pv.feed
        self._unit = feed.definition["gives"] if feed and feed.name else "W"
        if feed is None:
            self._add_files(("forecast",), lambda path: inbox.set_forecast(self._read(path)))
            return
        if feed.topic:
            self._caches.append(FeedCache(self._cache_file(feed.topic, "forecast"), is_pv=True))
            self._add_topic(feed.topic, "forecast", self._store_message)
        else:
            self._add_service(feed, "pv", dict(feed.settings), "forecast")
        self.deliver()

    def deliver(self) -> None:
        if spans := self._caches[0].spans:
            self._inbox.set_forecast(forecast_rows(spans, self._unit))

    def _read(self, path: Path) -> ForecastRows:
        return read_forecast(path, self._site.source.options)

    def _store_message(self, path: Path, minute: int, clock: Clock) -> None:
        """Its unit does not matter, as a forecast is calibrated against the home's own PV."""
        rows, minutes = self._read(path), cache_minutes(minute)
        values = rows.at(minutes, clock, int(minutes[-1]))
        if np.isnan(values).all():
            raise InputError("its times are not within the past week or the next three days.")
        if self._caches[0].add(spans_of(minutes, values), minute):
            self.deliver()
