"""Streams a table's rows as compact records, house by house."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mrdp.arrays import Floats, Ints
from mrdp.data.channels.candidates import kinds_of
from mrdp.data.channels.layout import Channel, Layout, Stream
from mrdp.data.channels.meaning import meaning_of
from mrdp.data.channels.units import unit_in
from mrdp.data.options import ReadOptions
from mrdp.data.tables.numbers import NumberReader
from mrdp.data.tables.table import Chunk
from mrdp.errors import InputError
from mrdp.progress import Progress

Records = NDArray[np.void]


@cache
def record_type(channels: int) -> np.dtype[np.void]:
    """A stamp as it is written, and a value for each channel of a stream."""
    return np.dtype([("wall_s", "i8"), ("offset_min", "i2"), ("values", "f8", (channels,))])


def houses_in(layout: Layout, progress: Progress) -> set[str]:
    """The names in a layout's column of houses."""
    assert layout.house is not None
    found, time = set(), layout.timing.columns[0]
    for chunk in layout.table.chunks([layout.house, time], progress=progress):
        # A row of totals or a repeated header names no house.
        stamped = [text[:1].isdigit() or ":" in text for text in chunk.cells[time]]
        found.update(_houses(layout, chunk.where(np.array(stamped)), "")[1])
    return found - {""}


def read_records(
    layout: Layout, home: str, only: str | None, options: ReadOptions, progress: Progress
) -> Iterator[tuple[str, Stream, Records]]:
    """Batches of one house's records in file order, for every house or `only` one.

    Without a column of houses, all rows are of `home`.
    """
    table = layout.table
    units = {
        column: str(channel.unit).lower()
        for stream, columns in layout.streams.values()
        for channel, summed in zip(stream.channels, columns, strict=True)
        for column in summed
    }
    wanted = [*layout.timing.columns, *units, *layout.keys]
    wanted += [] if layout.house is None else [layout.house]
    stamps = layout.timing.reader(table, options)
    numbers = NumberReader(table, units, options.decimal)
    for chunk in table.chunks(wanted, progress=progress):
        codes, houses = _houses(layout, chunk, home)
        of_house = np.array([house != "" and only in (None, house) for house in houses])[codes]
        kinds = kinds_of(chunk, layout.keys) if layout.keys else None
        for kind, (stream, columns) in layout.streams.items():
            chosen = of_house if kinds is None else of_house & (kinds == kind)
            rows = chunk if chosen.all() else chunk.where(chosen)
            pairs = zip(stream.channels, columns, strict=True)
            values = np.column_stack([_sum(numbers, rows, *pair) for pair in pairs])
            stamped, wall_s, offset_min = stamps.read(rows, np.isfinite(values).sum(axis=1) > 0)
            if kind is None:
                _refuse_new_header(layout, rows.where(~stamped), list(units))
            records = np.empty(len(wall_s), record_type(len(columns)))
            records["wall_s"], records["offset_min"] = wall_s, offset_min
            records["values"] = values[stamped]
            house_codes = codes[chosen][stamped]
            for code in np.unique(house_codes):
                yield houses[code], stream, records[house_codes == code]


def _houses(layout: Layout, chunk: Chunk, home: str) -> tuple[Ints, list[str]]:
    """Each row's index into a list of house names."""
    if layout.house is None:
        return np.zeros(len(chunk.lines), np.int64), [home]
    codes, texts = pd.factorize(chunk.cells[layout.house])
    return codes, [text.strip().removesuffix(".0") for text in texts]


def _sum(numbers: NumberReader, chunk: Chunk, channel: Channel, columns: tuple[int, ...]) -> Floats:
    """The sum of a channel's columns; NaN where all of them are blank."""
    parts = np.array([numbers.read(chunk, column) for column in columns])
    scaled = (channel.unit.scale or 1.0) * np.nansum(parts, axis=0)
    return np.where(np.isnan(parts).all(axis=0), np.nan, scaled)


def _refuse_new_header(layout: Layout, unstamped: Chunk, columns: list[int]) -> None:
    """Raise if a header repeated further down the file gives a column another flow or unit."""
    table = layout.table
    for column in columns:
        old = table.names[column]
        for line, new in zip(unstamped.lines, unstamped.cells[column], strict=True):
            flow, unit = meaning_of(new).flow, unit_in(new) or unit_in(old)
            if flow and old and (flow, unit) != (meaning_of(old).flow, unit_in(old) or unit):
                raise InputError(
                    f"{table}, line {line}: a new header calls {table.label(column)} "
                    f"'{new[:40]}'. Put each part in a file of its own, in one folder."
                )
