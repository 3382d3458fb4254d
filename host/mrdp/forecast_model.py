"""The forecast's coefficients (the paper's Appendix C), as plain data."""

from dataclasses import dataclass, field

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, WEEK_MIN

# How many elapsed minutes back each of the first four regressors looks.
LAGS_MIN = (1, 2, DAY_MIN, WEEK_MIN)


@dataclass(frozen=True)
class SeriesModel:
    """A minute's power as a weighted sum of six regressors, with no intercept.

    The weights are for the four `LAGS_MIN`, then `day_mean_w`, then `week_mean_w`. The means are
    indexed by the minute since 1970 modulo their length, so a week starts on Thursday.
    """

    weights: Floats
    day_mean_w: Floats
    week_mean_w: Floats


@dataclass(frozen=True)
class ForecastModel:
    """The models of demand and of PV.

    Demand follows daylight saving and the sun does not. So the means of `load` are indexed by
    wall-clock minute, and those of `pv` by UTC minute.
    """

    load: SeriesModel
    pv: SeriesModel
    trained_days: float
    notes: tuple[str, ...] = ()
    # The weekly load profile for `stochastic`: for each hour of the wall clock's week, the demand
    # above the usual for that time of day.
    habit_w: Floats = field(default_factory=lambda: np.zeros(WEEK_MIN // 60))


def untrained() -> ForecastModel:
    """A generic model. It decays from the last minute to the values a day and a week before."""
    weights = np.array([60, 0, 3, 1, 0, 0]) / 64
    generic = SeriesModel(weights, np.zeros(DAY_MIN), np.zeros(WEEK_MIN))
    return ForecastModel(generic, generic, trained_days=0.0)
