"""Encodes an HTTP request, and writes the response to a file. No error quotes the URL."""

from mrdp.runtime.feeds.errors import FeedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mrdp.runtime.feeds.request import FeedRequest
    from mrdp_board.feeds.connection import Coroutine, Endpoint, FeedConnection

MAX_REPLY_BYTES = 100_000

_PART_BYTES = 256
_LONGEST_LINE_BYTES = 80  # The headers that matter are short.


def encode_request(request: "FeedRequest") -> "tuple[Endpoint, bytes]":
    """Returns where to connect, and what to send."""
    scheme, _, authority, target = (request.url + "/" * (request.url.count("/") < 3)).split("/", 3)
    if any(" " in part or "\r" in part or "\n" in part for part in (authority, target)):
        raise FeedError("its next page is at an address that cannot be read")
    body = (request.body or "").encode()
    lines = [f"{'POST' if body else 'GET'} /{target} HTTP/1.1", "Host: " + authority]
    lines += [name + ": " + value for name, value in request.headers.items()]
    # A compressed reply would need a large buffer to unpack.
    lines += ["Accept-Encoding: identity", "Connection: close"]
    lines += [f"Content-Length: {len(body)}"] * bool(body)
    host, _, port = authority.partition(":")
    is_secure = scheme == "https:"
    message = "\r\n".join(lines).encode() + b"\r\n\r\n" + body
    return (host, int(port or (443 if is_secure else 80)), is_secure), message


def receive_response(connection: "FeedConnection", path: str) -> "Coroutine[tuple[int, str]]":
    """Returns the status and the Retry-After header. A malformed response is a ValueError."""
    version, status = (yield from _read_line(connection)).split()[:2]
    if not version.startswith(b"http/"):
        raise ValueError
    length, retry_after, is_chunked = None, "", False
    while line := (yield from _read_line(connection)):
        name, _, value = line.partition(b":")
        if name == b"content-length":
            length = int(value)
        elif name == b"retry-after":
            retry_after = value.strip().decode()
        elif name == b"transfer-encoding":
            is_chunked = b"chunked" in value
    with open(path, "wb") as file:
        if not is_chunked:
            yield from _copy(connection, file, length)
        while is_chunked and (
            length := int((yield from _read_line(connection)).split(b";")[0], 16)
        ):
            yield from _copy(connection, file, length)
            yield from _read_line(connection)
    return int(status), retry_after


def _copy(connection: "FeedConnection", file: "Any", length: int | None) -> "Coroutine[None]":
    """Copies `length` bytes or, with no length, all until the connection closes."""
    part, copied = memoryview(bytearray(_PART_BYTES)), 0
    while length is None or copied < length:
        count = yield from connection.readinto(part if length is None else part[: length - copied])
        if not count:
            if length is None:
                return
            raise ValueError
        copied += file.write(part[:count])
        if file.tell() > MAX_REPLY_BYTES:
            raise FeedError("its reply is too large for a board")


def _read_line(connection: "FeedConnection") -> "Coroutine[bytes]":
    """Reads a whole line, and returns its first 80 bytes in lower case."""
    line, byte = bytearray(), bytearray(1)
    while byte != b"\n":
        if not (yield from connection.readinto(byte)):
            raise ValueError
        if len(line) < _LONGEST_LINE_BYTES:
            line += byte
    return bytes(line).strip().lower()
