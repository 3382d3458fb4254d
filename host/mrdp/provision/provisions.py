"""Everything that a device needs to run without a host, and how it is sent."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from mrdp.clock import Clock
from mrdp.device.core import Core
from mrdp.device.device import Device
from mrdp.errors import DeviceError, InputError
from mrdp.forecast_model import untrained
from mrdp.progress import Progress
from mrdp.provision.prices import build_prices, pack_prices
from mrdp.provision.setup import Setup
from mrdp.provision.step_time import step_time_notes
from mrdp.provision.tables import build_tables
from mrdp.provision.target import RecentHistory, Target, seed_history
from mrdp.provision.weather import WeatherUpdate
from mrdp.site import Site


class HasSetup(Protocol):
    """Anything with a `Setup`, such as a simulation's `Case`."""

    @property
    def setup(self) -> Setup: ...


@dataclass(frozen=True)
class Provisions:
    """Tables, prices, history and a PV forecast. With no `history` the device keeps its own."""

    tables: bytes
    prices: bytes | None = None
    history: RecentHistory | None = None
    notes: tuple[str, ...] = ()
    weather: WeatherUpdate | None = None

    @classmethod
    def trained(cls, setup: Setup, controller: str, now_minute: int) -> "Provisions":
        known = cls._known_at(now_minute, setup.site, setup.clock, setup.tables(controller))
        return replace(known, history=setup, notes=(*setup.notes, *known.notes))

    @classmethod
    def for_case(cls, case: HasSetup, controller: str, now_minute: int) -> "Provisions":
        return cls.trained(case.setup, controller, now_minute)

    @classmethod
    def untrained(
        cls, site: Site, zone: str | None, name: str, controller: str, now_minute: int
    ) -> "Provisions":
        clock = _clock(zone)
        tables = build_tables(site, untrained(), clock, now_minute, controller, name=name)
        known = cls._known_at(now_minute, site, clock, tables)
        no_zone = "The site has no timezone, so the tariff follows the device's own clock."
        return known if zone else replace(known, notes=(*known.notes, no_zone))

    @classmethod
    def _known_at(cls, minute: int, site: Site, clock: Clock, tables: bytes) -> "Provisions":
        """The tables, with the dated prices and the PV forecast that are published by `minute`."""
        prices, weather, notes = None, None, []
        if _has_prices_ahead(site, clock, minute):
            prices = build_prices(site, clock, tables, minute)
        elif site.tariff.dated is not None:
            notes.append("The price file has no row for the hours ahead: the periods apply.")
        if site.pv.forecast is not None:
            weather = WeatherUpdate.at(site, clock, minute, with_past=True)
            if not weather.has_hours_ahead:
                notes.append(
                    "The PV forecast has no row for the hours ahead: the device plans on its "
                    "history alone."
                )
        return cls(tables, prices, None, (*notes, *step_time_notes(tables, site)), weather)

    @classmethod
    def from_file(cls, path: Path) -> "Provisions":
        try:
            tables = path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        core = Core()
        try:
            core.upload_tables(tables)
        except DeviceError as error:
            raise InputError(
                f"{path} is damaged, or is not a tables.bin of this version. Run `train` again."
            ) from error
        return cls(tables, notes=tuple(step_time_notes(tables)))

    def install(self, target: Target, progress: Progress) -> None:
        target.upload_tables(self.tables, progress)
        if self.prices:
            target.upload_prices(self.prices)
        if self.history:
            seed_history(target, self.history, progress)
        for part in self.weather.parts() if self.weather else ():
            target.add_weather(part)


def send_prices(device: Device, site: Site, zone: str | None, now_minute: int) -> None:
    """Replaces the dated prices of a running device. Its tables and history stay."""
    clock = _clock(zone)
    if not _has_prices_ahead(site, clock, now_minute):
        raise InputError("The site's [tariff] prices file has no row for the hours ahead.")
    status = device.status()
    if status.tables_crc is None:
        raise DeviceError("The device has no tables. Provision it with `flash` first.")
    tables = status.tables_crc, status.price_bits
    device.upload_prices(pack_prices(site, clock, now_minute, *tables, terms=device.reads_format_2))


def send_weather(device: Device, site: Site, zone: str | None, now_minute: int) -> None:
    """Adds the hours ahead to the PV forecast of a running device, which has kept the past ones."""
    if site.pv.forecast is None:
        raise InputError('The site has no PV forecast. Name its file as forecast = "..." in [pv].')
    update = WeatherUpdate.at(site, _clock(zone), now_minute, with_past=False)
    if not update.has_hours_ahead:
        raise InputError("The site's [pv] forecast file has no row for the hours ahead.")
    for part in update.parts():
        device.add_weather(part)


def _clock(zone: str | None) -> Clock:
    return Clock.of_zone(zone) if zone else Clock()


def _has_prices_ahead(site: Site, clock: Clock, minute: int) -> bool:
    if site.tariff.dated is None:
        return False
    ahead = np.arange(minute, site.tariff.known_until(np.array([minute]), clock)[0])
    return not np.isnan(site.tariff.dated.at(ahead, clock)).all()
