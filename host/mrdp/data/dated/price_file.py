"""Reads a file of import and export prices, or a market's file of wholesale prices."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.dialects import dialect_of
from mrdp.data.channels.timing import find_timing
from mrdp.data.dated.price_columns import PriceColumns, market_columns, retail_columns
from mrdp.data.dated.prices import LONGEST_MIN, PriceRows, shortest_step_min
from mrdp.data.dated.stamped import (
    Stamped,
    from_starts,
    joined,
    read_stamped,
    tables_at,
    zoned,
)
from mrdp.data.options import ReadOptions
from mrdp.data.tables.table import DataTable
from mrdp.data.timeline import clocks_may_change
from mrdp.errors import InputError

MAX_PRICE_ROWS = 1_100_000  # Ten years at five minutes.

_MARK_MIN = 5

_Part = tuple[DataTable, PriceColumns, Stamped, str | None]


def read_prices(path: Path, options: ReadOptions) -> PriceRows:
    """Read retail prices. Of the options, only encoding, decimal mark and date order apply."""
    return _read(path, options.for_dated_file(), retail_columns)


def read_market(
    path: Path,
    options: ReadOptions,
    column: str | None,
    unit: str | None,
    timezone: str | None,
    stamps: str | None,
) -> PriceRows:
    """Read a wholesale price as both prices. The last four arguments are `[tariff.market]` keys."""
    options = replace(options.for_dated_file(), file_timezone=timezone, stamps=stamps)
    rows = _read(path, options, lambda table: market_columns(table, column, unit))
    wall_min = rows.minutes + (0 if rows.offsets_min is None else rows.offsets_min)
    from_first_end = wall_min.min() % DAY_MIN == rows.interval_min and not wall_min.max() % DAY_MIN
    if stamps is None and from_first_end and rows.naive:
        warning = (
            f"The stamps in {path.name} were read as starts of intervals, but they begin one "
            'interval after midnight. If they are ends, give stamps = "end" in [tariff.market].'
        )
        return replace(rows, warnings=(*rows.warnings, warning))
    return rows


def _read(
    path: Path, options: ReadOptions, choose: Callable[[DataTable], PriceColumns]
) -> PriceRows:
    parts, errors = [], []
    with tables_at(path, options) as tables:
        for table in tables:
            try:
                columns = choose(table)
            except InputError as error:
                errors.append((table, error))
                continue
            parts.append((table, columns, *_rows(table, columns, options)))
            if sum(len(rows.lines) for *_, rows, _ in parts) > MAX_PRICE_ROWS:
                raise InputError(f"{path} is past the limit of {MAX_PRICE_ROWS:,} rows. Trim it.")
    if not parts:
        raise errors[0][1]
    if len({rows.naive for *_, rows, _ in parts}) > 1:
        raise InputError(f"{path} has stamps with and without an offset. Write them all one way.")
    parts = _main_tables(parts)
    columns, _, zone = parts[0][1:]
    read = {str(table) for table, *_ in parts}  # A file's other tables hold such things as means.
    passed_over = tuple(f"Passed over: {e}" for table, e in errors if str(table) not in read)[:3]
    return replace(
        _checked(path, joined([rows for *_, rows, _ in parts])),
        unit=columns.unit,
        zone=zone,
        is_like_market=columns.is_like_market,
        warnings=columns.warnings + passed_over,
    )


def _main_tables(parts: list[_Part]) -> list[_Part]:
    """Keep the tables with the same columns as their file's longest. Others hold daily means."""
    by_length = sorted(parts, key=lambda part: len(part[2].lines))
    names = {str(table): table.names for table, *_ in by_length}
    return [part for part in parts if part[0].names == names[str(part[0])]]


def _rows(
    table: DataTable, columns: PriceColumns, options: ReadOptions
) -> tuple[Stamped, str | None]:
    """Import and export prices per kWh, and the zone that the table names."""
    timing = find_timing(table, dialect_of(table), options)
    read = list(dict.fromkeys(column for column in columns.sides if column is not None))
    currency = columns.unit.currency.lower() if columns.unit else ""
    rows = read_stamped(table, timing, read, options, MAX_PRICE_ROWS, columns.only, currency)
    blank = np.full(len(rows.lines), np.nan)
    prices = [
        blank if column is None else factor * rows.values[read.index(column)]
        for column, factor in zip(columns.sides, columns.factors, strict=True)
    ]
    rows = replace(rows, values=np.array(prices))
    if len(rows.lines):
        rows = zoned(table, rows, timing)
    return from_starts(rows, LONGEST_MIN) if timing.ends and len(rows.lines) else rows, timing.zone


def _checked(path: Path, rows: Stamped) -> PriceRows:
    wall_min, minutes, naive = rows.wall_min, rows.minutes, rows.naive
    if np.isnan(rows.values).all():
        raise InputError(f"{path} holds no prices: its price columns are blank.")
    if (off_mark := wall_min[wall_min % _MARK_MIN != 0]).size:
        raise InputError(
            f"{path}: {Clock().label(off_mark[0])} is not on a {_MARK_MIN}-minute mark. "
            f"Prices may change every {_MARK_MIN} to {LONGEST_MIN} minutes."
        )
    _refuse_conflicts(path, minutes, wall_min, rows.values, naive)
    rows = rows if naive else rows.where(np.argsort(minutes, kind="stable"))
    return PriceRows(
        minutes=rows.minutes,
        naive=naive,
        interval_min=shortest_step_min(minutes) or _lone_row_min(path, wall_min),
        import_price=rows.values[0],
        export_price=rows.values[1],
        offsets_min=None if naive else rows.offsets_min,
    )


def _lone_row_min(path: Path, wall_min: Ints) -> int:
    """The interval of isolated rows: an hour. Raises if they are off the hour or may be daily."""
    if (wall_min % LONGEST_MIN).any() or not (wall_min % DAY_MIN).any():
        raise InputError(
            f"{path} has no two rows within {LONGEST_MIN} minutes, so how long a price lasts "
            "cannot be told. Give a row for every interval; its prices may be blank."
        )
    return LONGEST_MIN


def _refuse_conflicts(
    path: Path, minutes: Ints, wall_min: Ints, prices: Floats, naive: bool
) -> None:
    """Two prices for one time are an error, unless a clock going back can explain them."""
    _, first, group = np.unique(minutes, return_index=True, return_inverse=True)
    differs = ~np.isclose(prices, prices[:, first[group]], equal_nan=True).all(axis=0)
    if naive:
        differs &= ~clocks_may_change(wall_min)
    if differs.any():
        raise InputError(
            f"{path} has different prices for {Clock().label(wall_min[differs][0])}. "
            "Keep one row for each time."
        )
