"""A tariff that follows a wholesale market: its prices, with fees and tax."""

from dataclasses import dataclass, fields, replace
from math import nan
from typing import Annotated, Literal

from pydantic import InstanceOf, StringConstraints, ValidationInfo, field_validator

from mrdp.arrays import Floats, Ints
from mrdp.clock import Clock
from mrdp.data import PriceRows
from mrdp.data.channels.timing import zone_in
from mrdp.data.dated.price_file import read_market
from mrdp.data.dated.price_units import QuotedUnit, unknown_unit
from mrdp.site.checks import Section, Switch, between, check_zone
from mrdp.site.periods import Period, Periods, prices_at
from mrdp.site.source import named_file

_NO_FEE = (Period(price=0),)
_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Market(Section):
    """Import costs (price + import_fee) x (1 + tax), and export pays price - export_fee.

    `file` is written as a path and validated into that file's wholesale prices. With a feed, it is
    None until the feed first answers.
    """

    column: _Name | None = None
    unit: _Name | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    import_fee: Periods = _NO_FEE
    export_fee: Periods = _NO_FEE
    tax: Annotated[float, between(0, 1)] = 0.0
    sets_export: Switch = True
    file: InstanceOf[PriceRows] | None = None

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, unit: str | None) -> str | None:
        if unit is not None and (QuotedUnit.named_in(unit) is None or unknown_unit(unit)):
            raise ValueError(f'must be such as "EUR/MWh", "kWh" or "c/kWh", not {unit!r}')
        return unit

    @field_validator("timezone", mode="before")
    @classmethod
    def _check_zone(cls, written: object) -> str | None:
        """A market's clock may also be CET, AEST or UTC+10."""
        is_short = isinstance(written, str) and "/" not in written.replace("/CEST", "")
        return (zone_in(str(written)) if is_short else None) or check_zone(written)

    @field_validator("file", mode="before")
    @classmethod
    def _read(cls, value: object, info: ValidationInfo) -> PriceRows | None:
        if value is None or isinstance(value, PriceRows):
            return value
        keys = ("column", "unit", "timezone", "stamps")
        if not all(key in info.data for key in keys):
            raise ValueError("is read once the keys above are right")
        path, options = named_file(value, info, "day-ahead.csv")
        return read_market(path, options, *(info.data[key] for key in keys))

    def billed(self, imports: Floats, exports: Floats, wall_min: Ints) -> tuple[Floats, Floats]:
        """Add fees and tax to wholesale prices. `wall_min` is each price's local time."""
        return (
            (imports + prices_at(self.import_fee, wall_min)) * (1 + self.tax),
            exports - (prices_at(self.export_fee, wall_min) if self.sets_export else nan),
        )

    @property
    def rows(self) -> PriceRows | None:
        if (file := self.file) is None:
            return None
        wall_min = file.minutes + (0 if file.offsets_min is None else file.offsets_min)
        imports, exports = self.billed(file.import_price, file.export_price, wall_min)
        rows = replace(file, import_price=imports, export_price=exports)
        return _BilledRows(**{f.name: getattr(rows, f.name) for f in fields(rows)}, market=self)


@dataclass(frozen=True, kw_only=True)
class _BilledRows(PriceRows):
    """Wholesale rows whose fees are added in `at`.

    A fee follows the home's clock, which is not known earlier, and may change within a row.
    """

    market: Market

    def at(self, minutes: Ints, clock: Clock) -> tuple[Floats, Floats]:
        assert self.market.file is not None
        return self.market.billed(*self.market.file.at(minutes, clock), clock.wall(minutes))
