"""The prices that a controller knows as each minute starts."""

from typing import NamedTuple

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.reference.stages import Stage, end_min, stage_means
from mrdp.site import Tariff

_ROUNDING = 1e-12  # Means of equal prices may differ in their last bits.


class Prices(NamedTuple):
    """Per kWh imported and exported."""

    buy: Floats
    sell: Floats

    def of_stage(self, stage: int) -> "Prices":
        """From prices by step and stage, those of one stage, to broadcast over two more axes."""
        return Prices(self.buy[:, stage, None, None], self.sell[:, stage, None, None])

    def are_convex(self) -> Bools:
        """Whether the bill is convex in the power at the cells."""
        return (self.sell >= 0) & (self.buy >= self.sell * (1 - _ROUNDING))


class PriceList:
    """The tariff over a run and the day after it."""

    def __init__(self, tariff: Tariff, clock: Clock, first_minute: int, length_min: int) -> None:
        minutes = first_minute + np.arange(length_min + DAY_MIN)
        self._first_minute = first_minute
        self._published = tariff.at(minutes, clock)
        self._periods = tariff.periods_at(clock.wall(minutes))
        self._known_until = tariff.known_until(minutes, clock)

    def known_at(self, minutes: Ints, stages: list[Stage]) -> Prices:
        """Mean prices by step and stage."""
        ahead = minutes[:, None] + np.arange(end_min(stages))
        index = ahead - self._first_minute
        is_known = ahead < self._known_until[index[:, :1]]
        buy, sell = (
            stage_means(np.where(is_known, published[index], periods[index]), stages)
            for published, periods in zip(self._published, self._periods, strict=True)
        )
        return Prices(buy, sell)
