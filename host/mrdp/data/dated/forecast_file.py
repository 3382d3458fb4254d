"""Reads a forecast: `time`, perhaps `issued`, and `pv_w`, `pv_kw` or `irradiance_w_m2`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mrdp.arrays import Ints
from mrdp.data.channels.dialects import dialect_of, key_of
from mrdp.data.channels.timing import Timing, find_timing
from mrdp.data.dated.forecasts import LONGEST_ROW_MIN, ForecastRows
from mrdp.data.dated.stamped import Stamped, from_starts, read_stamped, tables_at, zoned
from mrdp.data.options import ReadOptions
from mrdp.data.tables.table import DataTable
from mrdp.data.timeline import clock_named, wall_to_utc
from mrdp.errors import InputError

MAX_FORECAST_ROWS = 3_200_000

# In order of preference. After ours come Solcast's, Forecast.Solar's and Open-Meteo's.
_COLUMNS = {
    "(pv|solar)(power|forecast)?w|watts": ("W", 1.0),
    "(pv|solar)(power|forecast)?kw|pvestimate": ("W", 1000.0),
    "(irradiance|gti|globaltiltedirradiance)(wm2)?": ("W/m2", 1.0),
    "(ghi|shortwaveradiation)(wm2)?": ("W/m2", 1.0),
}
_ISSUED = re.compile("issued(at)?|issuetime")
_STEP_MIN = 15


def read_forecast(path: Path, options: ReadOptions) -> ForecastRows:
    """Read a forecast file. Of the options, only encoding, decimal mark and date order apply."""
    options = options.for_dated_file()
    with tables_at(path, options) as tables:
        for pattern, (unit, scale) in _COLUMNS.items():
            found = [
                (table, column)
                for table in tables
                for column, name in enumerate(table.names)
                if re.fullmatch(pattern, _key(table.sheet.title if name == "value" else name))
            ]
            if len({str(table) for table, _ in found}) > 1:
                raise InputError(f"{path} holds several forecasts. Join them in one file.")
            if found:
                return _read(*found[0], unit, scale, options)
    raise InputError(
        f"{path} has no column pv_w, pv_kw or irradiance_w_m2. {tables[0].listing()} "
        "Give one of them that name."
    )


def _key(name: str) -> str:
    """A name's `key_of`, less a unit that is doubled by a row of units under the header."""
    return re.sub(r"(k?w|wm2)\1$", r"\1", key_of(name))


def _read(
    table: DataTable, column: int, unit: str, scale: float, options: ReadOptions
) -> ForecastRows:
    timing = find_timing(table, dialect_of(table), options)
    in_cells = {"W": "w" if scale == 1 else "kw"}.get(unit, "")
    rows = read_stamped(table, timing, [column], options, MAX_FORECAST_ROWS, unit=in_cells)
    if np.isnan(rows.values).all():
        raise InputError(f"{table} holds no forecast: {table.label(column)} is blank.")
    issues = _issues(table, timing, rows, options)
    group = None if issues is None else np.unique(issues.wall_min, return_inverse=True)[1]
    lines, rows = rows.lines, zoned(table, rows, timing, group)
    issued = None
    if issues is not None:
        issues = issues.where(np.isin(lines, rows.lines))
        issued = _issue_minutes(table, timing, issues, rows.naive)
    if timing.ends:
        rows = from_starts(rows, LONGEST_ROW_MIN)
    elif table.sheet.title == "watts":
        rows = _between_samples(rows)
    offsets_min = None if rows.naive else rows.offsets_min
    return ForecastRows(rows.minutes, scale * rows.values[0], issued, rows.naive, unit, offsets_min)


def _issues(
    table: DataTable, timing: Timing, rows: Stamped, options: ReadOptions
) -> Stamped | None:
    """Each row's stamp of issue, as it is written."""
    column = next(
        (c for c, name in enumerate(table.names) if _ISSUED.fullmatch(key_of(name))), None
    )
    if column is None:
        return None
    issues = read_stamped(table, replace(timing, columns=(column,)), [], options, MAX_FORECAST_ROWS)
    if len(missing := np.setdiff1d(rows.lines, issues.lines)):
        raise InputError(
            f"{table}, line {missing[0]}: {table.label(column)} holds no date and time. "
            "Give every row its time of issue, or remove that column."
        )
    order = np.argsort(issues.lines)
    return issues.where(order[np.searchsorted(issues.lines[order], rows.lines)])


def _issue_minutes(table: DataTable, timing: Timing, issues: Stamped, naive: bool) -> Ints:
    if timing.zone and issues.naive:
        stamps, row = np.unique(issues.wall_min, return_inverse=True)
        return (wall_to_utc(60 * stamps, clock_named(timing.zone))[0] // 60)[row]
    if zoned(table, issues, timing).naive != naive:
        raise InputError(f"{table} has stamps with and without an offset. Write them all one way.")
    return issues.minutes


def _between_samples(rows: Stamped) -> Stamped:
    """Interpolate powers sampled at irregular instants, such as sunrise, to quarter hours."""
    minutes, first = np.unique(rows.minutes, return_index=True)
    starts = np.arange(minutes[0] // 60 * 60, minutes[-1] + _STEP_MIN, _STEP_MIN)
    values = np.interp(starts + _STEP_MIN / 2, minutes, rows.values[0][first])
    near = rows.where(first[np.searchsorted(minutes, starts).clip(max=len(first) - 1)])
    return replace(near, wall_min=starts + near.wall_min - near.minutes, values=values[np.newaxis])
