"""The [page] and [mqtt] sections: the live service's web page and its MQTT broker."""

import re
from collections.abc import Mapping
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mrdp.site.checks import Section, Switch, between
from mrdp.site.source import Source

PASSWORD_VARIABLE = "MRDP_MQTT_PASSWORD"

_BROKER_PORTS = {"mqtt": 1883, "mqtts": 8883}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _check_topic(topic: str) -> str:
    if not (0 < len(topic) <= 200 and topic.isprintable()) or re.search("[+#]", topic):
        raise ValueError(f'must be one topic, such as "home/power", with no + or #, not {topic!r}')
    return topic


def _site_relative_path(value: object, info: ValidationInfo) -> Path:
    """Resolve a path without opening it, so a site can be simulated where the file is absent."""
    if not isinstance(value, str | Path):
        raise ValueError("must name a file")
    return (info.context or Source()).folder / Path(value).expanduser()


Topic = Annotated[str, AfterValidator(_check_topic)]
PrivateFile = Annotated[Path, BeforeValidator(_site_relative_path)]


class Page(Section):
    """Without a port, it takes the first free one from 8080 on."""

    enabled: Switch = True
    host: str = "127.0.0.1"
    port: Annotated[int, between(0, 65535, whole=True)] | None = None

    @field_validator("host")
    @classmethod
    def _check_host(cls, host: str) -> str:
        if not re.fullmatch(
            r"[\w.-]{1,63}(\.[\w-]{1,63})*|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", host, re.ASCII
        ):
            raise ValueError(
                f'must be an address of this computer, or "0.0.0.0" for all of them, not {host!r}'
            )
        return host


class MqttReading(Section):
    """A number on a topic, or at `field` in its JSON. With `on_change` it never times out."""

    topic: Topic
    field: str | None = None
    scale: Annotated[float, between(-1_000_000, 1_000_000)] = 1.0
    on_change: Switch = False

    @field_validator("scale")
    @classmethod
    def _check_scale(cls, scale: float) -> float:
        if not scale:
            raise ValueError("cannot be 0; use -1 to turn a sign round, or 1000 for kW")
        return scale


def _as_table(value: object) -> object:
    return {"topic": value} if isinstance(value, str) else value


_Reading = Annotated[MqttReading | None, BeforeValidator(_as_table)]


class MqttReadings(Section):
    """The topic of each reading. One left out is a field of the JSON on `PREFIX/readings`."""

    soc_percent: _Reading = None
    battery_w: _Reading = None
    pv_w: _Reading = None
    grid_w: _Reading = None
    grid_present: _Reading = None
    stale_s: Annotated[int, between(5, 900, whole=True)] = 60

    @model_validator(mode="after")
    def _check_heartbeat(self) -> Self:
        if self.grid_w and self.grid_w.on_change:
            raise ValueError("grid_w cannot be on_change, as it shows that the readings are alive")
        return self


class Mqtt(Section):
    broker: str
    username: str | None = None
    password_file: PrivateFile | None = None
    ca_file: PrivateFile | None = None
    prefix: Topic = "mrdp"
    discovery: Switch = True
    discovery_prefix: Topic = "homeassistant"
    allow_commands: Switch = False
    readings: MqttReadings = MqttReadings()

    @model_validator(mode="before")
    @classmethod
    def _check_table(cls, written: object) -> object:
        if isinstance(written, str):  # The message omits the value, which may hold a password.
            raise ValueError('must be a table: write [mqtt], and under it broker = "mqtt://HOST"')
        return written

    @classmethod
    def _advice(cls, key: str, known: list[str]) -> str:
        if key == "password":
            return f"put it in the environment variable {PASSWORD_VARIABLE} or in a password_file"
        return super()._advice(key, known)

    @field_validator("broker", mode="before")
    @classmethod
    def _check_broker(cls, written: object) -> str:
        """Normalise the broker's URL. Messages never quote it, as it may hold a password."""
        text = "" if isinstance(written, Mapping) else str(written).strip().rstrip("/")
        if "@" in text:
            raise ValueError(
                "cannot hold a user or a password; give username, and put the password in the "
                f"environment variable {PASSWORD_VARIABLE} or in a password_file"
            )
        url = text if "://" in text else f"mqtt://{text}"
        host = r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:.]+\]"
        form = re.fullmatch(rf"mqtts?://(?:{host})(:(?P<port>\d{{1,5}}))?", url, re.ASCII)
        if not form or not 0 < int(form["port"] or 1) < 65536 or not urlsplit(url).hostname:
            raise ValueError('must be such as "mqtt://192.168.1.20:1883", or mqtts:// for TLS')
        return url

    @field_validator("prefix", "discovery_prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        return _check_topic(prefix.rstrip("/"))

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if self.ca_file and not self.has_tls:
            raise ValueError("ca_file needs a broker that starts with mqtts://")
        return self

    @property
    def has_tls(self) -> bool:
        return self.broker.startswith("mqtts:")

    @property
    def endpoint(self) -> tuple[str, int]:
        parts = urlsplit(self.broker)
        return parts.hostname or "", parts.port or _BROKER_PORTS[parts.scheme]
