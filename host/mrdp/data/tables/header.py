"""Finds the table in a sheet: its column of stamps, its first row and the names above it."""

import re
from collections import Counter
from itertools import zip_longest

from mrdp.data.tables.sheet import NoTableError, Sheet
from mrdp.data.tables.spellings import is_count, is_number, is_stamp, match_date
from mrdp.data.tables.table import DataTable, padded
from mrdp.errors import InputError

TIME_NAME = re.compile(
    r"time|date|^local|start|zeit|datum|epoch|tijd|fecha|^data$|^mtu|\b(h?ora|heure|giorno)", re.I
)

_UNIT_CELL = re.compile(
    r"[\[(]?\s*(([\w$€£¢]+/)?[km]?(wh?|var?h?)|w/m2|[va%$€£]|°[cf]|hz)\s*[\])]?", re.I
)
_MOST_HEADER_ROWS = 6

_Head = dict[int, list[str]]


def find_table(sheet: Sheet) -> DataTable:
    votes = stamp_votes(sheet.head)
    if not votes:
        raise _no_stamps(sheet)
    column = votes.most_common(1)[0][0]
    first = _first_data_row({i: row for i, row in sheet.head.items() if len(row) > 1}, column)
    above = [row for index, row in sheet.head.items() if index < first]
    header = _header_rows(above, column)
    names = [" ".join(cells).strip() for cells in zip_longest(*header, fillvalue="")]
    names = names or [""] * len(sheet.head[first])
    below = [padded(row, len(names)) for index, row in sheet.head.items() if index >= first]
    sample = [row for row in below if is_stamp(row[column])] or below
    titles = [row for row in above if not any(row is used for used in header)]
    return DataTable(sheet, first, titles, tuple(names), sample, column)


def stamp_votes(head: _Head) -> Counter[int]:
    """Votes for the column of stamps. A date outvotes a number that could be a stamp."""
    votes: Counter[int] = Counter()
    for row in (row for row in head.values() if len(row) > 1):
        dates = [column for column, cell in enumerate(row) if cell and match_date(cell)]
        spelled = [column for column in dates if not row[column].isdecimal()]
        counts = [] if spelled else [column for column, cell in enumerate(row) if is_count(cell)]
        votes.update(2 * spelled[:1] or sorted(dates + counts, key=lambda c: -len(row[c]))[:1])
    return votes


def _first_data_row(rows: _Head, column: int) -> int:
    """The first row of the run of stamped rows that contains the first number."""
    top = None
    for index, row in rows.items():
        numbers = any(map(is_number, row[:column] + row[column + 1 :]))
        if is_stamp("".join(row[column : column + 1])):
            top = index if top is None else top
            if numbers:
                break
        elif sum(map(bool, row)) > 1 and not numbers and index != max(rows):
            top = None  # A header: the stamps so far were details of the export.
    return max(rows) if top is None else top


def _header_rows(above: list[list[str]], column: int) -> list[list[str]]:
    """The row of names just above the data, and with it any rows of units or devices."""
    wide = [row for row in above if len(row) > max(column, 1)]
    labels = [row for row in wide if not any(map(is_number, row))]
    last = wide[-1] if wide else []
    if last and TIME_NAME.search(last[column]) and 4 * sum(map(is_number, last)) < len(last):
        return wide[-1:]  # A few of its names may be numbers, as a version or a house is.
    if not labels:
        return []
    lower = labels[-1]
    if not TIME_NAME.search(lower[column]):
        cells = [cell for index, cell in enumerate(lower) if cell and index != column]
        of_units = 2 * sum(bool(_UNIT_CELL.fullmatch(cell)) for cell in cells) > len(cells)
        nearest = labels[-_MOST_HEADER_ROWS if of_units else -2 :]
        for index in reversed(range(len(nearest))):
            if TIME_NAME.search(nearest[index][column]):
                return nearest[index:]
        if of_units and (stacked := [row for row in nearest if len(row) == len(lower)])[1:]:
            return stacked[-3:]
    return [lower] if sum(map(bool, lower)) > 1 or (len(lower) == 2 and lower[1]) else []


def _no_stamps(sheet: Sheet) -> InputError:
    rows, source = list(sheet.head.values()), sheet.source
    for index, row in enumerate(rows):
        cells = re.split("[;\t|,]", ",".join(row))
        if len(cells) > 1 and any(TIME_NAME.search(c) and len(c.split()) < 4 for c in cells):
            if index + 1 == len(rows):
                return InputError(f"{source} has a header but no rows. Export it again.")
            line = sheet.delimiter.join(rows[index + 1])
            return InputError(
                f"{source}: no time stamp can be read in '{line[:80]}'. "
                "Write stamps as 2024-01-31 13:30, with or without an offset such as +01:00."
            )
    return NoTableError(
        f"{source} holds no table with time stamps. Expected CSV: a header, then rows such as "
        "'2024-01-31 13:30,0.5,1.2'."
    )
