"""A Modbus client for TCP and RTU: framing, pauses, reconnection, and discarding late replies.

The computer and the board each have a subclass, which supplies the link and the clock.
"""

import struct

from mrdp.runtime.drivers.interface import LinkError, NoConnectionError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WRITE_ONE, _REFUSAL = 6, 0x80
_FIXED_LENGTH = 6  # Some GoodWe dongles put this in every TCP header, whatever follows it.
_IDLE_MS = 3000  # A device may be about to close a connection that has been idle for this long.
_PROBES = 5  # A device should answer or refuse a probe. One that ignores this many is read without.


class ModbusClient(Bus):
    """Connects when it is used. `kind` is that of the inverter's address.

    Some devices close the connection after each reply, or when it is idle. A read that meets such a
    close is repeated on a new connection. A write is never repeated, as it may have been carried
    out and is counted against a budget. So a write gets a new connection, unless the device has
    just shown that it keeps this one open.

    An RTU reply does not say which request it answers. So once a request has gone unanswered, the
    next read is preceded by a probe: the same read with another length. A device answers in order,
    so a late reply comes before the probe's reply or is taken for it. Both are discarded.
    """

    def __init__(self, kind: str, place: str, timing: "dict[str, Any]") -> None:
        self._kind, self._place = kind, place
        self._pause_ms = timing["pause_ms"]
        # The settings that release 25b7e3c gave a board have only `pause_ms`.
        self._connect_pause_ms = max(self._pause_ms, timing.get("connect_pause_ms", 0))
        self._timeout_ms: int = timing.get("reply_timeout_ms", 3000)
        self._link: Any = None
        self._stays_open = False
        self._transaction = 0
        self._probes_left = 0  # Above zero while a late reply may come

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        probes_left = self._probes_left
        if probes_left:
            try:
                self._read(unit, function, address, 2 if count == 1 else 1, False)
            finally:
                self._probes_left = probes_left - 1
        self._probes_left = 0
        reply = _unless_refused(self._read(unit, function, address, count, probes_left > 0))
        return list(struct.unpack_from(f">{count}H", reply, 2))

    def write(self, unit: int, function: int, address: int, words: list[int]) -> None:
        request = struct.pack(">BH", function, address)
        if function != _WRITE_ONE:
            request += struct.pack(">HB", len(words), 2 * len(words))
        request += struct.pack(f">{len(words)}H", *words)
        if self._kind != "rtu" and not (self._stays_open and 0 <= self._elapsed_ms() < _IDLE_MS):
            self.close()
        # A reply echoes the address, and then the value or count, which can tell a late one apart.
        is_wary = self._probes_left > 0
        _unless_refused(self._ask(unit, request, request[: 5 if is_wary else 3], 5, is_wary))

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def _open(self) -> "Any":
        """Returns a link, which has a method `close`."""
        raise NotImplementedError

    def _send(self, frame: bytes) -> None:
        raise NotImplementedError

    def _receive(self, wait_ms: int) -> bytes:
        """Whatever arrives first, or nothing. Raises `OSError` if the link has been closed."""
        raise NotImplementedError

    def _start_stopwatch(self) -> None:
        raise NotImplementedError

    def _elapsed_ms(self) -> int:
        """The stopwatch's time. On a board it may be negative after days, as the clock wraps."""
        raise NotImplementedError

    def _sleep_ms(self, duration_ms: int) -> None:
        raise NotImplementedError

    def _read(self, unit: int, function: int, address: int, count: int, is_wary: bool) -> bytes:
        request = struct.pack(">BHH", function, address, count)
        return self._ask(unit, request, bytes([function, 2 * count]), 2 + 2 * count, is_wary)

    def _ask(self, unit: int, request: bytes, start: bytes, size: int, is_wary: bool) -> bytes:
        """Returns a refusal, or the reply that begins with `start` and has `size` bytes.

        With `is_wary`, a refusal may be a late one, so it counts only if no reply follows it.
        """
        while True:
            is_reused = self._prepare_link()
            try:
                if self._kind == "tcp":
                    reply = self._exchange_tcp(unit, request, start, size)
                else:
                    reply = self._exchange_rtu(unit, request, start, size, is_wary)
            except OSError:
                error = self._failed("no answer")
                if not is_reused or request[0] >= _WRITE_ONE or self._kind == "rtu":
                    raise error from None
            else:
                self._stays_open = self._stays_open or is_reused
                self._start_stopwatch()
                return reply

    def _prepare_link(self) -> bool:
        """Connects if need be, and waits out the pause. Returns whether the link is an old one."""
        if self._link:
            if 0 <= (elapsed_ms := self._elapsed_ms()) < self._pause_ms:
                self._sleep_ms(self._pause_ms - elapsed_ms)
            try:
                self._receive(0)  # Notices a close, and discards what nobody asked for.
            except OSError:
                self._stays_open = False
                self.close()
            else:
                return True
        try:
            self._link = self._open()
        except OSError:
            raise NoConnectionError(f"no connection to {self._place}") from None
        if self._connect_pause_ms:
            self._sleep_ms(self._connect_pause_ms)
        return False

    def _exchange_tcp(self, unit: int, request: bytes, start: bytes, size: int) -> bytes:
        self._transaction = (self._transaction + 1) & 0xFFFF
        header = struct.pack(">HHHB", self._transaction, 0, 1 + len(request), unit)
        self._send(header + request)
        self._start_stopwatch()
        frame = b""
        while len(frame) < 7 + size:
            if not (part := self._receive_in_time()):
                raise self._failed("no answer")
            frame += part
            if len(frame) > 7 and frame[7] == request[0] | _REFUSAL:
                start, size = b"", 2
            if len(frame) > 8 and frame[5] not in (1 + size, _FIXED_LENGTH):
                raise self._failed("a reply of the wrong length")
        if frame[:4] != header[:4] or not frame.startswith(header[6:] + start, 6):
            raise self._failed("a reply to another request")
        return frame[7 : 7 + size]

    def _exchange_rtu(
        self, unit: int, request: bytes, start: bytes, size: int, is_wary: bool
    ) -> bytes:
        probes_left, self._probes_left = self._probes_left, _PROBES  # Until a reply has come
        sender = bytes([unit])
        self._send(_with_crc(sender + request))
        self._start_stopwatch()
        heard = reply = refusal = b""
        while not reply and (is_wary or not refusal) and (part := self._receive_in_time()):
            heard = heard[-2 - size :] + part
            reply = _find_rtu(heard, sender + start, size)
            refusal = _find_rtu(heard, bytes([unit, request[0] | _REFUSAL]), 2) or refusal
        if not (reply or refusal):
            raise self._failed("a damaged or late reply" if heard else "no answer")
        self._probes_left = probes_left
        return reply or refusal

    def _receive_in_time(self) -> bytes:
        left_ms = self._timeout_ms - self._elapsed_ms()
        return self._receive(left_ms) if left_ms > 0 else b""

    def _failed(self, what: str) -> LinkError:
        """Closes the link, as the other end may no longer know of it."""
        self._stays_open = False
        self.close()
        return LinkError(f"{what} from {self._place}")


def _unless_refused(reply: bytes) -> bytes:
    if reply[0] & _REFUSAL:
        raise RefusedError(reply[1])
    return reply


def _find_rtu(heard: bytes, start: bytes, size: int) -> bytes:
    """The `size` bytes inside the first valid frame that begins with `start`, or nothing."""
    at = heard.find(start)
    while 0 <= at <= len(heard) - size - 3:
        if heard.startswith(_with_crc(heard[at : at + 1 + size]), at):
            return heard[at + 1 : at + 1 + size]
        at = heard.find(start, at + 1)
    return b""


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + struct.pack("<H", crc)
