"""Reads users' files of readings, prices and forecasts.

A file passes through `tables` (bytes to cells), `layouts` (to one row per time) and `channels`
(what each column measures). `home` then makes a series of it, or `dated` prices or a forecast.
"""

from typing import TYPE_CHECKING

from mrdp import lazy
from mrdp.data.options import ReadOptions

if TYPE_CHECKING:
    from mrdp.data.dated.forecasts import ForecastRows
    from mrdp.data.dated.prices import PriceRows
    from mrdp.data.houses import load_house, open_houses
    from mrdp.data.series import Series
    from mrdp.data.summary import HouseSummary, inspect
else:
    # A task's help needs `ReadOptions`, so the names that need pandas are imported lazily.
    __getattr__, __dir__ = lazy.attributes(
        __name__,
        {
            "ForecastRows": "mrdp.data.dated.forecasts",
            "PriceRows": "mrdp.data.dated.prices",
            "load_house": "mrdp.data.houses",
            "open_houses": "mrdp.data.houses",
            "Series": "mrdp.data.series",
            "HouseSummary": "mrdp.data.summary",
            "inspect": "mrdp.data.summary",
        },
    )

__all__ = [
    "ForecastRows",
    "HouseSummary",
    "PriceRows",
    "ReadOptions",
    "Series",
    "inspect",
    "load_house",
    "open_houses",
]
