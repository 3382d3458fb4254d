"""The prices that a controller knows as each minute starts."""

from typing import NamedTuple

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.pricing.forecast import PriceForecast
from mrdp.site import Site

_BARRIER_PRICES = 3
_ROUNDING = 1e-9  # Means of equal prices may differ in their last bits.
_HOUR_MIN = 60


class Prices(NamedTuple):
    """Prices per kWh: of imports, of exports, and the penalty for breaking a grid rule."""

    buy: Floats
    sell: Floats
    barrier: float

    def of_stage(self, stage: int) -> "Prices":
        """From prices by step and stage, those of one stage, to broadcast over two more axes."""
        return self._replace(
            buy=self.buy[:, stage, None, None], sell=self.sell[:, stage, None, None]
        )

    def are_convex(self) -> Bools:
        """Whether the bill is convex in the power at the cells."""
        return (self.sell >= 0) & (self.buy >= self.sell * (1 - _ROUNDING))


class PriceList:
    """The future prices for a batch of minutes during which no new prices are published."""

    def __init__(self, site: Site, clock: Clock, minutes: Ints) -> None:
        price_forecast = PriceForecast.at(site.tariff, clock, int(minutes[0]))
        self._first_minute = int(minutes.min()) - _HOUR_MIN
        span = np.arange(self._first_minute, minutes.max() + 2 * DAY_MIN)
        self._totals = np.pad(price_forecast.prices(span).cumsum(axis=1), ((0, 0), (1, 0)))
        self.dearest_price = max(site.dearest_standing_price, price_forecast.dearest_price)
        # Repeating periods are always known, so they do not extend the horizon past a day.
        has_dates = site.tariff.dated is not None
        self.published_until_minute = price_forecast.published_until_minute if has_dates else 0

    def means(self, start_minutes: Ints, lengths_min: Ints) -> Prices:
        """The mean prices over each span. An empty span has the prices of its first minute."""
        first, lengths_min = start_minutes - self._first_minute, np.maximum(1, lengths_min)
        buy, sell = (self._totals[:, first + lengths_min] - self._totals[:, first]) / lengths_min
        return Prices(buy, sell, _BARRIER_PRICES * self.dearest_price)
