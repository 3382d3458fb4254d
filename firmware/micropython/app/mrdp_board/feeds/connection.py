"""A TCP or TLS connection to a feed. It yields instead of blocking, and has one deadline."""

from mrdp.runtime.feeds.errors import FeedError, UnreachableError
from mrdp_board import net
from mrdp_board.clock import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import Any, TypeVar

    Result = TypeVar("Result")
    Coroutine = Generator[None, None, Result]  # It yields wherever the inverter may be polled.
    Endpoint = tuple[str, int, bool]  # A host, a port, and whether to use TLS


class FeedConnection:
    """`deadline_ms` is in the ticks of `time.ticks_ms`."""

    def __init__(self, deadline_ms: int) -> None:
        self._deadline_ms = deadline_ms
        self._socket: Any = None
        self._stream: Any = None

    def send(
        self, endpoint: "Endpoint", message: bytes, root_offsets: list[int]
    ) -> "Coroutine[None]":
        """Connects and sends. A failed handshake is tried once more if other roots may fit."""
        host, port, is_secure = endpoint
        if not is_secure:
            self._connect(host, port)
            yield from self._transfer(self._socket.write, message, True)
            return
        from mrdp_board.feeds.trust import TlsSession

        for is_last in (False, True):
            yield  # A handshake blocks for many seconds, so allow a poll before it and after it.
            session = TlsSession(root_offsets)
            self._connect(host, port)
            try:
                self._stream = session.wrap(self._socket, host)
                # Nothing is sent until the handshake has checked the server's certificate.
                yield from self._transfer(session.write, message, True)
                yield
                return
            except (OSError, ValueError) as error:
                self.close()
                if is_last or not session.choose_other_roots():
                    raise session.explain(error) from None

    def readinto(self, buffer: "Any") -> "Coroutine[int]":
        """Returns the number of bytes read, which is zero at the end of the stream."""
        return self._transfer(self._stream.readinto, buffer, False)

    def close(self) -> None:
        for each in (self._stream, self._socket):
            if each:
                each.close()
        self._stream = self._socket = None

    def _connect(self, host: str, port: int) -> None:
        try:
            self._stream = self._socket = net.connect(net.look_up(host, port))
        except OSError:
            raise UnreachableError("it cannot be reached") from None
        self._socket.setblocking(False)

    def _transfer(
        self, operation: "Callable[[Any], int | None]", data: "Any", needs_all: bool
    ) -> "Coroutine[int]":
        """Reads or writes. The deadline is checked before each yield, as a handshake is slow."""
        while True:
            count = operation(data)
            if ticks_diff(self._deadline_ms, ticks_ms()) <= 0:
                raise FeedError("it did not answer within the minute")
            if count is None:
                yield
            elif needs_all and count < len(data):
                data = data[count:]
            else:
                return count
