"""A UART behind a half-duplex RS-485 transceiver."""

import time

import machine

from mrdp_board.clock import sleep_ms, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_FRAME_BYTES = 256


class Rs485Port:
    """With no enable pin, the transceiver has to switch its direction by itself."""

    def __init__(self, wiring: "dict[str, Any]", timeout_ms: int) -> None:
        baud, pin = wiring["baud"], wiring["enable_pin"]
        self._enable = None if pin is None else machine.Pin(pin, machine.Pin.OUT, value=0)
        self._baud, self._bits_per_byte = baud, 9 + (wiring["parity"] != "N") + wiring["stop_bits"]
        # Modbus RTU separates frames by a silence of at least 3.5 characters.
        self._gap_ms = 2 + 4000 * self._bits_per_byte // baud
        self._uart = machine.UART(
            wiring["uart"],
            baudrate=baud,
            parity={"N": None, "E": 0, "O": 1}[wiring["parity"]],
            stop=wiring["stop_bits"],
            tx=machine.Pin(wiring["tx_pin"]),
            rx=machine.Pin(wiring["rx_pin"]),
            rxbuf=2 * _LONGEST_FRAME_BYTES,
            timeout=timeout_ms,
            timeout_char=20 + self._gap_ms,
        )

    def send(self, frame: bytes) -> int:
        sleep_ms(self._gap_ms)
        uart = self._uart
        sending_us = 1_000_000 * (1 + len(frame) * self._bits_per_byte) // self._baud
        self._set_transmitting(1)
        try:
            uart.write(frame)
            since_us = time.ticks_us()  # type: ignore[attr-defined]
            uart.flush()
            # Before MicroPython 1.25, a Pico's `flush` returns while the last byte is being sent.
            while ticks_diff(time.ticks_us(), since_us) < sending_us:  # type: ignore[attr-defined]
                pass
        finally:
            self._set_transmitting(0)
        return len(frame)

    def receive(self, waits: bool) -> bytes:
        """What has arrived. If that is nothing and it `waits`, the first byte to come in time."""
        count = self._uart.any() or int(waits)
        return (count and self._uart.read(count)) or b""

    def close(self) -> None:
        """A serial line has no connection to close."""

    def _set_transmitting(self, level: int) -> None:
        if self._enable:
            self._enable.value(level)
