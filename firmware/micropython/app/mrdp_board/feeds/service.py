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
_CALL_DEADLINE_S = 55  # It ends by then, as the next minute's planning step needs the memory.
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
        self._unsaved_price_table: bytearray | None = None
        self._prices_this_hour = array("f", [float("nan")] * (60 // SLOT_MIN))
        for feed in self._feeds:
            has_forecast = feed.name == WEATHER and feed.until_minute
            if has_forecast and not files.load(WEATHER_PATH, planner.controller.set_weather):
                feed.forget_values()
        # A module's names stay in the heap after it is unloaded. Load each one now, so that they
        # lie at the bottom of the heap and do not split its free space later.
        for name in _TEMPORARY_MODULES:
            with TemporaryImport():
                __import__(name)

    def awaited_feed(self, utc_s: int) -> FeedState | None:
        """A feed that has no price for now and is about to be called, if there is one."""
        for feed in self._price_feeds:
            ahead_min = feed.until_minute - utc_s // 60
            if ahead_min <= 0 and not feed.failure and feed.limiter.is_due(utc_s, ahead_min):
                return feed
        return None

    def due_feed(self, utc_s: int) -> FeedState | None:
        """A call and a planning step do not fit the heap together, so a call follows a step.

        There is one call a minute, but the first prices are fetched at once, before any step.
        """
        if not self._planner.minute:
            return self.awaited_feed(utc_s)
        minute = utc_s // 60
        if self._planner.minute == minute != self._called_minute and utc_s % 60 < _LATEST_CALL_S:
            for feed in self._feeds:
                if feed.limiter.is_due(utc_s, feed.until_minute - minute):
                    return feed
        return None

    def update(self, utc_s: int, feed: FeedState | None) -> "Coroutine[None]":
        """Calls `feed` if one is given, and keeps the controller's price table up to date.

        During a call it yields wherever the inverter may be polled.
        """
        self._minute = to_small_int(utc_s // 60)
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
            yield
        if self._is_price_table_stale():
            with TemporaryImport():
                self._write_price_table()
        if self._price_feeds:
            table = self._unsaved_price_table or files.read(_PRICE_TABLE_PATH)
            self._planner.controller.set_prices(table)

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

    def _call(self, feed: FeedState, utc_s: int) -> "Coroutine[str | None]":
        """Returns why it failed, or None."""
        feed.limiter.record_call(utc_s)
        feed.save()
        try:
            with TemporaryImport():
                yield from self._start_call(feed, utc_s)
        except (FeedError, MemoryError, OSError) as error:
            feed.limiter.record_failure(error)
            if isinstance(error, OSError):
                files.report_unsaved(error)
                return "the board cannot store its reply"
            return str(error) if isinstance(error, FeedError) else "the board ran out of memory"
        feed.limiter.record_success()
        if feed.name != WEATHER:
            self._price_table_hour = 0
        return None

    # Each temporary import has a function of its own, so that no variable outlives it.
    def _start_call(self, feed: FeedState, utc_s: int) -> "Coroutine[None]":
        from mrdp_board.feeds.call import call

        limit_s = _CALL_DEADLINE_S - (to_small_int(utc_s % 60) if self._planner.minute else 0)
        return call(feed, self._planner.controller, utc_s, self._minute, limit_s)

    def _write_price_table(self) -> None:
        from mrdp_board.feeds.tariff import PriceTableBuilder

        builder = PriceTableBuilder(self._price_feeds, self._minute)
        table = builder.build(self._prices_this_hour)
        self._unsaved_price_table = None if files.try_to_write(_PRICE_TABLE_PATH, table) else table
        self._planner.priced_until_minute = builder.priced_until_minute
        self._price_table_hour = self._minute // 60
