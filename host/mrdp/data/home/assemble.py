"""Turns one house's records, in any order and at any resolution, into a series of minutes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.dialects import DATAPORT
from mrdp.data.channels.layout import Layout
from mrdp.data.gaps import SHORT_GAP_MIN, fill_short_gaps, runs
from mrdp.data.home.balance import demand_and_pv
from mrdp.data.home.collect import Collector
from mrdp.data.home.flows import HomeFlows, flows_of, minute_rows
from mrdp.data.home.power_series import to_power_series
from mrdp.data.home.read_log import ReadLog
from mrdp.data.home.readings import means, readings_of
from mrdp.data.options import ReadOptions
from mrdp.data.series import Series
from mrdp.errors import InputError

_CENTRAL = "America/Chicago"
_NOON_MIN = range(9 * 60 + 30, 16 * 60 + 30)


def assemble(
    house: str, collector: Collector, layouts: Sequence[Layout], options: ReadOptions
) -> Series:
    """`layouts` are those that the collector's records came from."""
    log = ReadLog()
    for layout in layouts:
        if layout.dialect.source and not log.details:
            log.record("Source", layout.dialect.source)
        for warning in (*layout.warnings, *_dataport_warnings(layout, options)):
            log.warn(warning)
    try:
        clock, readings = readings_of(collector.gathered(log), options.timezone, log)
        all_series = to_power_series(readings, options, log)
        if all(np.isnan(series.power).all() for series in all_series):
            raise InputError("its column of demand holds no numbers. Check --load-column.")
        flows = flows_of(all_series, log)
        del all_series
        return _series(house, flows, demand_and_pv(flows, clock, options, log), clock, log)
    except InputError as error:
        files = {layout.table.sheet.source.path for layout in layouts}
        where = files.pop() if len(files) == 1 else f"{len(files)} files"
        raise InputError(f"House {house} in {where}: {error}") from None


def _dataport_warnings(layout: Layout, options: ReadOptions) -> list[str]:
    if layout.dialect is not DATAPORT or layout.house is None or options.file_timezone:
        return []
    if options.timezone in (_CENTRAL, "US/Central"):
        return []
    return [
        "Dataport's stamps are said to be Central time, even for homes elsewhere. Set timezone "
        f"to the home's own zone and give --file-timezone {_CENTRAL}, so that the tariff follows "
        "the home's clock. The inspect task shows whether PV then peaks near noon."
    ]


def _series(
    house: str, flows: HomeFlows, powers_w: tuple[Floats, Floats], clock: Clock, log: ReadLog
) -> Series:
    """Average the readings within each minute."""
    firsts, minutes, held_min = minute_rows(flows.start_s, flows.length_s)
    powers_w = means(powers_w[0], firsts), means(powers_w[1], firsts)
    step_min = flows.resolution_min
    series = series_of_minutes(house, minutes, held_min, powers_w, clock, step_min, log)
    if peak := time_of_pv_far_from_noon(series):
        log.warn(
            f"PV is centred on {peak} by the home's clock, far from noon. Check timezone, and "
            "give --file-timezone if the stamps are not local time."
        )
    return replace(series, warnings=tuple(log.warnings), reading=tuple(log.details))


def series_of_minutes(
    house: str,
    minutes: Ints,
    held_min: Ints,
    powers_w: tuple[Floats, Floats],
    clock: Clock,
    resolution_min: int,
    log: ReadLog,
) -> Series:
    """Hold the readings at some rising minutes for their intervals, and fill short gaps."""
    until_next = np.diff(minutes, append=minutes[-1] + held_min[-1])
    load_w, pv_w = (np.repeat(power_w, until_next) for power_w in powers_w)
    for row in np.flatnonzero(until_next > held_min):
        start = minutes[row] - minutes[0]
        gap = slice(start + held_min[row], start + until_next[row])
        load_w[gap] = pv_w[gap] = np.nan

    known = runs(~np.isnan(load_w))
    if not len(known):
        raise InputError("its column of demand holds no numbers. Check --load-column.")
    first, end = known[0, 0], known[-1, 1]
    if outside := len(load_w) - (end - first):
        log.warn(f"Minutes without readings at the start or end, left out: {outside:,}.")
    start_minute, load_w, pv_w = int(minutes[0] + first), load_w[first:end], pv_w[first:end]
    filled = fill_short_gaps(load_w, pv_w)
    if filled.any():
        log.warn(
            f"Short gaps, filled with the reading before: {len(runs(filled)):,} "
            f"({filled.sum():,} min in all)."
        )
    if len(long_gaps := runs(np.isnan(load_w))):
        log.warn(
            f"Gaps over {SHORT_GAP_MIN} min, left out of training: {len(long_gaps):,} "
            f"({np.isnan(load_w).sum():,} min in all), the first at "
            f"{clock.label(start_minute + long_gaps[0, 0])}."
        )
    return Series(house, start_minute, load_w, pv_w, filled, clock, resolution_min)


def time_of_pv_far_from_noon(series: Series) -> str | None:
    """PV that does not peak around noon shows that the stamps are on another clock."""
    hourly = slice(None, len(series) // DAY_MIN * DAY_MIN, 30)
    pv_w = np.nan_to_num(series.pv_w[hourly])
    minutes = series.start_minute + 30 * np.arange(len(pv_w))
    centre = pv_w @ np.exp(2j * np.pi * series.clock.wall(minutes) / DAY_MIN)
    peak_min = round(float(np.angle(centre)) / (2 * np.pi) * DAY_MIN) % DAY_MIN
    is_far = abs(centre) > 0.6 * pv_w.sum() and peak_min not in _NOON_MIN
    return f"{peak_min // 60:02}:{peak_min % 60:02}" if is_far else None
