"""Calls each feed whenever that is due, and gives the controller its prices and weather."""

import gc
from array import array

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.policy import describe_problem
from mrdp_board import files
from mrdp_board.feeds.state import SLOT_MIN, WEATHER, WEATHER_PATH, FeedState, to_small_int
from mrdp_board.temporary_import import TemporaryImport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import FeedSummary
    from mrdp_board.feeds.connection import Coroutine
    from mrdp_board.planner import BoardPlanner

_PRICE_TABLE_PATH = "state/billed.bin"
_LATEST_CALL_S = 30  # No call starts later in a minute.
_TEMPORARY_MODULES = (
    "mrdp.runtime.feeds.http_status",
    "mrdp.runtime.feeds.request",
    "mrdp.runtime.feeds.two_rate",
    "mrdp_board.feeds.call",
    "mrdp_board.feeds.connection",
    "mrdp_board.feeds.http",
    "mrdp_board.feeds.json_file",
    "mrdp_board.feeds.tariff",
    "mrdp_board.feeds.trust",
)


class Feeds:
    def __init__(self, summaries: "list[FeedSummary]", planner: "BoardPlanner") -> None:
        self._feeds = [FeedState(summary) for summary in summaries]
        self._price_feeds = [feed for feed in self._feeds if feed.name != WEATHER]
        self._planner = planner
        self._minute = self._called_minute = self._price_table_hour = 0
        self._prices_this_hour = array("f", [float("nan")] * (60 // SLOT_MIN))
        for feed in self._feeds:
            if feed.name == WEATHER and feed.until_minute:
                try:
                    planner.controller.set_weather(files.read(WEATHER_PATH))
                except ValueError:
                    feed.until_minute = 0
        # A module's names stay in the heap after it is unloaded. Load each one now, so that they
        # lie at the bottom of the heap and do not split its free space later.
        for name in _TEMPORARY_MODULES:
            with TemporaryImport():
                __import__(name)

    def update(self, utc_s: int, may_call: bool) -> "Coroutine[None]":
        """Makes at most one call a minute. It yields whenever it is waiting for the network."""
        self._minute = to_small_int(utc_s // 60)
        feed = self._due_feed(utc_s) if may_call else None
        if not (feed or self._is_price_table_stale()):
            return
        self._planner.controller.set_prices(None)  # The work below needs their memory.
        if feed:
            self._called_minute = self._minute
            failure = yield from self._call(feed, utc_s)
            gc.collect()
            feed.failure = failure and failure.encode().decode()  # A copy, low in the heap
            del failure
            feed.save()
        if self._is_price_table_stale():
            with TemporaryImport():
                self._write_price_table()
        if self._price_feeds:
            self._planner.controller.set_prices(files.read(_PRICE_TABLE_PATH))

    def import_price(self) -> float | None:
        price = self._prices_this_hour[self._minute % 60 // SLOT_MIN]
        return round(price, 4) if price == price else None  # NaN differs from itself.

    def problems(self) -> list[str]:
        found = (
            describe_problem(feed.title, feed.name, feed.failure, feed.until_minute - self._minute)
            for feed in self._feeds
            if feed.failure or feed.until_minute  # Otherwise its first call is still to come.
        )
        return [problem for problem in found if problem]

    def _is_price_table_stale(self) -> bool:
        return bool(self._price_feeds) and self._minute // 60 != self._price_table_hour

    def _due_feed(self, utc_s: int) -> FeedState | None:
        """A call and a planning step do not fit the heap together, so a call follows a step."""
        has_planned = self._planner.minute == self._minute
        if has_planned and self._called_minute != self._minute and utc_s % 60 < _LATEST_CALL_S:
            for feed in self._feeds:
                if feed.limiter.is_due(utc_s, feed.until_minute - self._minute):
                    return feed
        return None

    def _call(self, feed: FeedState, utc_s: int) -> "Coroutine[str | None]":
        """Returns why it failed, or None."""
        feed.limiter.record_call(utc_s)
        feed.save()
        try:
            with TemporaryImport():
                yield from self._start_call(feed, utc_s)
        except (FeedError, MemoryError) as error:
            feed.limiter.record_failure(error)
            return str(error) if isinstance(error, FeedError) else "the board ran out of memory"
        feed.limiter.record_success()
        if feed.name != WEATHER:
            self._price_table_hour = 0
        return None

    # Each temporary import has a function of its own, so that no variable outlives it.
    def _start_call(self, feed: FeedState, utc_s: int) -> "Coroutine[None]":
        from mrdp_board.feeds.call import call

        return call(feed, self._planner.controller, utc_s, self._minute)

    def _write_price_table(self) -> None:
        from mrdp_board.feeds.tariff import PriceTableBuilder

        builder = PriceTableBuilder(self._price_feeds, self._minute)
        files.write(_PRICE_TABLE_PATH, builder.build(self._prices_this_hour))
        self._planner.priced_until_minute = builder.priced_until_minute
        self._price_table_hour = self._minute // 60
