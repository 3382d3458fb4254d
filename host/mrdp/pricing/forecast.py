"""The dated prices as a controller can know them: those published, then a guess."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import PriceRows
from mrdp.site.tariff import Tariff

# Until the next publication, a plan looks this far past the end of what is published, at most.
_GUESSED_MIN = DAY_MIN + 60
_PUBLISHED_MIN = 2 * DAY_MIN
# A day with fewer rows than this holds events, which do not repeat.
_WHOLE_DAY_SHARE = 0.9


@dataclass(frozen=True)
class PriceForecast:
    """What is known from one publication to the next. No later row has any part in it."""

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
        """Import and export prices by minute, NaN where the periods apply."""
        if self._rows is None:
            return np.full((2, len(minutes)), np.nan)
        guessed = self._usual_day[:, (self.clock.wall(minutes) - self._end_wall) % DAY_MIN]
        published = self._rows.at(minutes, self.clock)
        return np.where(minutes < self.published_until_minute, published, guessed)

    def prices(self, minutes: Ints) -> Floats:
        """The same, with the periods filled in."""
        dated = self.dated(minutes)
        return np.where(np.isnan(dated), self.tariff.periods_at(self.clock.wall(minutes)), dated)

    @property
    def dearest_price(self) -> float:
        """The largest dated price of either sign that a plan can meet."""
        minutes = np.arange(self.published_until_minute - _PUBLISHED_MIN - 60, self.end_minute)
        return float(np.nanmax(np.abs(self.dated(minutes)), initial=0.0))

    @property
    def usually_dear_price(self) -> float:
        """What a tenth of the last week's dated prices pass, so that no spike has a say."""
        sizes = np.fmax(*np.abs(self._last_week()))
        return 0.0 if np.isnan(sizes).all() else float(np.nanquantile(sizes, 0.9))

    @cached_property
    def _rows(self) -> PriceRows | None:
        return self.tariff.dated

    @property
    def _end_wall(self) -> Ints:
        """Not always a midnight: a market may keep another zone's day."""
        return self.clock.wall(np.array([self.published_until_minute - 1])) + 1

    def _last_week(self) -> Floats:
        """The published prices by side, day and minute, in wall-clock days that end as they do."""
        if self._rows is None:
            return np.full((2, 7, DAY_MIN), np.nan)
        wall = self._end_wall + np.arange(-WEEK_MIN, 0)
        minutes = wall - self.clock.offset_min(wall - self.clock.offset_min(wall))
        minutes = np.minimum(minutes, self.published_until_minute - 1)
        return np.reshape(self._rows.at(minutes, self.clock), (2, 7, DAY_MIN))

    @cached_property
    def _usual_day(self) -> Floats:
        """For each side, the median of the last week's whole days at each time of day."""
        usual = np.full((2, DAY_MIN), np.nan)
        for side, days in enumerate(self._last_week()):
            days = days[np.isfinite(days).mean(axis=1) >= _WHOLE_DAY_SHARE]
            priced = np.isfinite(days).any(axis=0)
            if priced.any():
                median = np.nanmedian if np.isnan(days).any() else np.median  # which is quicker
                usual[side, priced] = median(days[:, priced], axis=0)
        return usual
