"""Turns spans into the rows that a site holds, and back."""

from math import gcd

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.data import ForecastRows, PriceRows
from mrdp.data.dated.price_units import QuotedUnit
from mrdp.live.integrations.feeds.cache import Span
from mrdp.runtime.feeds.spans import RESOLUTION_MIN, cache_window


def price_rows(imports: list[Span], exports: list[Span], rate: float = 1.0) -> PriceRows | None:
    """The rows end where the import prices end, as every row counts as published."""
    if not (leading := imports or exports):
        return None
    minutes, step_min = _grid(leading[0][0], leading[-1][1], imports + exports)
    buy, sell = (rate * _values(minutes, side) for side in (imports, exports))
    return PriceRows(minutes, False, step_min, buy, sell, unit=QuotedUnit(1.0, ""))


def forecast_rows(spans: list[Span], unit: str) -> ForecastRows:
    minutes, _ = _grid(spans[0][0], spans[-1][1], spans)
    return ForecastRows(minutes, _values(minutes, spans), unit=unit)


def cache_minutes(now_minute: int) -> Ints:
    """Each minute at which a cached span can start."""
    return np.arange(*cache_window(now_minute), RESOLUTION_MIN)


def spans_of(minutes: Ints, values: Floats) -> list[Span]:
    """Joins equal values at the minutes of `cache_minutes` into spans, and leaves out NaN."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    ends = np.append(minutes[starts[1:]], minutes[-1] + RESOLUTION_MIN)
    runs = zip(minutes[starts].tolist(), ends.tolist(), values[starts].tolist(), strict=True)
    return [run for run in runs if np.isfinite(run[2])]


def _grid(first: int, last: int, spans: list[Span]) -> tuple[Ints, int]:
    """Evenly spaced minutes, at least two, and their step. Rows do not say where they end."""
    step_min = gcd(60, *(edge for start, end, _ in spans for edge in (start, end)))
    return np.arange(min(first, last - 2 * step_min), last, step_min), step_min


def _values(minutes: Ints, spans: list[Span]) -> Floats:
    values = np.full(len(minutes), np.nan)
    for start, end, value in spans:
        values[slice(*np.searchsorted(minutes, [start, end]))] = value
    return values
