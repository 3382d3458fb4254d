"""The Modbus client on a computer: over a TCP connection or a serial port."""

import socket
import time

import serial

from mrdp.live.timer import Timer
from mrdp.runtime.modbus_client import ModbusClient
from mrdp.site.address import Address

_CONNECT_TIMEOUT_S = 3
_LONGEST_FRAME_BYTES = 260
_GAP_BITS = 42  # RTU separates frames by a silence of 3.5 characters, each of up to 12 bits.


class ModbusBus(ModbusClient):
    """`port` is used if the address has none. `timing` is from `modbus_timing`."""

    def __init__(self, address: Address, port: int, timing: dict[str, int], timer: Timer) -> None:
        self._address, self._port, self._timer = address, address.port or port, timer
        self._started_s = 0.0
        place = address.place if address.kind == "rtu" else f"{address.place}, port {self._port}"
        super().__init__(address.kind, place, timing)

    def _open(self) -> socket.socket | serial.Serial:
        address = self._address
        try:
            if address.kind != "rtu":
                return socket.create_connection((address.place, self._port), _CONNECT_TIMEOUT_S)
            return serial.Serial(
                address.place,
                baudrate=address.baud,
                parity=address.parity,
                stopbits=address.stop_bits,
                timeout=self._timeout_ms / 1000,
                write_timeout=self._timeout_ms / 1000,
                exclusive=True,
            )
        except Exception as error:  # A port's settings or a host's name may raise other errors.
            raise OSError from error

    def _send(self, frame: bytes) -> None:
        if self._kind == "rtu":
            time.sleep(_GAP_BITS / self._address.baud)
            self._link.write(frame)
        else:
            self._link.sendall(frame)

    def _receive(self, wait_ms: int) -> bytes:
        link = self._link
        if self._kind == "rtu":
            return bytes(link.read(link.in_waiting or (1 if wait_ms else 0)))
        link.settimeout(wait_ms / 1000)
        try:
            received: bytes = link.recv(_LONGEST_FRAME_BYTES)
        except (TimeoutError, BlockingIOError):
            return b""
        if not received:
            raise ConnectionResetError
        return received

    def _start_stopwatch(self) -> None:
        self._started_s = self._timer.steady_s()

    def _elapsed_ms(self) -> int:
        return int(1000 * (self._timer.steady_s() - self._started_s))

    def _sleep_ms(self, duration_ms: int) -> None:
        self._timer.sleep(duration_ms / 1000)
