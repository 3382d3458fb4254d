"""A sheet's named columns, streamed in bounded memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from mrdp.arrays import Bools, Ints
from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_number, plain
from mrdp.errors import InputError
from mrdp.progress import Progress, silent

Texts = NDArray[np.object_]

CHUNK_ROWS = 50_000
_LISTED = 40


@dataclass(frozen=True)
class Chunk:
    """The text of some columns, by their index, in some rows."""

    lines: Ints
    cells: dict[int, Texts]

    def where(self, keep: Bools) -> "Chunk":
        return Chunk(self.lines[keep], {column: text[keep] for column, text in self.cells.items()})


@dataclass(frozen=True)
class DataTable:
    """Where a sheet's rows begin and what its columns are called ("" without a header).

    `above` are the rows over the header, and `sample` the first rows under it.
    """

    sheet: Sheet
    first_index: int
    above: Sequence[Sequence[str]]
    names: tuple[str, ...]
    sample: Sequence[Sequence[str]]
    stamp_column: int

    def __str__(self) -> str:
        return str(self.sheet.source)

    @property
    def text_above(self) -> str:
        return "\n".join(", ".join(filter(None, row)) for row in self.above)

    def sampled(self, column: int) -> list[str]:
        """A column's first cells that are not blank."""
        return [row[column] for row in self.sample if row[column]]

    def label(self, column: int) -> str:
        """A column, as messages call it."""
        return f"column '{self.names[column]}'" if self.names[column] else f"column {column + 1}"

    def listing(self) -> str:
        """A sentence for messages that ask the user to pick a column."""
        if not any(self.names):
            return f"It has no header, so its columns go by number, 1 to {len(self.names)}."
        return f"Its columns are: {some_of(self.names)}."

    def column(self, name: str) -> int | None:
        """The column that a user gives by name or by number."""
        known = [folded(each) for each in self.names]
        if folded(name) in known:
            return known.index(folded(name))
        return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(known) else None

    def chunks(
        self, columns: Sequence[int], size: int = CHUNK_ROWS, progress: Progress = silent
    ) -> Iterator[Chunk]:
        """The given columns of every row that is not blank, `size` rows at a time."""
        rows = islice(self.sheet.rows(progress), self.first_index, None)
        width, pick = len(self.names), itemgetter(*columns, 0)
        while True:
            picked: list[str] = []
            lines, line = list[int](), None
            for row, line in islice(rows, size):
                if len(row) != width and row:
                    row = self._fitted(row, line)
                if any(row):
                    picked += pick(row)
                    lines.append(line)
            if line is None:
                return
            if lines:
                cells = np.array(picked, dtype=object).reshape(len(lines), -1)
                yield Chunk(np.array(lines), dict(zip(columns, cells.T, strict=False)))

    def _fitted(self, row: list[str], line: int) -> list[str]:
        if any(map(is_number, row[len(self.names) :])):
            raise InputError(
                f"{self}, line {line}: {len(row)} fields, where the table has {len(self.names)} "
                "columns. With decimal commas, separate the fields by semicolons."
            )
        return padded(row, len(self.names))


def rearranged(
    sheet: Sheet,
    names: Sequence[str],
    rows: Callable[[Progress], Iterator[Row]],
    above: Sequence[Sequence[str]] = (),
) -> DataTable:
    """A table of the `rows` that a layout makes from a sheet. Its first column holds the stamps."""
    sheet = replace(sheet, rows=rows)
    if not sheet.head:
        raise InputError(f"{sheet.source} holds no readings at up to an hour apart.")
    return DataTable(sheet, 0, above, tuple(names), list(sheet.head.values()), 0)


def padded(row: Sequence[str], width: int) -> list[str]:
    return [*row[:width], *[""] * (width - len(row))]


def folded(name: str) -> str:
    """A name in the form in which a user's spelling of it is compared."""
    return plain(name).strip().casefold()


def some_of(names: Sequence[str]) -> str:
    named = [name[:80] for name in names if name]
    more = f" and {len(named) - _LISTED:,} more" if named[_LISTED:] else ""
    return ", ".join(named[:_LISTED]) + more
