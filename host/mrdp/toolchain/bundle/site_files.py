"""Makes the files of a board's `site` folder, from a site and optionally a meter export."""

import json
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import Series
from mrdp.errors import InputError
from mrdp.forecast_model import untrained
from mrdp.live.integrations.discovery import announcements
from mrdp.live.readiness import check_ready, default_notes, with_zone
from mrdp.live.secrets import read_secret, read_token
from mrdp.live.transport.mqtt import client_id
from mrdp.provision.runtime_config import (
    as_driven,
    modbus_timing,
    plant_config,
    poll_interval_s,
    profile_config,
)
from mrdp.provision.setup import Setup
from mrdp.provision.tables import build_tables
from mrdp.runtime.minute_means import SLOT_MIN
from mrdp.site import Site, board, network
from mrdp.site.address import parse_address
from mrdp.spec import CONSTANTS
from mrdp.toolchain.bundle import feeds, wiring
from mrdp.toolchain.bundle.root_certificates import pack_roots

SECRETS_PATH = "site/secrets.json"

_REPORTED = ("load_w", "pv_w", "battery_w", "grid_w", "soc_percent", "mode", "low_w", "high_w")
_REPORTED_STATUS = ("stored_writes", "problems", "paused")


@dataclass(frozen=True)
class SiteFiles:
    """A site's files, keyed by path on the board. They hold no passwords or tokens."""

    name: str
    control: bool
    files: dict[str, bytes]
    notes: tuple[str, ...]


def secrets(site: Site, board_name: str) -> bytes:
    """What belongs in `SECRETS_PATH`."""
    found = {each.name: read_token(each.feed, each.section) for each in feeds.board_feeds(site)}
    if wiring.has_radio(board_name):
        found["wifi"] = _wifi_password(site.board)
    if site.mqtt and site.mqtt.username:
        place = network.PASSWORD_VARIABLE, site.mqtt.password_file, "mqtt.password_file"
        found["mqtt"] = read_secret(*place)
    return _json(found)


def check_site(site: Site, board_name: str, control: bool) -> None:
    """Raise `InputError` if a board cannot run the site. Call it before reading a long export."""
    check_ready(site, control)
    profile = site.inverter.profile
    if profile is None or (control and profile.control is None):
        raise InputError(
            "A board reads and drives an inverter by Modbus alone. Choose a model that has that, "
            "or use `mrdp live`."
        )
    if wiring.has_radio(board_name) and site.board.wifi_name is None:
        raise InputError('Name your 2.4 GHz network under [board], as in wifi_name = "Home".')
    if site.mqtt and site.mqtt.has_tls:
        raise InputError(
            "mqtt.broker: a board has room for one TLS connection, which the feeds need. Give an "
            "mqtt:// address in your own network, or remove [mqtt]."
        )
    _settings(site, board_name, control)


def prepare(
    site: Site, name: str, board_name: str, control: bool, export: Series | None, minute: int
) -> SiteFiles:
    check_site(site, board_name, control)
    site, notes = as_driven(with_zone(site))
    notes += [*site.notes, *default_notes(site)]
    if site.pv.forecast is not None and site.pv.feed is None:
        notes.append("A board plans without pv.forecast's file. Name a service under [pv.feed].")
    site = _without_files(site)
    clock = Clock.of_zone(site.timezone or "UTC")
    files = {"settings.json": _json(_settings(site, board_name, control))}
    files["profile.json"] = _json(profile_config(site))
    setup = None if export is None else Setup.trained(site, export)
    model = setup.model if setup else untrained()
    files["tables.bin"] = build_tables(site, model, clock, minute, "stochastic", name=name)
    if setup:
        files |= _export_files(setup)
        notes += [note for note in setup.notes if note not in notes]
    sources = feeds.board_feeds(site)
    files |= {f"{each.name}.json": _json(each.file_content) for each in sources}
    if any(each.feed.definition["url"].startswith("https:") for each in sources):
        files["roots.bin"] = pack_roots(site.board.ca_file)
    if site.tariff.feed:
        files["tariff.json"] = _json(feeds.board_tariff(site, clock, files["tables.bin"], minute))
    if site.mqtt:
        files["discovery.txt"] = _discovery(site, site.mqtt)
    return SiteFiles(name, control, {f"site/{n}": c for n, c in files.items()}, tuple(notes))


