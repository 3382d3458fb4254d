"""Parses an inverter's Modbus address."""

from typing import Literal, NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

_FORMS = (
    'must be "tcp://HOST:PORT", "rtu+tcp://HOST:PORT" for a gateway that passes RTU frames on, or '
    '"rtu:///dev/ttyUSB0?baud=9600&parity=N"'
)
_SERIAL_KEYS = {"baud", "parity", "stop_bits"}


class Address(NamedTuple):
    """`place` is a host or a serial device. With no `port`, the profile's applies."""

    kind: Literal["tcp", "rtu+tcp", "rtu"]
    place: str
    port: int | None = None
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1


def parse_address(text: str) -> Address:
    try:
        scheme = "" if "://" in text else "rtu://" if text.startswith("/dev/") else "tcp://"
        url = urlsplit(scheme + text)
        if url.scheme == "rtu":
            return _serial(unquote(url.netloc + url.path), dict(parse_qsl(url.query, True, True)))
        has_more = url.path.strip("/") or url.query or url.fragment or "@" in url.netloc
        if url.scheme in ("tcp", "rtu+tcp") and url.hostname and url.port != 0 and not has_more:
            url.hostname.encode("idna")
            if " " not in url.hostname:
                return Address("tcp" if url.scheme == "tcp" else "rtu+tcp", url.hostname, url.port)
    except ValueError:
        pass
    raise ValueError(f"{_FORMS}, not {text!r}")


def _serial(device: str, given: dict[str, str]) -> Address:
    baud, stop_bits = int(given.get("baud", 9600)), int(given.get("stop_bits", 1))
    parity = given.get("parity", "N").upper()
    is_usual = 300 <= baud <= 1_000_000 and parity in ("N", "E", "O") and stop_bits in (1, 2)
    if not (device.isprintable() and device and is_usual and given.keys() <= _SERIAL_KEYS):
        raise ValueError
    return Address("rtu", device, None, baud, parity, stop_bits)
