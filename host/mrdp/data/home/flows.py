"""Resamples a home's power series onto common intervals, and adds up the parts of each flow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.data.channels.layout import Channel
from mrdp.data.channels.meaning import Flow
from mrdp.data.home.power_series import MAX_INTERVAL_MIN, PowerSeries
from mrdp.data.home.read_log import ReadLog
from mrdp.data.home.readings import means

_TOGETHER_SHARE = 0.9
_ABSENT_S = 3 * 86400


@dataclass(frozen=True)
class HomeFlows:
    """Each flow that has readings, in W over the same intervals.

    If the series were resampled, `meter_row` says which of the grid meter's intervals each is in.
    """

    start_s: Ints
    length_s: Ints
    power_w: dict[Flow, Floats]
    channels: dict[Flow, list[Channel]]
    meter_row: Ints | None
    resolution_min: int
    is_documented: bool


def flows_of(all_series: list[PowerSeries], log: ReadLog) -> HomeFlows:
    """Combine the series into flows. At least one of them must have a reading."""
    is_documented = all(series.is_documented for series in all_series)
    all_series = [series for series in all_series if not np.isnan(series.power).all()]
    demand = [t for t in all_series if t.channel.flow in (Flow.LOAD, Flow.IMPORT, Flow.GRID)]
    resolution_min = _resolution_min(demand or all_series)
    start_s, length_s, meter_row = all_series[0].start_s, all_series[0].length_s, None
    same = np.array_equal
    if not all(same(t.start_s, start_s) and same(t.length_s, length_s) for t in all_series):
        all_series = [_in_minutes(series) for series in all_series]
        edges_s = np.unique(
            np.concatenate([[t.start_s, t.start_s + t.length_s] for t in all_series], axis=None)
        )
        start_s, length_s = edges_s[:-1], np.diff(edges_s)
        meters = [series for series in all_series if series.channel.flow is not Flow.PV]
        meter_starts = [start_s if series.on_change else series.start_s for series in meters]
        meter_row = np.unique(np.hstack([start_s[:1], *meter_starts])).searchsorted(
            start_s, "right"
        )
        all_series = [replace(series, power=_at(series, start_s)) for series in all_series]
    power_w, channels = {}, {}
    for flow in dict.fromkeys(series.channel.flow for series in all_series):
        own = [series for series in all_series if series.channel.flow is flow]
        power_w[flow], channels[flow] = _whole(own), [series.channel for series in own]
    flows = HomeFlows(
        start_s, length_s, power_w, channels, meter_row, resolution_min, is_documented
    )
    _warn_of_absent_export(flows, log)
    return flows


def _resolution_min(all_series: Sequence[PowerSeries]) -> int:
    """The length of interval in which most of the time is spent."""
    time_s = np.zeros(MAX_INTERVAL_MIN + 1)
    for series in all_series:
        step_s = series.length_s if series.step_s is None else np.array([series.step_s + 10])
        weights = series.length_s if series.step_s is None else [series.length_s.sum()]
        time_s += np.bincount((step_s // 60).clip(1, MAX_INTERVAL_MIN), weights, len(time_s))
    return int(time_s.argmax())


def minute_rows(start_s: Ints, length_s: Ints) -> tuple[Ints, Ints, Ints]:
    """For each minute in which readings start: the first of them, the minute and its length."""
    minutes = start_s // 60
    firsts = np.flatnonzero(np.diff(minutes, prepend=minutes[0] - 1))
    return firsts, minutes[firsts], np.maximum(length_s[firsts] // 60, 1)


def _in_minutes(series: PowerSeries) -> PowerSeries:
    firsts, minutes, held_min = minute_rows(series.start_s, series.length_s)
    power = means(series.power, firsts)
    return replace(series, start_s=60 * minutes, length_s=60 * held_min, power=power)


def _at(series: PowerSeries, start_s: Ints) -> Floats:
    row = np.searchsorted(series.start_s, start_s, side="right") - 1
    inside = (row >= 0) & (start_s < (series.start_s + series.length_s)[row])
    return np.where(inside, series.power[row], np.nan)


def _whole(all_series: Sequence[PowerSeries]) -> Floats:
    """A flow's power: its total where that was measured, and elsewhere the sum of its parts."""
    by_part: dict[str, list[Floats]] = {}
    for series in all_series:
        by_part.setdefault(series.channel.part, []).append(series.power)
    powers = {part: _mean(each) for part, each in by_part.items()}
    whole = powers.pop("", None)
    if not powers:
        assert whole is not None
        return whole
    known = ~np.isnan(np.array(list(powers.values())))
    some, every = known.any(axis=0), known.all(axis=0)
    # A blank tariff register or PV string means zero. A blank phase means that the total is
    # unknown.
    may_rest = all_series[0].channel.flow is Flow.PV or "route" in next(iter(powers))
    together = not may_rest and every.sum() > _TOGETHER_SHARE * some.sum()
    total = np.where(every if together else some, np.nansum(list(powers.values()), axis=0), np.nan)
    return total if whole is None else np.where(np.isnan(whole), total, whole)


def _mean(powers: list[Floats]) -> Floats:
    """The mean of one channel's readings from several files, which seldom overlap."""
    if len(powers) == 1:
        return powers[0]
    counts = (~np.isnan(powers)).sum(axis=0)
    return np.where(counts > 0, np.nansum(powers, axis=0) / np.maximum(counts, 1), np.nan)


def _warn_of_absent_export(flows: HomeFlows, log: ReadLog) -> None:
    if Flow.IMPORT in flows.power_w and Flow.EXPORT in flows.power_w:
        imports, exports = (
            flows.start_s[~np.isnan(flows.power_w[flow])] for flow in (Flow.IMPORT, Flow.EXPORT)
        )
        absent_s = np.diff(
            exports.clip(imports[0], imports[-1]), prepend=imports[0], append=imports[-1]
        )
        has_import = np.diff(np.searchsorted(imports, [imports[0], *exports, imports[-1]])) > 1
        if days := absent_s[(absent_s > _ABSENT_S) & has_import].sum() // 86400:
            log.warn(
                f"Days with readings of import but none of export, read as no export: {days:,}."
            )
