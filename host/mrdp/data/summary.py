"""Summaries of each house's data, for `inspect`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.data.gaps import runs
from mrdp.data.houses import open_houses
from mrdp.data.options import ReadOptions
from mrdp.data.series import Series
from mrdp.errors import InputError
from mrdp.progress import Progress, silent

_NO_OPTIONS = ReadOptions()


@dataclass(frozen=True)
class HouseSummary:
    """What a house's data holds, or else the `error` that loading it gives.

    `start` and `end` are on the house's wall clock. The daily means leave out long gaps.
    The hourly means are by the hour of the day, and NaN for one with no readings.
    """

    house: str
    start: str = ""
    end: str = ""
    days: float = 0.0
    resolution_min: int = 0
    filled_min: int = 0
    long_gaps: int = 0
    missing_min: int = 0
    daily_load_kwh: float = 0.0
    daily_pv_kwh: float = 0.0
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()
    hourly_load_w: tuple[float, ...] = ()
    hourly_pv_w: tuple[float, ...] = ()
    error: str | None = None


def inspect(
    path: Path | None, options: ReadOptions = _NO_OPTIONS, progress: Progress = silent
) -> list[HouseSummary]:
    """Summarise every house."""
    summaries = []
    with open_houses(path, (), options, progress) as loaders:
        for name, load in loaders.items():
            try:
                summaries.append(summarize(load()))
            except InputError as error:
                summaries.append(HouseSummary(name, error=str(error)))
            progress("Checking houses", len(summaries), len(loaders))
    return summaries


def summarize(series: Series) -> HouseSummary:
    missing = np.isnan(series.load_w)
    hours = (series.clock.wall(series.minutes) % DAY_MIN // 60)[~missing]
    counts = np.bincount(hours, minlength=24)
    with np.errstate(invalid="ignore"):
        load_w, pv_w = (
            np.bincount(hours, w[~missing], 24) / counts for w in (series.load_w, series.pv_w)
        )
    return HouseSummary(
        house=series.name,
        start=series.clock.label(series.start_minute),
        end=series.clock.label(series.end_minute),
        days=len(series) / DAY_MIN,
        resolution_min=series.resolution_min,
        filled_min=int(series.filled.sum()),
        long_gaps=len(runs(missing)),
        missing_min=int(missing.sum()),
        daily_load_kwh=float(np.nanmean(series.load_w)) * 24 / 1000,
        daily_pv_kwh=float(np.nanmean(series.pv_w)) * 24 / 1000,
        synthetic=series.synthetic,
        warnings=series.warnings,
        reading=series.reading,
        hourly_load_w=tuple(load_w.tolist()),
        hourly_pv_w=tuple(pv_w.tolist()),
    )
