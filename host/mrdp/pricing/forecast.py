"""Dated prices as a controller sees them: those already published, then a forecast.

The forecast is the median of the last published week at each time of day.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import PriceRows
from mrdp.site.tariff import Tariff

# The furthest that a plan can look past the published prices, before more are published.
_GUESSED_MIN = DAY_MIN + 60
_PUBLISHED_MIN = 2 * DAY_MIN
# A day with prices for less than this share of its minutes holds one-off events, and is ignored.
_WHOLE_DAY_SHARE = 0.9


@dataclass(frozen=True)
class PriceForecast:
    """The prices known between two publications. It never reads a row published later."""

    tariff: Tariff
    clock: Clock
    published_until_minute: int

    @classmethod
    def at(cls, tariff: Tariff, clock: Clock, minute: int) -> "PriceForecast":
        return cls(tariff, clock, int(tariff.known_until(np.array([minute]), clock)[0]))

    @property
    def end_minute(self) -> int:
        return self.published_until_minute + _GUESSED_MIN

    def dated(self, minutes: Ints) -> Floats:
        """Import and export prices by minute, NaN where the tariff's periods apply instead."""
        if self._rows is None:
            return np.full((2, len(minutes)), np.nan)
        guessed = self._usual_day[:, (self.clock.wall(minutes) - self._end_wall) % DAY_MIN]
        published = self._rows.at(minutes, self.clock)
        return np.where(minutes < self.published_until_minute, published, guessed)

    def prices(self, minutes: Ints) -> Floats:
        """Like `dated`, with each NaN replaced by the price of the tariff's period."""
        dated = self.dated(minutes)
        return np.where(np.isnan(dated), self.tariff.periods_at(self.clock.wall(minutes)), dated)

    @property
    def dearest_price(self) -> float:
        """The largest absolute dated price that a plan can see before the next publication."""
        minutes = np.arange(self.published_until_minute - _PUBLISHED_MIN - 60, self.end_minute)
        return float(np.nanmax(np.abs(self.dated(minutes)), initial=0.0))

    @property
    def usually_dear_price(self) -> float:
        """The 90th percentile of the last week's absolute prices, which ignores short spikes."""
        sizes = np.fmax(*np.abs(self._last_week()))
        return 0.0 if np.isnan(sizes).all() else float(np.nanquantile(sizes, 0.9))

    @cached_property
    def _rows(self) -> PriceRows | None:
        return self.tariff.dated

    @property
    def _end_wall(self) -> Ints:
        """The local time at which the published prices end: midnight in the market's zone."""
        return self.clock.wall(np.array([self.published_until_minute - 1])) + 1

    def _last_week(self) -> Floats:
        """The last seven published days, indexed by import or export, day and minute."""
        if self._rows is None:
            return np.full((2, 7, DAY_MIN), np.nan)
        wall = self._end_wall + np.arange(-WEEK_MIN, 0)
        minutes = wall - self.clock.offset_min(wall - self.clock.offset_min(wall))
        minutes = np.minimum(minutes, self.published_until_minute - 1)
        return np.reshape(self._rows.at(minutes, self.clock), (2, 7, DAY_MIN))

    @cached_property
    def _usual_day(self) -> Floats:
        """Import and export prices at each time of day: the median of the last week's days."""
        usual = np.full((2, DAY_MIN), np.nan)
        for side, days in enumerate(self._last_week()):
            days = days[np.isfinite(days).mean(axis=1) >= _WHOLE_DAY_SHARE]
            priced = np.isfinite(days).any(axis=0)
            if priced.any():
                median = np.nanmedian if np.isnan(days).any() else np.median  # which is quicker
                usual[side, priced] = median(days[:, priced], axis=0)
        return usual
