"""Calls one web service whenever that is due, and caches its values."""

from collections.abc import Callable
from typing import Any

from mrdp.clock import Clock
from mrdp.feed_schema import FeedDefinition, FeedKeys
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.feeds.cache import CacheFile, FeedCache, Span
from mrdp.live.integrations.feeds.fetch import fetch
from mrdp.runtime.clock_validation import EARLIEST_S
from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.http_status import status_error
from mrdp.runtime.feeds.policy import describe_failure, describe_problem, first_minute_to_request
from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp.runtime.feeds.reply import ReplyParser, is_pv, parse_json
from mrdp.runtime.feeds.request import FeedRequest
from mrdp.runtime.feeds.spans import DAY_MIN, PAST_MIN, covered_until
from mrdp.runtime.feeds.two_rate import two_rate_spans


class ServiceSource:
    """`gives` is "prices", "export prices" or "forecast".

    `cache_file` opens a file by its name, and `deliver` is called when the cache has changed.
    """

    def __init__(
        self,
        definition: FeedDefinition,
        keys: FeedKeys,
        token: str,
        gives: str,
        cache_file: Callable[[str], CacheFile],
        inbox: Inbox,
        deliver: Callable[[], None],
    ) -> None:
        self.title = f"{definition['title']}'s {gives}"
        self.cache = FeedCache(cache_file(gives), is_pv=is_pv(definition))
        self._definition, self._keys, self._token, self._gives = definition, keys, token, gives
        self._inbox, self._deliver = inbox, deliver
        self._limiter_file = cache_file(f"{gives} calls")
        self._limiter = RateLimiter(definition["pace"], self._limiter_file.read(_limiter_state))
        if not self.cache.spans:
            self._limiter.forget_success()
        self._failure: str | None = None

    def refresh(self, now_s: int, clock: Clock) -> None:
        minute = now_s // 60
        if now_s >= EARLIEST_S and self._limiter.is_due(now_s, self.cache.ahead_min(minute)):
            self._limiter.record_call(now_s)
            self._limiter_file.write(self._limiter.state)
            self._call(now_s)
            self._limiter_file.write(self._limiter.state)
        title, ahead_min = self._definition["title"], self.cache.ahead_min(minute)
        problem = describe_problem(title, self._gives, self._failure, ahead_min)
        self._inbox.set_problem(self.title, problem)

    def _call(self, now_s: int) -> None:
        try:
            spans = self._download(now_s)
        except FeedError as error:
            self._limiter.record_failure(error)
            self._failure = describe_failure(error, self._token)
            return
        if self.cache.add(spans, now_s // 60):
            self._deliver()
        self._limiter.record_success()
        self._failure = None

    def _download(self, now_s: int) -> list[Span]:
        spans = self._read_pages(self._definition, now_s)
        if night := self._definition.get("night"):
            night_spans = self._read_pages({**self._definition, "path": night["path"]}, now_s)
            return sorted(two_rate_spans(spans, night_spans, night))
        return spans

    def _read_pages(self, definition: FeedDefinition, now_s: int) -> list[Span]:
        cached, minute = self.cache.spans, now_s // 60
        cached_until = covered_until(cached, cached[0][0]) if cached else 0
        from_minute = first_minute_to_request(minute, cached_until, PAST_MIN, DAY_MIN)
        request = FeedRequest(definition, self._keys, self._token, from_minute, minute)
        parser = ReplyParser(definition, self._keys)
        while True:
            status, retry_after, body = fetch(request)
            if status != 200:
                raise status_error(definition, bool(self._token), status, retry_after, body, now_s)
            if (next_url := parser.add_page(parse_json(body))) is None:
                return list(parser.spans(minute))
            request.follow(next_url)


def _limiter_state(content: Any) -> list[int]:
    called_s, wait_s, succeeded_s = map(int, content)
    return [called_s, wait_s, succeeded_s]
