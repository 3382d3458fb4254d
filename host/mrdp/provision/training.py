"""Fits the six-regressor forecast (the paper's Appendix C) to a house's history."""

from dataclasses import replace

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data.series import Series
from mrdp.forecast_model import LAGS_MIN, ForecastModel, SeriesModel, untrained
from mrdp.provision.weekly_profile import weekly_profile_w
from mrdp.spec import CONSTANTS

__all__ = ["train", "untrained"]

# The limits of the device's fixed-point formats.
WEIGHT_STEP = 2.0 ** -CONSTANTS["WEIGHT_BITS"]
MAX_MEAN_TERM_W = 30_000.0

MIN_DAYS = 2.5
MAX_GAIN = 200.0  # The largest gain allowed for the recursion on the last two minutes.
MAX_SEASONAL_GAIN = 0.95  # The same for the day and week lags through it. Below 1 is stable.

_MIN_ROWS = 2 * DAY_MIN
_RIDGE = 1e-8  # Relative to the regressors' mean square. It is only a tie-breaker.
# Penalise the day and week lags most, so ties go to the means, which follow daylight saving.
_RIDGE_SHARES = (1, 1, 1000, 1000, 1, 1)

_RECENT, _SEASONAL, _MEANS = slice(0, 2), slice(2, 4), slice(4, 6)
# The sets of regressors to try, largest first, each with its note for the user.
_CHOICES = (
    ([0, 1, 2, 3, 4, 5], ()),
    ([0, 1, 2, 4], ("Too little history to learn weekly habits: the forecast uses daily ones.",)),
    ([0, 1, 4], ("Too little unbroken history: the forecast uses only the mean day.",)),
)


def train(history: Series, window_days: int = 56) -> ForecastModel:
    """Fit the last `window_days` of `history`, leaving out its gaps and filled minutes."""
    recent = history.between(history.end_minute - window_days * DAY_MIN, history.end_minute)
    measured = np.isfinite(recent.load_w) & np.isfinite(recent.pv_w) & ~recent.filled
    days = int(measured.sum()) / DAY_MIN
    if days >= MIN_DAYS:
        load_w, wall = np.where(measured, recent.load_w, np.nan), recent.clock.wall(recent.minutes)
        load = _Regression(load_w, wall)
        pv = _Regression(np.where(measured, recent.pv_w, np.nan), recent.minutes)
        for columns, notes in _CHOICES:
            if min(len(load.rows(columns)), len(pv.rows(columns))) >= _MIN_ROWS:
                profile_w = weekly_profile_w(load_w, wall)
                return ForecastModel(load.fit(columns), pv.fit(columns), days, notes, profile_w)
    note = f"Too little history to train on ({days:.1f} days): the forecast is a generic one."
    return replace(untrained(), notes=(note,))


class _Regression:
    """One series and its six regressors, NaN wherever they cannot be formed."""

    def __init__(self, power_w: Floats, clock_minutes: Ints) -> None:
        day_mean_w, other_days_w = _means(power_w, clock_minutes, DAY_MIN)
        week_mean_w, other_weeks_w = _means(power_w, clock_minutes, WEEK_MIN)
        seen = np.flatnonzero(np.isfinite(day_mean_w))
        self._day_mean_w = np.interp(np.arange(DAY_MIN), seen, day_mean_w[seen], period=DAY_MIN)
        self._mean_days_w = np.resize(self._day_mean_w, WEEK_MIN)
        self._week_mean_w = np.where(np.isnan(week_mean_w), self._mean_days_w, week_mean_w)
        lagged = [np.append(np.full(lag, np.nan), power_w)[: len(power_w)] for lag in LAGS_MIN]
        self._regressors = np.column_stack([*lagged, other_days_w, other_weeks_w])
        self._power_w = power_w

    def rows(self, columns: list[int]) -> Ints:
        """The minutes that have both a value and these regressors."""
        return np.flatnonzero(np.isfinite(self._regressors[:, columns].sum(axis=1) + self._power_w))

    def fit(self, columns: list[int]) -> SeriesModel:
        rows = self.rows(columns)
        regressors = np.zeros((len(rows), self._regressors.shape[1]))
        regressors[:, columns] = self._regressors[rows][:, columns]
        if not regressors.any():  # nothing to learn from, as in a house without PV
            return untrained().load
        weights = _fit_weights(regressors, self._power_w[rows])
        peak_w = np.abs(weights[_MEANS] @ [self._mean_days_w, self._week_mean_w]).max()
        weights[_MEANS] *= _share_within(peak_w, MAX_MEAN_TERM_W - 1)
        return SeriesModel(weights, self._day_mean_w, self._week_mean_w)


def _means(power_w: Floats, clock_minutes: Ints, period_min: int) -> tuple[Floats, Floats]:
    """The mean at each minute of the period, and each sample's leave-one-out mean.

    The fit uses the latter: a mean that included the sample it predicts would get too much weight.
    """
    slots, measured = clock_minutes % period_min, np.isfinite(power_w)
    counts = np.bincount(slots[measured], minlength=period_min)
    sums_w = np.bincount(slots[measured], power_w[measured], minlength=period_min)
    others = np.where(counts > 1, counts - 1, np.nan)
    return sums_w / np.where(counts > 0, counts, np.nan), (sums_w[slots] - power_w) / others[slots]


def _fit_weights(regressors: Floats, power_w: Floats) -> Floats:
    """Fit the weights by least squares, fixing one pair at a time.

    Each pair is limited for stability and rounded to the device's format. The remaining weights are
    then refitted to absorb that change, which the recursion would otherwise amplify.
    """
    gram, moments = regressors.T @ regressors, regressors.T @ power_w
    gram += _RIDGE * gram.diagonal().max() * np.diag(_RIDGE_SHARES)
    weights = np.zeros(len(gram))

    def refit(first: int) -> None:
        unexplained = moments[first:] - gram[first:, :first] @ weights[:first]
        weights[first:] = np.linalg.solve(gram[first:, first:], unexplained)

    refit(_RECENT.start)
    weights[_RECENT] = _damped(weights[_RECENT])
    refit(_SEASONAL.start)
    seasonal_gain = _gain(weights[_RECENT]) * np.abs(weights[_SEASONAL]).sum()
    weights[_SEASONAL] = _rounded(
        weights[_SEASONAL] * _share_within(seasonal_gain, MAX_SEASONAL_GAIN)
    )
    refit(_MEANS.start)
    return weights


def _damped(recent: Floats) -> Floats:
    """Round the two recent weights, shrinking their poles until the gain is within `MAX_GAIN`."""
    radius = np.abs(np.roots([1, *-recent])).max()
    shrink = _share_within(radius, 1.0)
    while _gain(damped := _rounded(recent * [shrink, shrink**2])) > MAX_GAIN:
        shrink *= 0.9995
    return damped


def _gain(recent: Floats) -> float:
    """The most by which the recursion can magnify a bounded input."""
    # A plain loop, as importing scipy.signal would add 27 MB to the live service.
    first, second = float(recent[0]), float(recent[1])
    gain, newest, before = 0.0, 1.0, 0.0
    for _ in range(WEEK_MIN):
        gain += abs(newest)
        newest, before = first * newest + second * before, newest
    return gain


def _rounded(weights: Floats) -> Floats:
    return np.round(weights / WEIGHT_STEP) * WEIGHT_STEP


def _share_within(size: float, limit: float) -> float:
    """The factor, 1 at most, that brings `size` within `limit`."""
    return limit / max(size, limit)
