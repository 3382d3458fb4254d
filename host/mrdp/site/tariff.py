"""Import and export prices: recurring periods, overridden by dated prices where there are any."""

from typing import Self

import numpy as np
from pydantic import (
    Field,
    InstanceOf,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data import PriceRows
from mrdp.data.dated.price_file import read_prices
from mrdp.site.checks import Section
from mrdp.site.demand import Demand
from mrdp.site.feed import PriceFeed
from mrdp.site.market import Market
from mrdp.site.periods import (
    Period,
    Periods,
    TimeOfDay,
    minute_of_day,
    price_table,
    prices_at,
    unreachable,
)
from mrdp.site.source import Source as Source
from mrdp.site.source import named_file

_PAPER_IMPORT = [{"from": "07:00", "to": "22:00", "price": 0.40}, {"price": 0.20}]


class Tariff(Section):
    """Prices are per kWh, in any one currency."""

    import_periods: Periods = Field(
        default=tuple(map(Period.model_validate, _PAPER_IMPORT)), alias="import"
    )
    export_periods: Periods = Field(default=(Period(price=0.05),), alias="export")
    feed: PriceFeed | None = None
    market: Market | None = None
    prices: InstanceOf[PriceRows] | None = None
    published_at: TimeOfDay = "13:00"
    demand: Demand | None = None

    @field_validator("prices", mode="before")
    @classmethod
    def _read_dated(cls, value: object, info: ValidationInfo) -> PriceRows | None:
        if value is None or isinstance(value, PriceRows):
            return value
        if info.data.get("market"):
            raise ValueError("cannot stand beside [tariff.market]; keep one of the two")
        return read_prices(*named_file(value, info, "prices.csv"))

    @model_validator(mode="after")
    def _check_feed(self) -> Self:
        feed, market = self.feed, self.market
        if feed and feed.gives == "wholesale" and market is None:
            raise ValueError(
                f"{feed.title} gives wholesale prices, so add [tariff.market] with the import_fee "
                "and tax that your supplier adds (import_fee = 0 if there is none)"
            )
        if market and market.file is None and feed is None:
            raise ValueError("market.file is required, unless [tariff.feed] supplies the prices")
        if market and market.file is None and feed and feed.gives == "retail":
            raise ValueError(f"{feed.title}'s prices include fees and tax; remove [tariff.market]")
        return self

    @property
    def is_fed(self) -> bool:
        return self.feed is not None

    @property
    def has_own_periods(self) -> bool:
        """Whether the import periods are the owner's, and not the paper's."""
        return "import_periods" in self.model_fields_set

    @property
    def dated(self) -> PriceRows | None:
        """The prices that override the periods, from `prices` or from `market`."""
        return self.market.rows if self.prices is None and self.market else self.prices

    @property
    def dearest_price(self) -> float:
        """The largest absolute price, among the periods and the dated prices."""
        prices = [*self.schedule()]
        if self.dated is not None:
            prices += [self.dated.import_price, self.dated.export_price]
        return max(float(np.nanmax(np.abs(some), initial=0.0)) for some in prices)

    @property
    def charges_peaks(self) -> bool:
        return self.demand is not None and self.demand.price_per_kw > 0

    @property
    def usual_import_price(self) -> float:
        """The median of the periods' import prices, or of the dated ones if that is higher."""
        prices = [self.schedule()[0]]
        if self.dated is not None and not np.isnan(self.dated.import_price).all():
            prices.append(self.dated.import_price)
        return max(float(np.nanmedian(some)) for some in prices)

    @property
    def notes(self) -> list[str]:
        return self._export_notes() + [
            f"tariff.{side}[{place}] never applies: the periods before it cover all of its times, "
            "and the first match wins. Move it up the list."
            for side, periods in (("import", self.import_periods), ("export", self.export_periods))
            for place in unreachable(periods)
        ]

    def _export_notes(self) -> list[str]:
        """Warn where a site with a price feed has probably left its export price wrong."""
        feed, is_given = self.feed, "export_periods" in self.model_fields_set
        if feed is None:
            return []
        if self.market and self.market.sets_export and feed.gives != "retail":
            note = (
                "Export pays the market's price, and tariff.export only where that is missing. "
                "For a fixed rate, give sets_export = false in [tariff.market]."
            )
            return [note] if is_given and "sets_export" not in self.market.model_fields_set else []
        if is_given or feed.topic or dict(feed.settings).get("export_product"):
            return []
        return ["tariff.export is not set, so export is taken to pay 0.05 a kWh. Give your rate."]

    def schedule(self) -> tuple[Floats, Floats]:
        """The periods' import and export prices by month, weekday (Monday first) and minute."""
        return price_table(self.import_periods), price_table(self.export_periods)

    def periods_at(self, wall_minutes: Ints) -> tuple[Floats, Floats]:
        """The periods' import and export prices at each reading of the wall clock."""
        imports = prices_at(self.import_periods, wall_minutes)
        return imports, prices_at(self.export_periods, wall_minutes)

    def at(self, minutes: Ints, clock: Clock) -> tuple[Floats, Floats]:
        """The import and export prices that are billed in each UTC minute."""
        imports, exports = self.periods_at(clock.wall(minutes))
        if self.dated is None:
            return imports, exports
        dated_imports, dated_exports = self.dated.at(minutes, clock)
        return (
            np.where(np.isnan(dated_imports), imports, dated_imports),
            np.where(np.isnan(dated_exports), exports, dated_exports),
        )

    def known_until(self, minutes: Ints, clock: Clock) -> Ints:
        """At each UTC minute, the first UTC minute whose dated price is not published yet."""
        last_published = (clock.wall(minutes) - minute_of_day(self.published_at)) // DAY_MIN
        # Each publication covers the next day, so the unknown prices start two midnights later.
        days, which = np.unique(last_published + 2, return_inverse=True)
        return np.array([clock.utc(int(day) * DAY_MIN) for day in days], dtype=np.int64)[which]