def _without_files(site: Site) -> Site:
    """The site without its price and forecast files. A board gets these from feeds only."""
    market = site.tariff.market and site.tariff.market.model_copy(update={"file": None})
    tariff = site.tariff.model_copy(update={"prices": None, "market": market})
    pv = site.pv.model_copy(update={"forecast": None})
    return site.model_copy(update={"tariff": tariff, "pv": pv})


def _settings(site: Site, board_name: str, control: bool) -> dict[str, Any]:
    inverter, mqtt = site.inverter, site.mqtt
    assert inverter.profile is not None
    assert inverter.address is not None
    address = parse_address(inverter.address)
    return {
        "chip": wiring.chip_config(board_name, site.board),
        "rs485": wiring.rs485_config(board_name, site.board, address),
        "wifi_name": site.board.wifi_name if wiring.has_radio(board_name) else None,
        "wifi_country": site.board.wifi_country,
        "time_server": site.board.time_endpoint,
        "model": inverter.profile.title,
        "address": {
            "text": inverter.address,
            "kind": address.kind,
            "host": address.place,
            "port": address.port or inverter.profile.port,
        },
        **modbus_timing(site),
        "poll_s": poll_interval_s(site, control),
        "control": control,
        "plant": plant_config(site),
        "feeds": [each.summary for each in feeds.board_feeds(site)],
        "broker": mqtt and _broker(mqtt),
    }


def _broker(mqtt: network.Mqtt) -> dict[str, Any]:
    host, port = mqtt.endpoint
    return {
        "host": host,
        "port": port,
        "user": mqtt.username or "",
        "client": client_id(f"{mqtt.prefix}/availability"),
        "prefix": mqtt.prefix,
        "allow_commands": mqtt.allow_commands,
    }


def _discovery(site: Site, mqtt: network.Mqtt) -> bytes:
    """A line for each message: its topic, a tab and its payload."""
    assert site.inverter.profile is not None
    keys = (*_REPORTED, *_REPORTED_STATUS, *(["import_price"] if site.tariff.feed else []))
    messages = announcements(mqtt, site.inverter.profile.title, site.currency, 0, keys)
    lines = [f"{topic}\t{payload}\n" for topic, payload in messages.items()]
    return "".join(lines if mqtt.discovery else []).encode()


def _export_files(setup: Setup) -> dict[str, bytes]:
    """Seed history: the export's last week, and the highest PV in each quarter-hour of the day.

    The week is indexed by minute of the week, so that the board can align it with the current time.
    A shorter export's whole days are repeated.
    """
    held_min = min(len(setup.past_load_w), WEEK_MIN) // DAY_MIN * DAY_MIN
    if not held_min:
        return {}
    past_w = np.stack([setup.past_load_w, setup.past_pv_w], axis=1)[-held_min:]
    week_w = np.resize(past_w[::-1], (WEEK_MIN, 2))[::-1]
    week_w = np.roll(week_w, setup.start_minute % WEEK_MIN, axis=0)
    week_w = np.rint(week_w.clip(0, CONSTANTS["MAX_READING_W"]))
    clear_w = week_w[:, 1].reshape(7, -1, SLOT_MIN).max(axis=(0, 2))
    return {
        "week.bin": week_w.astype("<u2").tobytes(),
        "sunshine.bin": clear_w.astype("<f4").tobytes(),
    }


def _wifi_password(settings: board.BoardSettings) -> str:
    variable, key = board.PASSWORD_VARIABLE, "board.wifi_password_file"
    password = read_secret(variable, settings.wifi_password_file, key)
    if not (8 <= len(password.encode()) <= 63 or re.fullmatch("[0-9A-Fa-f]{64}", password)):
        raise InputError(
            f"Give the Wi-Fi's password, of 8 to 63 characters, in the environment variable "
            f"{variable}, or in a file that {key} names."
        )
    return password


def _json(content: object) -> bytes:
    # Write UTF-8, as MicroPython's JSON parser does not join escaped surrogate pairs.
    return json.dumps(content, separators=(",", ":"), ensure_ascii=False).encode()
