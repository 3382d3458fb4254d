"""An HTTP request as bytes, and its reply into a file. No error of its repeats the URL."""

from mrdp.runtime.feeds.errors import ReplyError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mrdp.runtime.feeds.request import Request
    from mrdp_board.feeds.link import Link
    from mrdp_board.feeds.service import Waits

MAX_REPLY_BYTES = 100_000

_PART_BYTES = 256
_LONGEST_LINE_BYTES = 80  # The headers that matter are short.


def encoded(request: "Request") -> tuple[tuple[str, int, bool], bytes]:
    """The host, the port and whether they take TLS; and what to send them."""
    scheme, _, place, target = (request.url + "/" * (request.url.count("/") < 3)).split("/", 3)
    if any(" " in part or "\r" in part or "\n" in part for part in (place, target)):
        raise ReplyError("its next page is at an address that cannot be read")
    body = (request.body or "").encode()
    lines = [f"{'POST' if body else 'GET'} /{target} HTTP/1.1", "Host: " + place]
    lines += [name + ": " + value for name, value in request.headers.items()]
    # A compressed reply would need a large window.
    lines += ["Accept-Encoding: identity", "Connection: close"]
    lines += [f"Content-Length: {len(body)}"] * bool(body)
    host, _, port = place.partition(":")
    is_secure = scheme == "https:"
    message = "\r\n".join(lines).encode() + b"\r\n\r\n" + body
    return (host, int(port or (443 if is_secure else 80)), is_secure), message


def receive(link: "Link", path: str) -> "Waits[tuple[int, int | None]]":
    """The status, and any seconds that the service asks us to wait. Bad form is a ValueError."""
    version, status = (yield from _line(link)).split()[:2]
    if not version.startswith(b"http/"):
        raise ValueError
    length, wait_s, is_chunked = None, None, False
    while line := (yield from _line(link)):
        name, _, value = line.partition(b":")
        if name == b"content-length":
            length = int(value)
        elif name == b"retry-after" and value.strip().isdigit():
            wait_s = int(value)
        elif name == b"transfer-encoding":
            is_chunked = b"chunked" in value
    with open(path, "wb") as file:
        if not is_chunked:
            yield from _copy(link, file, length)
        while is_chunked and (length := int((yield from _line(link)).split(b";")[0], 16)):
            yield from _copy(link, file, length)
            yield from _line(link)
    return int(status), wait_s


def _copy(link: "Link", file: "Any", length: int | None) -> "Waits[None]":
    """With no length, up to the end."""
    part, taken = memoryview(bytearray(_PART_BYTES)), 0
    while length is None or taken < length:
        count = yield from link.readinto(part if length is None else part[: length - taken])
        if not count:
            if length is None:
                return
            raise ValueError
        taken += file.write(part[:count])
        if file.tell() > MAX_REPLY_BYTES:
            raise ReplyError("its reply is too large for a board")


def _line(link: "Link") -> "Waits[bytes]":
    """Its start, in lower case."""
    line, byte = bytearray(), bytearray(1)
    while byte != b"\n":
        if not (yield from link.readinto(byte)):
            raise ValueError
        if len(line) < _LONGEST_LINE_BYTES:
            line += byte
    return bytes(line).strip().lower()
