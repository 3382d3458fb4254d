"""The paper's saturating curve, A - B exp(-C x), and where it comes within 0.5% of A."""

import math
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Floats

GAP = 0.005

_MIN_POINTS = 4
_RATES = 2000


class Saturation(NamedTuple):
    """Every field is NaN where the points do not rise to a limit."""

    a: float = math.nan
    b: float = math.nan
    c: float = math.nan

    def at(self, x: Floats) -> Floats:
        return self.a - self.b * np.exp(-self.c * x)

    @property
    def enough(self) -> float:
        """The least x at which the curve is within `GAP` of its limit."""
        return float(np.maximum(np.log(self.b / (GAP * abs(self.a))) / self.c, 0))


def fit_saturation(x: Floats, y: Floats) -> Saturation:
    """Fit by least squares: a grid search over C, with A and B solved exactly for each C."""
    if len(x) < _MIN_POINTS or np.ptp(y) == 0:
        return Saturation()
    rates = np.geomspace(0.01 / x.max(), 10 / x.min(), _RATES)
    decays = np.exp(-np.outer(rates, x))
    centred = decays - decays.mean(axis=1, keepdims=True)
    covariances = centred @ (y - y.mean())
    slopes = covariances / (centred**2).sum(axis=1)
    best = int(np.argmax(slopes * covariances))
    limit = float(y.mean() - slopes[best] * decays[best].mean())
    if best == 0 or slopes[best] >= 0 or limit == 0:  # A straight line, or a falling one.
        return Saturation()
    return Saturation(limit, float(-slopes[best]), float(rates[best]))


def enough_measured(x: Floats, y: Floats) -> float:
    """The least x that was tried and came within `GAP` of the best y."""
    return float(x[y >= y.max() - GAP * abs(y.max())].min())
