"""Reads text whose fields are separated by commas, semicolons, tabs or bars."""

import csv
from collections.abc import Iterator
from itertools import repeat
from operator import attrgetter

from mrdp.data.tables.header import stamp_votes
from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import Row, Sheet, head_of
from mrdp.data.tables.text import read_lines
from mrdp.errors import InputError
from mrdp.progress import Progress

_DELIMITERS = ";\t|,"  # The comma is last, to lose ties: it also occurs in numbers and dates.


def delimited_sheet(source: InputFile, encoding: str | None, top: str) -> Sheet:
    """Split the file at the delimiter that yields the most time stamps in `top`, its first part."""
    lines = top[: csv.field_size_limit()].splitlines(keepends=True)
    delimiter, stamps = _best_delimiter(source, lines)
    # A spreadsheet that took each line for one cell saves it in quotes.
    wrapped = not stamps and all(line.startswith('"') for line in lines[:3])
    if wrapped:
        inner, stamps = _best_delimiter(source, list(_unwrapped(source, iter(lines))))
        delimiter, wrapped = (inner, True) if stamps else (delimiter, False)

    def rows(progress: Progress) -> Iterator[Row]:
        lines = read_lines(source, encoding, progress)
        return _split(source, _unwrapped(source, lines) if wrapped else lines, delimiter)

    return Sheet(source, rows, delimiter=delimiter)


def _best_delimiter(source: InputFile, lines: list[str]) -> tuple[str, int]:
    def score(delimiter: str) -> tuple[int, int]:
        head = head_of(_split(source, iter(lines), delimiter))
        stamps = stamp_votes(head).total()
        return stamps, 0 if stamps else min(map(len, list(head.values())[-3:-1]), default=0)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    delimiter = max(scores, key=scores.__getitem__)
    return delimiter, scores[delimiter][0]


def _unwrapped(source: InputFile, lines: Iterator[str]) -> Iterator[str]:
    return (",".join(row) for row, _ in _split(source, lines, ","))


def _split(source: InputFile, lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        yield from zip(reader, map(attrgetter("line_num"), repeat(reader)), strict=False)
    except csv.Error:
        raise InputError(
            f"{source}, line {reader.line_num}: a field never ends. "
            "Look for an unmatched quote above that line."
        ) from None
