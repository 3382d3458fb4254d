"""A run's time series as JSON for the page's charts, downsampled if the run is long."""

from math import ceil, isnan
from typing import Any

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN
from mrdp.simulation.outcome import Outcome

# A month keeps every minute, and no page comes near 10 MB.
_MAX_POINTS = 32 * DAY_MIN
_ROUND_BUCKETS_MIN = (4, 10, 20, 30, 60)
_PRICE_DECIMALS = 4


def timeline(outcome: Outcome) -> dict[str, Any]:
    """The charts' data. Point `i` of each series is `i * step_min` minutes into the run."""
    trace = outcome.trace
    case, length_min = trace.case, len(trace)
    import_price, export_price = case.prices
    whole = {
        "load_w": trace.load_w,
        "pv_w": trace.pv_w,
        "battery_w": trace.battery_w,
        "band_low_w": trace.band_low_w,
        "band_high_w": trace.band_high_w,
        "energy_wh": trace.energy_wh,
    }
    if outcome.forecasts:
        whole["forecast_load_w"], whole["forecast_pv_w"] = _day_ahead(outcome)
        whole["available_pv_w"] = case.period.pv_w
    prices = {"import_price": import_price, "export_price": export_price}
    bucket_min = _bucket_min(length_min)
    offsets_min = case.period.clock.offset_min(trace.minutes)
    changes = [0, *(1 + np.flatnonzero(np.diff(offsets_min))).tolist()]
    return {
        "start_minute": case.period.start_minute,
        "length_min": length_min,
        "bucket_min": bucket_min,
        "step_min": max(1, bucket_min // 2),
        "offsets": [[at, int(offsets_min[at])] for at in changes],
        "usable_kwh": [case.site.battery.min_kwh, case.site.battery.max_kwh],
        "series": {
            name: _listed(_thinned(values[:length_min], bucket_min), decimals)
            for group, decimals in ((whole, None), (prices, _PRICE_DECIMALS))
            for name, values in group.items()
        },
    }


def _day_ahead(outcome: Outcome) -> Floats:
    """Forecasts of demand and PV laid end to end, each shown for its whole day."""
    start_minute, length_min = outcome.trace.case.period.start_minute, len(outcome.trace)
    chained_w = np.full((2, length_min + DAY_MIN), np.nan)
    for minute, forecast_w in sorted(outcome.forecasts.items()):
        at = minute - start_minute
        if at < length_min and np.isnan(chained_w[0, at]):
            chained_w[:, at : at + DAY_MIN] = forecast_w
    return chained_w


def _bucket_min(length_min: int) -> int:
    if length_min <= _MAX_POINTS:
        return 1
    least_min = 2 * length_min / _MAX_POINTS
    return next((m for m in _ROUND_BUCKETS_MIN if m >= least_min), 60 * ceil(least_min / 60))


def _thinned(values: Floats, bucket_min: int) -> Floats:
    """Downsample to each bucket's minimum and maximum, in time order, so that spikes survive."""
    if bucket_min == 1:
        return values
    buckets = np.pad(values, (0, -len(values) % bucket_min), mode="edge").reshape(-1, bucket_min)
    extremes = np.sort([buckets.argmin(axis=1), buckets.argmax(axis=1)], axis=0)
    return np.take_along_axis(buckets, extremes.T, axis=1).ravel()


def _listed(values: Floats, decimals: int | None) -> list[float | None]:
    """Round for JSON, with None for NaN. For speed, each distinct value is rounded only once."""
    distinct, which = np.unique(values if decimals else values.round(), return_inverse=True)
    rounded = [None if isnan(value) else round(value, decimals) for value in distinct.tolist()]
    return list(np.array(rounded, object)[which])
