"""Modbus TCP, RTU through a TCP gateway, and RTU on a UART with an RS-485 driver."""

import struct

from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp_board import net
from mrdp_board.clock import sleep_ms, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mrdp_board.rs485 import Rs485Port

_WRITE_ONE, _REFUSAL = 6, 0x80


class ModbusBus(Bus):
    """Connects when it is used. It never repeats a request, as a write may be counted."""

    def __init__(self, address: "dict[str, Any]", pause_ms: int, line: "Rs485Port | None") -> None:
        self._host, self._port = address["host"], address["port"]
        self._place = "the RS-485 line" if line else f"{self._host}, port {self._port}"
        self._is_rtu = address["kind"] != "tcp"
        self._line = line
        self._link: Any = None
        self._pause_ms = pause_ms
        self._used_ms = self._serial = 0

    def read(self, unit: int, function: int, address: int, count: int) -> list[int]:
        reply = self._ask(unit, struct.pack(">BHH", function, address, count), 2 + 2 * count)
        if reply[1] != 2 * count:
            raise self._failed("a reply of the wrong length")
        return list(struct.unpack_from(f">{count}H", reply, 2))

    def write(self, unit: int, function: int, address: int, words: list[int]) -> None:
        request = struct.pack(">BH", function, address)
        if function != _WRITE_ONE:
            request += struct.pack(">HB", len(words), 2 * len(words))
        reply = self._ask(unit, request + struct.pack(f">{len(words)}H", *words), 5)
        if reply[:3] != request[:3]:
            raise self._failed("a reply to another request")

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def _ask(self, unit: int, request: bytes, reply_bytes: int) -> bytes:
        if self._link is None:
            try:
                self._link = self._line or net.connect(self._host, self._port)
            except OSError:
                raise LinkError(f"no connection to {self._place}") from None
            self._used_ms = ticks_ms()
        if 0 <= ticks_diff(ticks_ms(), self._used_ms) < self._pause_ms:
            sleep_ms(self._pause_ms)
        try:
            exchange = self._exchange_rtu if self._is_rtu else self._exchange_tcp
            reply = exchange(unit, request, reply_bytes)
        except OSError:
            raise self._failed("no answer") from None
        self._used_ms = ticks_ms()
        if len(reply) == 2 and reply[0] == request[0] | _REFUSAL:
            raise RefusedError(reply[1])
        if len(reply) != reply_bytes or reply[0] != request[0]:
            raise self._failed("a reply to another request")
        return reply

    def _exchange_tcp(self, unit: int, request: bytes, reply_bytes: int) -> bytes:
        self._serial = (self._serial + 1) & 0xFFFF
        net.send(
            self._link, struct.pack(">HHHB", self._serial, 0, 1 + len(request), unit) + request
        )
        serial, protocol, length, sender = struct.unpack(">HHHB", self._take(7))
        if (serial, protocol, sender) != (self._serial, 0, unit) or length - 1 > reply_bytes:
            raise self._failed("a reply to another request")
        return self._take(length - 1)

    def _exchange_rtu(self, unit: int, request: bytes, reply_bytes: int) -> bytes:
        net.send(self._link, _with_crc(bytes([unit]) + request))
        frame = self._take(2)
        frame += self._take(3 if frame[1] & _REFUSAL else reply_bytes + 1)
        if frame[0] != unit or frame != _with_crc(frame[:-2]):
            raise self._failed("a damaged reply")
        return frame[1:-2]

    def _take(self, count: int) -> bytes:
        taken, since_ms = b"", ticks_ms()
        while len(taken) < count:
            part = self._link.recv(count - len(taken))
            if not part or ticks_diff(ticks_ms(), since_ms) > 1000 * net.TIMEOUT_S:
                raise OSError
            taken += part
        return taken

    def _failed(self, what: str) -> LinkError:
        """Hangs up, or a late reply could be taken for that of the next request."""
        self.close()
        return LinkError(f"{what} from {self._place}")


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return frame + struct.pack("<H", crc)
