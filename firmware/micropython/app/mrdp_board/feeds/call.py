"""One call to a feed. Code is borrowed for each part of it, as a handshake needs most of the RAM.

For the same reason, each page goes by way of a file.
"""

from mrdp.runtime.feeds.errors import TOO_MANY_CALLS, BarredError, ReplyError
from mrdp_board import files
from mrdp_board.clock import ticks_add, ticks_ms
from mrdp_board.feeds.service import WEATHER, Source, small
from mrdp_board.temporary_import import TemporaryImport

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mrdp_core import Controller

    from mrdp.runtime.feeds.reply import Reply
    from mrdp_board.feeds.service import Waits

_PAGE_PATH = "state/page.json"
_REFUSAL_BYTES = 1024
_LAST_SECOND = 55  # The next minute's step needs the room that a call takes.


def call(source: Source, controller: "Controller", utc_s: int, minute: int) -> "Waits[None]":
    """Files what the feed says, or raises `ReplyError`."""
    reply = yield from _read(source, utc_s, minute)
    from mrdp_board.feeds import cache as books

    if source.name == WEATHER:
        source.until_minute = books.add_weather(reply.spans(minute), controller, minute)
    else:
        source.until_minute = books.add_prices(reply.spans(minute), source, minute)


def _read(source: Source, utc_s: int, minute: int) -> "Waits[Reply]":
    reply = None
    pages: list[str] = []
    until_ms = ticks_add(ticks_ms(), 1000 * (_LAST_SECOND - small(utc_s % 60)))
    while True:
        with TemporaryImport():
            place, message = _request(source, pages, minute)
        with TemporaryImport():
            status, wait_s = yield from _download(place, message, source.roots, until_ms)
        if status != 200:
            raise _refusal(source, status, wait_s, utc_s)
        reply = reply or _reply(source)
        with TemporaryImport():
            following = _read_page(reply)
        if following is None:
            return reply
        pages.append(following)


def _token(source: Source) -> str:
    token: str = (files.read_json("site/secrets.json") or {}).get(source.name, "")
    return token


def _request(source: Source, pages: list[str], minute: int) -> "tuple[Any, bytes]":
    from mrdp.runtime.feeds.request import Request
    from mrdp_board.feeds.http import encoded

    feed, keys = files.read_json(f"site/{source.name}.json")
    # A week's rows do not fit. A guess needs one whole day of prices, and the weather no past.
    past_min = 0 if source.name == WEATHER or source.until_minute > minute else 1440
    request = Request(feed, keys, _token(source), minute - past_min, minute)
    for page_url in pages:
        request.turn_to(page_url)
    return encoded(request)


def _download(
    place: "Any", message: bytes, roots: list[int], until_ms: int
) -> "Waits[tuple[int, int | None]]":
    from mrdp_board.feeds.link import Link

    link = Link(until_ms)
    try:
        yield from link.send(place, message, roots)
        from mrdp_board.feeds.http import receive

        return (yield from receive(link, _PAGE_PATH))
    except (OSError, ValueError):
        raise ReplyError("its reply broke off") from None
    finally:
        link.close()


def _reply(source: Source) -> "Reply":
    from mrdp.runtime.feeds.reply import Reply

    return Reply(*files.read_json(f"site/{source.name}.json"))


def _read_page(reply: "Reply") -> str | None:
    from mrdp_board.feeds.document import document

    with open(_PAGE_PATH, "rb") as file:
        return reply.add_page(document(file))


def _refusal(source: Source, status: int, wait_s: int | None, utc_s: int) -> ReplyError:
    from mrdp.runtime.feeds.reply import refusal, retry_at_s

    feed, keys = files.read_json(f"site/{source.name}.json")
    with open(_PAGE_PATH, "rb") as file:
        body = file.read(_REFUSAL_BYTES)
    if status == TOO_MANY_CALLS:
        at_s = retry_at_s(feed, body)
        return BarredError(wait_s if at_s is None else at_s - utc_s)
    return refusal(feed, keys, bool(_token(source)), status, body)
