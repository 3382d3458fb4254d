"""A connection to a feed that never blocks on the network, and has one deadline."""

from mrdp.runtime.feeds.errors import ReplyError, UnreachedError
from mrdp_board import net
from mrdp_board.clock import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from mrdp_board.feeds.service import Waits


class Link:
    """`until_ms` is the deadline, in ticks."""

    def __init__(self, until_ms: int) -> None:
        self._until_ms = until_ms
        self._socket: Any = None
        self._stream: Any = None

    def send(self, place: tuple[str, int, bool], message: bytes, roots: list[int]) -> "Waits[None]":
        """To a host and a port, with TLS or without. `roots` is as for `Trust`."""
        host, port, is_secure = place
        if not is_secure:
            self._connect(host, port)
            yield from self._move(self._socket.write, message, True)
            return
        from mrdp_board.feeds.trust import Trust

        for is_last in (False, True):
            trust = Trust(roots)
            self._connect(host, port)
            try:
                self._stream = trust.wrap(self._socket, host)
                # The handshake comes first, so a stranger hears none of it.
                yield from self._move(trust.write, message, True)
                return
            except (OSError, ValueError) as error:
                self.close()
                if is_last or not trust.choose_again():
                    raise trust.blame(error) from None

    def readinto(self, buffer: "Any") -> "Waits[int]":
        """Zero at the end."""
        return self._move(self._stream.readinto, buffer, False)

    def close(self) -> None:
        for each in (self._stream, self._socket):
            if each:
                each.close()
        self._stream = self._socket = None

    def _connect(self, host: str, port: int) -> None:
        try:
            self._stream = self._socket = net.connect(host, port)
        except OSError:
            raise UnreachedError("it cannot be reached") from None
        self._socket.setblocking(False)

    def _move(self, move: "Callable[[Any], int | None]", data: "Any", whole: bool) -> "Waits[int]":
        """It never yields past the deadline, however long a handshake's sums have taken."""
        while True:
            count = move(data)
            if ticks_diff(self._until_ms, ticks_ms()) <= 0:
                raise ReplyError("it did not answer within the minute")
            if count is None:
                yield
            elif whole and count < len(data):
                data = data[count:]
            else:
                return count
