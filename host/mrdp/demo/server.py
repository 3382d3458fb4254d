"""Serves a simulated inverter on loopback: Modbus TCP, RTU over TCP, or RTU on a terminal pair.

The framing is written here, so that it shares no mistake with the client and can go wrong on cue.
"""

import os
import selectors
import socket
import struct
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import Literal, Self

from mrdp.demo.inverter import (
    BAD_FUNCTION,
    BAD_VALUE,
    READ_HOLDING,
    READ_INPUT,
    WRITE_MANY,
    WRITE_ONE,
    Inverter,
    Refusal,
)
from mrdp.errors import DeviceError

Framing = Literal["tcp", "rtu-over-tcp", "rtu"]

_MOST_READ, _MOST_WRITTEN = 125, 123


@dataclass
class Wire:
    """What lies between a client and the inverter, with the faults that a test can switch on.

    The faults from `closes_after_reply` on concern connections and frames, so only a `Server` has
    them. A connection that is closed for being idle, or by `replies_per_connection`, is closed only
    as its next request arrives. That is the worst case: a close that was still on its way.
    """

    inverter: Inverter
    offline: bool = False  # a request is lost, and its connection closed
    mute: bool = False  # a request is lost, and the client left waiting
    loses_writes: bool = False  # the same, for writes alone
    lose_replies: int = 0  # this many are carried out, and then their connection is closed
    lose_write_replies: int = 0  # the same, for writes alone
    exception: int = 0  # the code that answers every request
    closes_after_reply: bool = False  # at once
    replies_per_connection: float = inf
    closes_after_idle_s: float = inf  # by the inverter's clock
    late_replies: int = 0  # this many RTU replies come only after the next request, on its line
    is_busy_when_late: bool = False  # and that next request is lost
    has_fixed_length: bool = False  # each TCP header gives a length of 6
    requests: int = 0
    connections: int = 0

    def reply(self, unit: int, request: bytes) -> bytes:
        """Empty for silence. Raises ConnectionResetError to close the connection."""
        self.requests += 1
        if self.offline:
            raise ConnectionResetError
        is_write = request[0] in (WRITE_ONE, WRITE_MANY)
        if self.mute or (self.loses_writes and is_write):
            return b""
        if self.exception:
            return bytes([request[0] | 0x80, self.exception])
        reply = answer(self.inverter, unit, request)
        if self.lose_replies:
            self.lose_replies -= 1
            raise ConnectionResetError
        if self.lose_write_replies and is_write:
            self.lose_write_replies -= 1
            raise ConnectionResetError
        return reply


def answer(inverter: Inverter, unit: int, request: bytes) -> bytes:
    """The reply to a function code and its data."""
    function = request[0]
    try:
        if function not in (READ_HOLDING, READ_INPUT, WRITE_ONE, WRITE_MANY):
            raise Refusal(BAD_FUNCTION)
        if len(request) < 5:
            raise Refusal(BAD_VALUE)
        address, count = struct.unpack_from(">HH", request, 1)
        if function == WRITE_ONE:
            inverter.write(unit, function, address, [count])
        elif (
            function == WRITE_MANY and 0 < count <= _MOST_WRITTEN and len(request) == 6 + 2 * count
        ):
            inverter.write(unit, function, address, struct.unpack_from(f">{count}H", request, 6))
        elif function != WRITE_MANY and 0 < count <= _MOST_READ:
            words = inverter.read(unit, function, address, count)
            return struct.pack(f">BB{count}H", function, 2 * count, *words)
        else:
            raise Refusal(BAD_VALUE)
    except Refusal as refusal:
        return bytes([function | 0x80, refusal.code])
    return request[:5]


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + crc.to_bytes(2, "little")


class _Terminal:
    """One end of a terminal pair, with the methods of a socket. `device` names the other."""

    device: str
    _ours: int
    _theirs: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise DeviceError("A simulated serial line needs Linux.")
        import tty

        # Their end stays open here too, or ours would fail whenever no client has it.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.device = os.ttyname(self._theirs)

    def fileno(self) -> int:
        return self._ours

    def recv(self, most_bytes: int) -> bytes:
        return os.read(self._ours, most_bytes)

    def sendall(self, data: bytes) -> None:
        os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


