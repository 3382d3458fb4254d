"""Calls one service at its own pace, and files what it says."""

from collections.abc import Callable
from email.utils import parsedate_to_datetime
from typing import Any

from mrdp.clock import Clock
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.feeds.cache import CacheFile, FeedCache
from mrdp.live.integrations.feeds.fetch import Answer, fetch
from mrdp.runtime.feeds.errors import TOO_MANY_CALLS, BarredError, ReplyError, UnreachedError
from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp.runtime.feeds.reply import Reply, document, is_pv, refusal, retry_at_s
from mrdp.runtime.feeds.request import Request
from mrdp.runtime.feeds.spans import DAY_MIN, covered_until
from mrdp.runtime.monitors import EARLIEST_S


class ServiceSource:
    """`shelves` makes the shelf of a name, and `deliver` is called when the book has changed."""

    def __init__(
        self,
        service: dict[str, Any],
        keys: dict[str, Any],
        token: str,
        gives: str,
        shelves: Callable[[str], CacheFile],
        inbox: Inbox,
        deliver: Callable[[], None],
    ) -> None:
        self.title = f"{service['title']}'s {gives}"
        self.book = FeedCache(shelves(gives), is_pv=is_pv(service))
        self._service, self._keys, self._token, self._gives = service, keys, token, gives
        self._inbox, self._deliver = inbox, deliver
        self._calls = shelves(f"{gives} calls")
        self._pace = RateLimiter(service, self._calls.read(_checked_pace))
        if not self.book.spans:
            self._pace.forget_answer()
        self._cause: str | None = None

    def refresh(self, now_s: int, clock: Clock) -> None:
        minute = now_s // 60
        if now_s >= EARLIEST_S and self._pace.is_due(now_s, self.book.ahead_min(minute)):
            self._cause = self._call(now_s)
        self._inbox.set_problem(self.title, self._problem(minute, clock))

    def _call(self, now_s: int) -> str | None:
        """Why it failed, if it did."""
        self._pace.calling(now_s)
        self._calls.write(self._pace.state)
        try:
            news = list(self._read(now_s).spans(now_s // 60))
        except ReplyError as error:
            if isinstance(error, BarredError):
                self._pace.barred(error.wait_s)
                self._calls.write(self._pace.state)
            elif isinstance(error, UnreachedError):
                self._pace.unreached()
            else:
                self._pace.failed()
            return str(error).replace(self._token, "...") if self._token else str(error)
        has_changed = self.book.add(news, now_s // 60)
        self._pace.answered()
        self._calls.write(self._pace.state)
        if has_changed:
            self._deliver()
        return None

    def _read(self, now_s: int) -> Reply:
        kept, minute = self.book.spans, now_s // 60
        # What is at hand is not asked for again, but for the last day, which may be corrected.
        from_minute = min(covered_until(kept, kept[0][0]), minute - DAY_MIN) if kept else 0
        request = Request(self._service, self._keys, self._token, from_minute, minute)
        reply = Reply(self._service, self._keys)
        while True:
            answer = fetch(request)
            if answer.status == TOO_MANY_CALLS:
                raise BarredError(self._asked_wait_s(answer, now_s))
            if answer.status != 200:
                has_token = bool(self._token)
                raise refusal(self._service, self._keys, has_token, answer.status, answer.body)
            if (following := reply.add_page(document(answer.body))) is None:
                return reply
            request.turn_to(following)

    def _asked_wait_s(self, answer: Answer, now_s: int) -> int | None:
        if (at_s := retry_at_s(self._service, answer.body)) is not None:
            return at_s - now_s
        try:
            if answer.retry_after.isdigit():
                return int(answer.retry_after)
            return int(parsedate_to_datetime(answer.retry_after).timestamp()) - now_s
        except (ValueError, OverflowError):
            return None

    def _problem(self, minute: int, clock: Clock) -> str | None:
        ahead_min = self.book.ahead_min(minute)
        if self._cause is None:
            return None if ahead_min else f"There is nothing for now in {self.title}."
        at_hand = (
            f"What is at hand lasts until {clock.label(minute + ahead_min)}."
            if ahead_min
            else "Nothing is at hand for now."
        )
        return f"No {self._gives} came from {self._service['title']}: {self._cause}. {at_hand}"


def _checked_pace(content: Any) -> list[int]:
    called_s, bar_s, answered_s = map(int, content)
    return [called_s, bar_s, answered_s]
