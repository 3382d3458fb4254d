"""Rows of text, which is what every format is first turned into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.spellings import plain
from mrdp.errors import InputError
from mrdp.progress import Progress, silent

HEAD_ROWS = 100
MAX_CELLS = 5_000_000  # Of a format that cannot be streamed.
MAX_NESTING = 32

Row = tuple[list[str], int]  # Its cells, and its line in the file.


class NoTableError(InputError):
    """The file can be read, but nothing in it looks like rows with time stamps."""


@dataclass(frozen=True)
class Sheet:
    """A text file, a worksheet or a series in a document. Each call of `rows` starts from the top.

    `title` is its name within the file. With `is_typed`, its format fixes the decimal mark as ".".
    """

    source: InputFile
    rows: Callable[[Progress], Iterator[Row]]
    title: str = ""
    delimiter: str = ","
    is_typed: bool = False

    @cached_property
    def head(self) -> dict[int, list[str]]:
        return head_of(self.rows(silent))


def head_of(rows: Iterator[Row]) -> dict[int, list[str]]:
    """The first rows that are not blank, tidied, by their index."""
    top = enumerate(islice(rows, 100 * HEAD_ROWS))
    tidy = ((index, [plain(cell).strip() for cell in row]) for index, (row, _) in top)
    return dict(islice(((index, row) for index, row in tidy if any(row)), HEAD_ROWS))


def listed(rows: Sequence[list[str]]) -> Callable[[Progress], Iterator[Row]]:
    """The `rows` of a sheet that is held in memory."""
    return lambda _: ((row, line) for line, row in enumerate(rows, start=1))


def check_cells(source: InputFile, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{source} is past the limit of {MAX_CELLS:,} values for its format. "
            "Export a shorter span, or as CSV."
        )


def too_deep(source: InputFile) -> InputError:
    return InputError(
        f"{source} nests deeper than the limit of {MAX_NESTING} levels. Export it as CSV."
    )
