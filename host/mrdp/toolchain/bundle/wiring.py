"""Each chip's watchdog, timer and pins, and the site's choice among the pins."""

from dataclasses import dataclass
from typing import Any

from mrdp.errors import InputError
from mrdp.site.address import Address
from mrdp.site.board import BoardSettings


@dataclass(frozen=True)
class _Chip:
    timer: int
    watchdog_ms: int
    # The register that disables the watchdog. An ESP32 has none, and gets a long time-out instead.
    watchdog_control: int | None
    led_pin: str | None
    free_pins: tuple[int, ...]
    rs485_pins: tuple[int, int, int]
    uart: int | None  # None if the choice of pins determines the UART.


_PICO_PINS = (*range(23), 26, 27, 28)
# A Pico's watchdog lasts 8.3 s at most. An ESP32's must be long, as no timer runs during a DNS
# look-up.
_CHIPS = {
    "pico-w": _Chip(-1, 8300, 0x40058000, "LED", _PICO_PINS, (0, 1, 2), None),
    "pico2-w": _Chip(-1, 8300, 0x400D8000, "LED", _PICO_PINS, (0, 1, 2), None),
    # ESP32-C3 boards have no standard LED pin. Pins above 10 serve the flash, USB and the console.
    "esp32-c3": _Chip(0, 60_000, None, None, tuple(range(11)), (4, 5, 6), 1),
}


def has_radio(name: str) -> bool:
    """Whether it is a real chip. The unix port has no Wi-Fi and no pins."""
    return name in _CHIPS


def chip_config(name: str, board: BoardSettings) -> dict[str, Any]:
    """The board's settings for its watchdog, timer and LED."""
    if not has_radio(name):
        return {}
    chip = _CHIPS[name]
    _check_free(name, "led_pin", board.led_pin)
    led_pin = chip.led_pin if board.led_pin is None else board.led_pin
    watchdog = {"watchdog_ms": chip.watchdog_ms, "watchdog_control": chip.watchdog_control}
    return watchdog | {"timer": chip.timer, "led_pin": led_pin}


def rs485_config(name: str, board: BoardSettings, address: Address) -> dict[str, Any] | None:
    """The UART's settings for a serial address, whose device name is ignored. Otherwise None."""
    if address.kind != "rtu":
        return None
    if not has_radio(name):
        raise InputError("The unix port has no UART. Use `mrdp live`, or a tcp:// address.")
    chip, chosen = _CHIPS[name], (board.tx_pin, board.rx_pin, board.enable_pin)
    numbers = [chip.rs485_pins[n] if pin is None else pin for n, pin in enumerate(chosen)]
    pins = dict(zip(("tx_pin", "rx_pin", "enable_pin"), numbers, strict=True))
    for key, pin in pins.items():
        _check_free(name, key, pin)
    if len({*pins.values(), board.led_pin}) <= len(pins):
        used = ", ".join(f"{key} = {pin}" for key, pin in pins.items())
        raise InputError(f"[board] uses one pin twice. The RS-485 line has {used}.")
    uart = _pico_uart(pins["tx_pin"], pins["rx_pin"]) if chip.uart is None else chip.uart
    line = {"baud": address.baud, "parity": address.parity, "stop_bits": address.stop_bits}
    return pins | line | {"uart": uart}


def _check_free(name: str, key: str, pin: int | None) -> None:
    free = _CHIPS[name].free_pins
    if pin is not None and pin not in free:
        raise InputError(
            f"board.{key}: {pin} is not free on a {name}. Give the GPIO's number, one of "
            f"{', '.join(map(str, free))}."
        )


def _pico_uart(tx_pin: int, rx_pin: int) -> int:
    """The number of the UART on these pins. In each group of four, the first is TX and then RX."""
    uart, other = ((pin + 4) // 8 % 2 for pin in (tx_pin, rx_pin))
    if (tx_pin % 4, rx_pin % 4, uart) != (0, 1, other):
        raise InputError(
            "board.tx_pin and rx_pin are not a UART's. Give 0 and 1, 4 and 5, 8 and 9, 12 and 13, "
            "16 and 17, or 20 and 21."
        )
    return uart
