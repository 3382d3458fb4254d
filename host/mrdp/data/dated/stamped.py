"""Reads the rows of a price or forecast file, each at the minute at which it starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.data.channels.candidates import kind_of, kinds_of
from mrdp.data.channels.timing import Timing
from mrdp.data.layouts import tables_in
from mrdp.data.options import ReadOptions
from mrdp.data.tables.input_files import InputFile, is_archive, is_wanted, unpack
from mrdp.data.tables.numbers import NumberReader
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.tables.table import DataTable
from mrdp.data.timeline import (
    clock_named,
    durations_before,
    ends_to_utc,
    oldest_first,
    wall_to_utc,
)
from mrdp.errors import InputError

STEADY_STEPS = 2

Only = tuple[tuple[int, ...], tuple[str, ...]]  # Key columns, and their cells in the wanted rows.


@dataclass(frozen=True)
class Stamped:
    """Rows as they are written, oldest first, with a row of `values` for each column."""

    wall_min: Ints
    offsets_min: Ints
    values: Floats
    lines: Ints

    @property
    def naive(self) -> bool:
        return bool((self.offsets_min == NO_OFFSET).all())

    @property
    def minutes(self) -> Ints:
        """UTC, unless the rows are naive."""
        return self.wall_min if self.naive else self.wall_min - self.offsets_min

    def where(self, rows: Bools | Ints | slice) -> "Stamped":
        return Stamped(
            self.wall_min[rows], self.offsets_min[rows], self.values[:, rows], self.lines[rows]
        )


@contextmanager
def tables_at(path: Path, options: ReadOptions) -> Iterator[list[DataTable]]:
    """The tables of a file, or of all the files in an archive."""
    with TemporaryDirectory(prefix="mrdp-") as scratch:
        source = InputFile(path)
        sources = unpack(source, Path(scratch), is_wanted) if is_archive(source) else [source]
        if not sources:
            raise InputError(f"{path} is an archive with no files in it.")
        yield [table for each in sources for table in tables_in(each, options.encoding)]


def read_stamped(
    table: DataTable,
    timing: Timing,
    columns: Sequence[int],
    options: ReadOptions,
    most_rows: int,
    only: Only | None = None,
    unit: str = "",
) -> Stamped:
    """Read some columns with their stamps, oldest first. No time zone is applied yet."""
    stamps = timing.reader(table, options)
    numbers = NumberReader(table, dict.fromkeys(columns, unit), options.decimal)
    parts, count = [], 0
    for chunk in table.chunks([*timing.columns, *columns, *(only[0] if only else ())]):
        if only:
            chunk = chunk.where(kinds_of(chunk, only[0]) == kind_of(only[1]))
        values = np.array([numbers.read(chunk, column) for column in columns])
        values = values.reshape(len(columns), len(chunk.lines))
        stamped, wall_s, offsets_min = stamps.read(chunk, ~np.isnan(values).all(axis=0))
        parts.append(
            Stamped((wall_s + 30) // 60, offsets_min, values[:, stamped], chunk.lines[stamped])
        )
        if (count := count + len(wall_s)) > most_rows:
            raise InputError(f"{table} is past the limit of {most_rows:,} rows. Trim it.")
    rows = joined(parts)
    return rows.where(oldest_first(rows.wall_min))


def joined(parts: Sequence[Stamped]) -> Stamped:
    fields = zip(*((p.wall_min, p.offsets_min, p.values, p.lines) for p in parts), strict=True)
    return Stamped(*map(np.hstack, fields))


def zoned(table: DataTable, rows: Stamped, timing: Timing, group: Ints | None = None) -> Stamped:
    """Give the rows the offsets of the file's zone, if any. Rows in a skipped hour are dropped."""
    bare = rows.offsets_min == NO_OFFSET
    if timing.zone is None or not bare.any():
        if bare.any() and not bare.all():
            raise InputError(
                f"{table} has stamps with and without an offset. Write them all one way."
            )
        return rows
    clock, wall_s = clock_named(timing.zone), 60 * rows.wall_min
    utc_s, exists = ends_to_utc(wall_s, clock) if timing.ends else wall_to_utc(wall_s, clock, group)
    offsets_min = np.where(bare, rows.wall_min - utc_s // 60, rows.offsets_min)
    return replace(rows, offsets_min=offsets_min).where(exists | ~bare)


def from_starts(rows: Stamped, longest_min: int) -> Stamped:
    """Move stamps that end their intervals to the intervals' starts."""
    ends, row = np.unique(rows.minutes, return_inverse=True)
    lengths = durations_before(ends, STEADY_STEPS, longest_min) if len(ends) > 1 else np.array([60])
    wall_min = rows.wall_min - np.minimum(lengths, longest_min)[row]
    return replace(rows, wall_min=wall_min)
