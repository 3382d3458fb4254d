"""The Modbus client on a board: over a TCP connection, or a UART with an RS-485 transceiver."""

import errno

from mrdp.runtime.modbus_client import ModbusClient
from mrdp_board import net
from mrdp_board.chip import watchdog
from mrdp_board.clock import sleep_ms, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RECEIVE_BYTES = 128


class ModbusBus(ModbusClient):
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._address = address = settings["address"]
        wiring = settings["rs485"]
        place = "the RS-485 line" if wiring else f"{address['host']}, port {address['port']}"
        super().__init__(address["kind"], place, settings)
        self._line = None
        self._started_ms = 0
        if wiring:
            from mrdp_board.rs485 import Rs485Port

            self._line = Rs485Port(wiring, self._timeout_ms)

    def _open(self) -> "Any":
        return self._line or net.connect(net.look_up(self._address["host"], self._address["port"]))

    def _send(self, frame: bytes) -> None:
        watchdog.check_in()  # A poll of a slow device can take longer than the watchdog allows.
        if not self._line:
            self._link.settimeout(net.TIMEOUT_S)
        net.send(self._link, frame)

    def _receive(self, wait_ms: int) -> bytes:
        if self._line:
            return self._line.receive(wait_ms > 0)
        self._link.settimeout(wait_ms / 1000)
        try:
            received: bytes = self._link.recv(_RECEIVE_BYTES)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.ETIMEDOUT):
                return b""
            raise
        if not received:
            raise OSError
        return received

    def _start_stopwatch(self) -> None:
        self._started_ms = ticks_ms()

    def _elapsed_ms(self) -> int:
        return ticks_diff(ticks_ms(), self._started_ms)

    def _sleep_ms(self, duration_ms: int) -> None:
        sleep_ms(duration_ms)
