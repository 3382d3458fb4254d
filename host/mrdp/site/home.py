"""The site: everything about a home except its time series of demand and PV."""

from dataclasses import dataclass, field
from math import inf
from typing import Annotated, Any, Self

from pydantic import PrivateAttr, ValidationError, field_validator, model_validator

from mrdp.arrays import Floats
from mrdp.errors import InputError
from mrdp.site.battery import Battery
from mrdp.site.board import BoardSettings
from mrdp.site.checks import Section, Switch, Zone, between, explain
from mrdp.site.horizon import Horizon
from mrdp.site.inverter import Inverter as Inverter
from mrdp.site.network import Mqtt, Page
from mrdp.site.price_scale import refuse_wrong_scale, scale_notes
from mrdp.site.pv import Pv
from mrdp.site.source import Source
from mrdp.site.tariff import Tariff
from mrdp.site.wear import Wear

MAX_GRID_KW = 1000
MAX_CURRENCY_CHARS = 12

_NOT_DOLLARS_PRICE = 10

_GridLimit = Annotated[float, between(0, MAX_GRID_KW)]


class Grid(Section):
    """The limits of the grid connection. None means no limit."""

    max_import_kw: _GridLimit | None = None
    max_export_kw: _GridLimit | None = None
    allow_grid_charging: Switch = True
    allow_battery_export: Switch = True

    @property
    def max_import_w(self) -> float:
        """The import limit, infinite where there is none."""
        return inf if self.max_import_kw is None else 1000 * self.max_import_kw

    @property
    def max_export_w(self) -> float:
        """The export limit, infinite where there is none."""
        return inf if self.max_export_kw is None else 1000 * self.max_export_kw

    @property
    def charging_import_w(self) -> float:
        """The most that the home may import while the battery charges."""
        return self.max_import_w if self.allow_grid_charging else 0.0

    @property
    def battery_export_w(self) -> float:
        """The most that the home may export while the battery discharges."""
        return self.max_export_w if self.allow_battery_export else 0.0


@dataclass
class _FileContext:
    """Notes about a site's file, and where it was read from. Comparisons of sites ignore it."""

    texts: list[str] = field(default_factory=list, compare=False)
    source: Source = field(default=Source(), compare=False)


class Site(Section):
    """A home's battery, tariff, grid connection and devices.

    Each field is a key or a section of the site file; docs/reference/site.md gives their units.
    `Site()` is the paper's case study, and `replace` makes a changed copy.
    """

    timezone: Zone = None
    currency: str | None = None
    battery: Battery = Battery()
    wear: Wear = Wear()
    pv: Pv = Pv()
    tariff: Tariff = Tariff()
    grid: Grid = Grid()
    inverter: Inverter = Inverter()
    horizon: Horizon = Horizon()
    page: Page = Page()
    mqtt: Mqtt | None = None
    board: BoardSettings = BoardSettings()

    _context: _FileContext = PrivateAttr(default_factory=_FileContext)

    @model_validator(mode="after")
    def _check_price_scale(self) -> Self:
        refuse_wrong_scale(self.tariff, self.currency)
        return self

    @model_validator(mode="after")
    def _check_feeds(self) -> Self:
        if self.tariff.feed:
            self.tariff.feed.check_currency(self.currency)
        for key, feed in (("tariff", self.tariff.feed), ("pv", self.pv.feed)):
            if feed and feed.topic and self.mqtt is None:
                raise ValueError(f"{key}.feed: a topic needs a broker under [mqtt]")
        return self

    @field_validator("currency", mode="before")
    @classmethod
    def _check_currency(cls, written: object) -> str | None:
        if written is None:
            return None
        label = written.strip() if isinstance(written, str) else ""
        if not (0 < len(label) <= MAX_CURRENCY_CHARS and label.isprintable()):
            raise ValueError(
                f'must be a label of 1 to {MAX_CURRENCY_CHARS} printable characters, such as "EUR" '
                f'or "$", not {written!r}'
            )
        return label

    @classmethod
    def _advice(cls, key: str, known: list[str]) -> str:
        for name, section in cls.model_fields.items():
            if isinstance(section.default, Section) and key in section.default._known_keys():
                return f"it belongs under [{name}]"
        return super()._advice(key, known)

    @property
    def dearest_price(self) -> float:
        """The highest price per kWh, or a round trip's wear if that is higher. Never zero."""
        return max(self.tariff.dearest_price, 2 * self.wear.nominal_cost_per_kwh) or 1.0

    @property
    def dearest_standing_price(self) -> float:
        """Like `dearest_price`, but without the dated prices, which may not be published yet."""
        periods = max(float(abs(prices).max()) for prices in self.tariff.schedule())
        return max(periods, 2 * self.wear.nominal_cost_per_kwh) or 1.0

    @property
    def notes(self) -> list[str]:
        """Warnings about settings that are valid, but probably mistakes."""
        notes, wear = self._context.texts + self.tariff.notes + self.pv.notes, self.wear
        notes += scale_notes(self.tariff, self.currency)
        if (
            wear.nominal_cost_per_kwh
            and "replacement_cost_per_kwh" not in wear.model_fields_set
            and (price := self.tariff.usual_import_price) >= _NOT_DOLLARS_PRICE
        ):
            notes.append(
                f"Import costs about {price:g} a kWh, but wear.replacement_cost_per_kwh is at its "
                f"default of {wear.replacement_cost_per_kwh:g}, meant as dollars, so wear counts "
                "for almost nothing. Set it in the tariff's currency."
            )
        return notes

    def remark(self, text: str) -> None:
        """Add to `notes`."""
        self._context.texts.append(text)

    @property
    def source(self) -> Source:
        """Where the site's price and forecast files are, so that `live` can read them again."""
        return self._context.source

    def remember(self, source: Source) -> None:
        self._context.source = source

    def wear_cost_per_min(self, cell_w: Floats) -> Floats:
        """The wear of one minute at each cell power (positive discharges), in money."""
        return self.wear.cost_per_min(cell_w, self.battery.capacity_kwh)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed: `site.replace(battery={"capacity_kwh": 5})`.

        Keys are spelled as in the file. Defaults that derive from a changed key follow it.
        """
        try:
            site = self._with(changes)
        except ValidationError as error:
            raise InputError(f"cannot change {', '.join(changes)}: {explain(error)}") from None
        site.remember(self.source)
        return site
