"""The watchdog and the LED. On the unix port there is neither."""

import machine

from mrdp_board.clock import sleep_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAX_STALL_S = 90
_NEVER_MS = 1_000_000_000
_RP2_ENABLE = 1 << 30  # The enable bit of a Pico's watchdog control register
_ON_MS, _OFF_MS = 50, 250


class _Watchdog:
    """Resets the chip if the main loop has not called `check_in` for 90 seconds.

    A DNS lookup or a silent inverter can block for longer than the hardware watchdog's longest
    time-out. So a timer feeds the hardware watchdog, and stops when the 90 seconds have passed.
    """

    def __init__(self) -> None:
        self._left_s = _MAX_STALL_S
        self._timeout_ms = 0

    def start(self, chip: "dict[str, Any]") -> None:
        if "timer" in chip:
            self._timeout_ms, self._control_register = chip["watchdog_ms"], chip["watchdog_control"]
            self.arm()
            self._timer = machine.Timer(chip["timer"])
            self._timer.init(mode=machine.Timer.PERIODIC, period=1000, callback=self._feed)

    def check_in(self) -> None:
        self._left_s = _MAX_STALL_S

    def arm(self) -> None:
        if self._timeout_ms:
            self._hardware = machine.WDT(timeout=self._timeout_ms)

    def disarm(self) -> None:
        """MicroPython cannot stop a watchdog, so clear its enable bit or set a huge time-out."""
        if self._timeout_ms and self._control_register:
            machine.mem32[self._control_register] &= ~_RP2_ENABLE
        elif self._timeout_ms:
            machine.WDT(timeout=_NEVER_MS)

    def _feed(self, _: object) -> None:
        if self._left_s:
            self._left_s -= 1
            self._hardware.feed()


watchdog = _Watchdog()  # There is one for the whole program.


class Led:
    def __init__(self, chip: "dict[str, Any]") -> None:
        pin = chip.get("led_pin")
        self._pin = None if pin is None else machine.Pin(pin, machine.Pin.OUT)

    def flash(self, count: int) -> None:
        if self._pin is None:
            return
        for _ in range(count):
            self._pin.value(1)
            sleep_ms(_ON_MS)
            self._pin.value(0)
            sleep_ms(_OFF_MS)