_Line = socket.socket | _Terminal


@dataclass
class _Connection:
    used_s: float
    replies: int = 0
    pending: bytearray = field(default_factory=bytearray)


class Server:
    """Serves from a thread of its own until it is closed, at `port`, or at `device` for RTU."""

    def __init__(self, inverter: Inverter, framing: Framing = "tcp", port: int = 0) -> None:
        self.wire = Wire(inverter)
        self.port = 0
        self.device = ""
        self._serve_frame = self._serve_tcp if framing == "tcp" else self._serve_rtu
        self._selector = selectors.DefaultSelector()
        self._connections: dict[_Line, _Connection] = {}
        self._late_reply = b""
        stopped, self._stopper = socket.socketpair()
        self._selector.register(stopped, selectors.EVENT_READ)
        self._closers: list[Callable[[], None]] = [self._selector.close, stopped.close]
        if framing == "rtu":
            terminal = _Terminal()
            self.device = terminal.device
            self._attend(terminal)
        else:
            listener = socket.create_server(("127.0.0.1", port))
            self.port = listener.getsockname()[1]
            self._selector.register(listener, selectors.EVENT_READ, self._accept)
            self._closers.append(listener.close)
        self._thread = threading.Thread(target=self._run, name="simulated inverter", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._thread.is_alive():
            self._stopper.close()
            self._thread.join()
            for line in self._connections:
                line.close()
            for close in self._closers:
                close()

    def _accept(self, listener: socket.socket) -> None:
        client = listener.accept()[0]
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._attend(client)

    def _attend(self, line: _Line) -> None:
        self.wire.connections += 1
        self._connections[line] = _Connection(self.wire.inverter.now_s)
        self._selector.register(line, selectors.EVENT_READ, self._receive)

    def _run(self) -> None:
        while True:
            for key, _ in self._selector.select():
                if key.data is None:
                    return
                key.data(key.fileobj)

    def _receive(self, line: _Line) -> None:
        wire, connection = self.wire, self._connections[line]
        try:
            if not (received := line.recv(4096)) or self._has_expired(connection):
                raise ConnectionResetError
            connection.pending += received
            connection.used_s = wire.inverter.now_s
            while (reply := self._serve_frame(connection.pending)) is not None:
                line.sendall(reply)
                connection.replies += bool(reply)
                if reply and wire.closes_after_reply:
                    raise ConnectionResetError
        except OSError:
            connection.pending.clear()
            if not self.device:
                self._selector.unregister(line)
                del self._connections[line]
                line.close()

    def _has_expired(self, connection: _Connection) -> bool:
        wire = self.wire
        is_idle = wire.inverter.now_s - connection.used_s >= wire.closes_after_idle_s
        return not self.device and (is_idle or connection.replies >= wire.replies_per_connection)

    def _serve_tcp(self, pending: bytearray) -> bytes | None:
        """Take one request off what has come, and reply. None until a request is whole."""
        if len(pending) < 8 or len(pending) < (end := 6 + int.from_bytes(pending[4:6])):
            return None
        if end < 8:
            raise ConnectionResetError
        frame = bytes(pending[:end])
        del pending[:end]
        reply = self.wire.reply(frame[6], frame[7:])
        length = 6 if self.wire.has_fixed_length else len(reply) + 1
        return reply and frame[:4] + length.to_bytes(2) + frame[6:7] + reply

    def _serve_rtu(self, pending: bytearray) -> bytes | None:
        if len(pending) < 8:
            return None
        end = 9 + pending[6] if pending[1] == WRITE_MANY else 8
        if len(pending) < end:
            return None
        frame = bytes(pending[:end])
        pending.clear()
        if _with_crc(frame[:-2]) != frame:
            return None
        late_reply, self._late_reply = self._late_reply, b""
        if late_reply and self.wire.is_busy_when_late:
            return late_reply
        reply = self.wire.reply(frame[0], frame[1:-2])
        reply = reply and _with_crc(frame[:1] + reply)
        if reply and self.wire.late_replies:
            self.wire.late_replies -= 1
            self._late_reply, reply = reply, b""
        return late_reply + reply
