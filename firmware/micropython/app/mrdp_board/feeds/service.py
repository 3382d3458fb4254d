"""Calls each feed at its own pace, and gives the controller what they have said."""

import gc
from array import array

from mrdp.runtime.feeds.errors import BarredError, ReplyError, UnreachedError
from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp_board import files
from mrdp_board.temporary_import import TemporaryImport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, TypeVar

    from mrdp_board.planner import LivePlanner

    Result = TypeVar("Result")
    Waits = Generator[None, None, Result]

WEATHER = "forecast"
SLOT_MIN = 15
PRICES_PATH = "state/billed.bin"

_LATEST_CALL_S = 30
_BORROWED = (
    "mrdp.runtime.feeds.reply",
    "mrdp.runtime.feeds.request",
    "mrdp_board.feeds.call",
    "mrdp_board.feeds.document",
    "mrdp_board.feeds.http",
    "mrdp_board.feeds.link",
    "mrdp_board.feeds.tariff",
    "mrdp_board.feeds.trust",
)


def small(number: int) -> int:
    """What comes of a long int stays one, and takes heap however small it is."""
    return int(str(number))


class Source:
    """What it has given counts only while the settings that `mark` stands for stay the same."""

    def __init__(self, facts: "dict[str, Any]") -> None:
        self.name: str = facts["name"]
        self.title: str = facts["title"]
        self.mark: int = facts["mark"]
        self.cause: str | None = None
        self.roots: list[int] = []
        self.until_minute, self.pace = 0, RateLimiter(facts)
        try:
            mark, until_minute, state = files.read_json(f"state/{self.name}.json")
            if mark == self.mark:
                self.until_minute, self.pace = int(until_minute), RateLimiter(facts, state)
        except (TypeError, ValueError):
            pass  # It is missing or damaged, and can be fetched again.

    def save(self) -> None:
        files.write_json(f"state/{self.name}.json", [self.mark, self.until_minute, self.pace.state])


class Feeds:
    def __init__(self, feeds: "list[dict[str, Any]]", brain: "LivePlanner") -> None:
        self._sources = [Source(facts) for facts in feeds]
        self._priced = [source for source in self._sources if source.name != WEATHER]
        self._brain = brain
        self._minute = self._called_minute = self._priced_hour = 0
        self._hours_prices = array("f", [float("nan")] * (60 // SLOT_MIN))
        for source in self._sources:
            if source.name == WEATHER and source.until_minute:
                try:
                    brain.controller.set_weather(files.read(f"state/{WEATHER}.bin"))
                except ValueError:
                    source.until_minute = 0
        # Each name that an import brings is kept for good, so let that be before the heap is used.
        for name in _BORROWED:
            with TemporaryImport():
                __import__(name)

    def update(self, utc_s: int, may_call: bool) -> "Waits[None]":
        """Makes at most one call a minute. It yields whenever the network has nothing for it."""
        minute = self._minute = small(utc_s // 60)
        due = self._due(utc_s) if may_call else None
        if not (due or (self._priced and minute // 60 != self._priced_hour)):
            return
        self._brain.controller.set_prices(None)  # Their room is needed meanwhile.
        if due:
            self._called_minute = minute
            cause = yield from self._call(due, utc_s)
            gc.collect()
            due.cause = cause and cause.encode().decode()  # A copy, low in the heap
            del cause
            due.save()
        if self._priced and minute // 60 != self._priced_hour:
            with TemporaryImport():
                self._bill()
            self._priced_hour = minute // 60
        if self._priced:
            self._brain.controller.set_prices(files.read(PRICES_PATH))

    def import_price(self) -> float | None:
        price = self._hours_prices[self._minute % 60 // SLOT_MIN]
        return round(price, 4) if price == price else None

    def problems(self) -> list[str]:
        return [
            f"No {source.name} came from {source.title}: {source.cause}. "
            + f"What is at hand lasts {max(0, source.until_minute - self._minute) // 60} hours."
            for source in self._sources
            if source.cause
        ]

    def _due(self, utc_s: int) -> Source | None:
        """A call and a step do not fit the heap together, so it follows its minute's step."""
        has_turn = self._called_minute != self._minute == self._brain.minute
        for source in self._sources if has_turn and utc_s % 60 < _LATEST_CALL_S else ():
            if source.pace.is_due(utc_s, source.until_minute - self._minute):
                return source
        return None

    def _call(self, source: Source, utc_s: int) -> "Waits[str | None]":
        """Why it failed, if it did."""
        pace = source.pace
        pace.calling(utc_s)
        source.save()
        try:
            with TemporaryImport():
                yield from self._fetch(source, utc_s)
        except BarredError as error:
            pace.barred(error.wait_s)
            return str(error)
        except UnreachedError as error:
            pace.unreached()
            return str(error)
        except (ReplyError, MemoryError) as error:
            pace.failed()
            return str(error) if isinstance(error, ReplyError) else "the board ran out of memory"
        pace.answered()
        if source.name != WEATHER:
            self._priced_hour = 0
        return None

    def _fetch(self, source: Source, utc_s: int) -> "Waits[None]":
        from mrdp_board.feeds.call import call

        return call(source, self._brain.controller, utc_s, self._minute)

    def _bill(self) -> None:
        from mrdp_board.feeds.tariff import Tariff

        tariff = Tariff(self._priced, self._minute)
        files.write(PRICES_PATH, tariff.packed(self._hours_prices))
        self._brain.priced_until_minute = tariff.priced_until_minute
