"""The [board] section: the Wi-Fi, time server and pins of a MicroPython board."""

import re
from collections.abc import Mapping
from typing import Annotated

from pydantic import field_validator

from mrdp.site.checks import Section, between
from mrdp.site.network import PrivateFile

PASSWORD_VARIABLE = "MRDP_WIFI_PASSWORD"

_NTP_PORT = 123
_Pin = Annotated[int, between(0, 48, whole=True)]


class BoardSettings(Section):
    """A pin that is left out takes the board's default."""

    wifi_name: str | None = None
    wifi_password_file: PrivateFile | None = None
    wifi_country: str | None = None
    time_server: str = "pool.ntp.org"
    ca_file: PrivateFile | None = None
    tx_pin: _Pin | None = None
    rx_pin: _Pin | None = None
    enable_pin: _Pin | None = None
    led_pin: _Pin | None = None

    @classmethod
    def _advice(cls, key: str, known: list[str]) -> str:
        if key in ("password", "wifi_password", "psk"):
            return (
                f"put it in the environment variable {PASSWORD_VARIABLE} or in a wifi_password_file"
            )
        return "call it wifi_name" if key == "ssid" else super()._advice(key, known)

    @field_validator("wifi_name", mode="before")
    @classmethod
    def _check_name(cls, name: object) -> object:
        if name is not None and not (isinstance(name, str) and 0 < len(name.encode()) <= 32):
            raise ValueError("must be the network's name in quotes, of 1 to 32 bytes")
        return name

    @field_validator("wifi_country", mode="before")
    @classmethod
    def _check_country(cls, written: object) -> str | None:
        if written is None:
            return None
        if not re.fullmatch("[A-Z]{2}", code := str(written).strip().upper()):
            raise ValueError(f'must be two letters, such as "DE", not {written!r}')
        return "GB" if code == "UK" else code

    @field_validator("time_server", mode="before")
    @classmethod
    def _check_server(cls, written: object) -> str:
        text = "" if isinstance(written, Mapping) else str(written).strip()
        form = re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*(:(\d{1,5}))?", text, re.ASCII)
        if not form or not 0 < int(form[3] or _NTP_PORT) < 65536:
            raise ValueError(f'must be such as "pool.ntp.org" or "192.168.1.1", not {written!r}')
        return text

    @property
    def time_endpoint(self) -> tuple[str, int]:
        host, _, port = self.time_server.partition(":")
        return host, int(port or _NTP_PORT)
