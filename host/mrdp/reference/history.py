"""The measured past, and the six-regressor forecast from it (the paper's Appendix C)."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.forecast_model import ForecastModel, SeriesModel

_MAX_READING_W = 65534


@dataclass(frozen=True)
class History:
    """Demand and PV in each UTC minute from `first_minute` on."""

    first_minute: int
    load_w: Floats
    pv_w: Floats

    def load_at(self, minutes: Ints) -> Floats:
        return self.load_w[minutes - self.first_minute]

    def pv_at(self, minutes: Ints) -> Floats:
        return self.pv_w[minutes - self.first_minute]

    def net_at(self, minutes: Ints) -> Floats:
        return self.load_at(minutes) - self.pv_at(minutes)

    def days_held(self, minutes: Ints) -> Ints:
        """`D`: the whole days of history that a device holds as each minute starts."""
        return np.minimum(minutes - self.first_minute, WEEK_MIN) // DAY_MIN


def forecast(
    history: History, model: ForecastModel, clock: Clock, minutes: Ints, length_min: int
) -> tuple[Floats, Floats]:
    """Demand and PV by step and lead. Each step needs a day of history."""
    ahead = minutes + np.arange(length_min)[:, None]
    index = ahead - history.first_minute
    oldest_min = DAY_MIN * history.days_held(minutes)
    return (
        _recurse(model.load, history.load_w, index, oldest_min, clock.wall(ahead)),
        _recurse(model.pv, history.pv_w, index, oldest_min, ahead),
    )


def _recurse(
    model: SeriesModel, past_w: Floats, index: Ints, oldest_min: Ints, time: Ints
) -> Floats:
    w1, w2, w3, w4, w5, w6 = model.weights
    # Only the first two regressors ever read the forecast itself.
    y: Floats = w3 * past_w[index - DAY_MIN] + w4 * past_w[index - oldest_min]
    y += w5 * model.day_mean_w[time % DAY_MIN] + w6 * model.week_mean_w[time % WEEK_MIN]
    last, before = past_w[index[0] - 1], past_w[index[0] - 2]
    for t in range(len(y)):
        y[t] = np.minimum(np.maximum(y[t] + w1 * last + w2 * before, 0), _MAX_READING_W)
        last, before = y[t], last
    return y.T
