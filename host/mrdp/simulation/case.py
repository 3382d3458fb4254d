"""Everything that a run is made from: a site, a period, the history before it and a forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrdp.arrays import Floats
from mrdp.data import Series
from mrdp.forecast_model import ForecastModel
from mrdp.pricing.demand_charge import part_month_notes
from mrdp.provision.horizon import BOARD_WORKSPACE_WORDS
from mrdp.provision.setup import Setup, name_in_tables
from mrdp.provision.weather import WeatherUpdate, weather_updates
from mrdp.site import Site


@dataclass(frozen=True)
class Case:
    """A simulation's inputs. The past powers have no gaps, and end where the period starts."""

    site: Site
    period: Series
    model: ForecastModel
    past_load_w: Floats
    past_pv_w: Floats
    notes: tuple[str, ...] = ()

    @classmethod
    def prepare(cls, site: Site, before: Series, period: Series) -> "Case":
        """Trains on what lies before the period, and takes its last week as the history."""
        setup = Setup.trained(site, before)
        site = setup.site
        notes = [*dict.fromkeys((*period.warnings, *setup.notes)), *_price_notes(site, period)]
        notes += part_month_notes(site.tariff.demand, period.clock.wall(period.minutes))
        return cls(site, period, setup.model, setup.past_load_w, setup.past_pv_w, tuple(notes))

    @property
    def start_minute(self) -> int:
        return self.period.start_minute

    @property
    def setup(self) -> Setup:
        """What a controller is given as the period starts."""
        start = name_in_tables(self.period), self.period.clock, self.start_minute
        return Setup(self.site, self.model, *start, self.past_load_w, self.past_pv_w, self.notes)

    @cached_property
    def prices(self) -> tuple[Floats, Floats]:
        """The import and export price of each minute of the period."""
        return self.site.tariff.at(self.period.minutes, self.period.clock)

    @cached_property
    def weather(self) -> list[WeatherUpdate]:
        """The PV forecast, as it is sent over the period."""
        period = self.period
        return weather_updates(self.site, period.clock, period.start_minute, period.end_minute)

    def tables(
        self,
        controller: str,
        *,
        exhaustive: bool = False,
        workspace_words: int = BOARD_WORKSPACE_WORDS,
    ) -> bytes:
        return self.setup.tables(controller, exhaustive=exhaustive, workspace_words=workspace_words)


def _price_notes(site: Site, period: Series) -> list[str]:
    if site.tariff.dated is None:
        return []
    unpriced = np.isnan(site.tariff.dated.at(period.minutes, period.clock)).all(axis=0).sum()
    note = f"The price file has no row for {unpriced:,} minutes of the period: the periods apply."
    return [note] if unpriced else []
