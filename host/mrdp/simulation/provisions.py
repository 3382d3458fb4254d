"""What a device is given so that it can be left to run by itself."""

from dataclasses import dataclass
from pathlib import Path

from mrdp.clock import Clock
from mrdp.device.core import Core
from mrdp.errors import DeviceError, InputError
from mrdp.forecast_model import untrained
from mrdp.progress import Progress
from mrdp.provision.prices import build_prices
from mrdp.provision.tables import build_tables
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Target, seed_history
from mrdp.site import Site


@dataclass(frozen=True)
class Provisions:
    """With no `history` the device keeps its own."""

    tables: bytes
    prices: bytes | None = None
    history: Case | None = None

    @classmethod
    def for_case(cls, case: Case, controller: str, now_minute: int) -> "Provisions":
        tables = case.tables(controller)
        return cls(tables, _prices(case.site, case.period.clock, tables, now_minute), case)

    @classmethod
    def untrained(
        cls, site: Site, zone: str | None, name: str, controller: str, now_minute: int
    ) -> "Provisions":
        clock = Clock.of_zone(zone) if zone else Clock()
        tables = build_tables(site, untrained(), clock, now_minute, controller, name=name)
        return cls(tables, _prices(site, clock, tables, now_minute))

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
        return cls(tables)

    def install(self, target: Target, progress: Progress) -> None:
        target.upload_tables(self.tables, progress)
        if self.prices:
            target.upload_prices(self.prices)
        if self.history:
            seed_history(target, self.history, progress)


def _prices(site: Site, clock: Clock, tables: bytes, minute: int) -> bytes | None:
    return None if site.tariff.dated is None else build_prices(site, clock, tables, minute)
