"""One call to a feed.

A TLS handshake needs most of the heap. So the code for each stage is imported only while it runs,
the feed's definition is read anew by each stage, and each page of the reply goes through a file.
"""

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.policy import describe_failure, first_minute_to_request
from mrdp.runtime.feeds.spans import DAY_MIN
from mrdp_board import files
from mrdp_board.clock import ticks_add, ticks_ms
from mrdp_board.feeds.state import WEATHER, FeedState
from mrdp_board.temporary_import import TemporaryImport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp_core import Controller

    from mrdp.feed_schema import FeedApi, FeedKeys
    from mrdp.runtime.feeds.reply import ReplyParser
    from mrdp_board.feeds.connection import Coroutine, Endpoint

_MAX_ERROR_BODY_BYTES = 1024


def call(
    feed: FeedState, controller: "Controller", utc_s: int, minute: int, limit_s: int
) -> "Coroutine[None]":
    """Stores the feed's values. Raises `FeedError`, or `OSError` if the flash is full."""
    deadline_ms = ticks_add(ticks_ms(), 1000 * limit_s)
    parser = yield from _read_pages(feed, False, utc_s, minute, deadline_ms)
    spans = parser.spans(minute)
    if "night" in _read_definition(feed)[0]:
        parser = yield from _read_pages(feed, True, utc_s, minute, deadline_ms)
        from mrdp.runtime.feeds.two_rate import two_rate_spans

        spans = two_rate_spans(spans, parser.spans(minute), _read_definition(feed)[0]["night"])
    from mrdp_board.feeds import cache

    if feed.name == WEATHER:
        feed.until_minute = cache.add_weather(spans, controller, minute)
    else:
        feed.until_minute = cache.add_prices(spans, feed, minute)


def _read_pages(
    feed: FeedState, is_night: bool, utc_s: int, minute: int, deadline_ms: int
) -> "Coroutine[ReplyParser]":
    parser = None
    next_urls: list[str] = []
    while True:
        with TemporaryImport():
            endpoint, message = _encode_request(feed, is_night, next_urls, minute)
        with TemporaryImport():
            status, retry_after = yield from _download(feed, endpoint, message, deadline_ms)
        yield  # Storing the reply took time, and so will reading it.
        if status != 200:
            raise _status_error(feed, status, retry_after, utc_s)
        parser = parser or _new_parser(feed)
        with TemporaryImport():
            next_url = _parse_page(feed, parser)
        if next_url is None:
            return parser
        next_urls.append(next_url)


def _read_definition(feed: FeedState) -> "tuple[FeedApi, FeedKeys]":
    api, keys = files.read_json(f"site/{feed.name}.json")
    return api, keys


def _encode_request(
    feed: FeedState, is_night: bool, next_urls: list[str], minute: int
) -> "tuple[Endpoint, bytes]":
    from mrdp.runtime.feeds.request import FeedRequest
    from mrdp_board.feeds.http import encode_request

    # A week of rows does not fit. The price forecast needs one past day, and the weather none.
    max_past_min = 0 if feed.name == WEATHER else DAY_MIN
    from_minute = first_minute_to_request(minute, feed.until_minute, max_past_min)
    api, keys = _read_definition(feed)
    if is_night:
        api["path"] = api["night"]["path"]
    request = FeedRequest(api, keys, files.read_secret(feed.name), from_minute, minute)
    for url in next_urls:
        request.follow(url)
    return encode_request(request)


def _download(
    feed: FeedState, endpoint: "Endpoint", message: bytes, deadline_ms: int
) -> "Coroutine[tuple[int, str]]":
    from mrdp_board.feeds.connection import FeedConnection

    connection = FeedConnection(deadline_ms)
    try:
        yield from connection.send(endpoint, message, feed.root_offsets)
        from mrdp_board.feeds.http import receive_response

        return (yield from receive_response(connection, files.PAGE_PATH))
    except (OSError, ValueError) as error:
        if isinstance(error, OSError) and error.errno == files.NO_SPACE:
            raise
        raise FeedError("its reply broke off") from None
    finally:
        connection.close()


def _new_parser(feed: FeedState) -> "ReplyParser":
    from mrdp.runtime.feeds.reply import ReplyParser

    return ReplyParser(*_read_definition(feed))


def _parse_page(feed: FeedState, parser: "ReplyParser") -> str | None:
    from mrdp_board.feeds.json_file import load_json

    try:
        with open(files.PAGE_PATH, "rb") as file:
            return parser.add_page(load_json(file))
    except FeedError as error:
        raise FeedError(describe_failure(error, files.read_secret(feed.name))) from None


def _status_error(feed: FeedState, status: int, retry_after: str, utc_s: int) -> FeedError:
    from mrdp.runtime.feeds.http_status import status_error

    with open(files.PAGE_PATH, "rb") as file:
        body = file.read(_MAX_ERROR_BODY_BYTES)
    api, has_token = _read_definition(feed)[0], bool(files.read_secret(feed.name))
    return status_error(api, has_token, status, retry_after, body, utc_s)
