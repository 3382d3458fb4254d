"""Rows with only a time of day, whose date stands alone above them or in the file's name."""

import re
from collections.abc import Iterator
from dataclasses import replace

from mrdp.data.tables.header import find_table
from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_stamp, is_time_of_day, match_date
from mrdp.data.tables.table import DataTable
from mrdp.progress import Progress

_FEWEST_ROWS = 3
_DAY_IN_NAME = re.compile(r"(?<!\d)(20\d\d)([-_.]?)([01]\d)\2([0-3]\d)(?!\d)")


def undated_table(sheet: Sheet) -> DataTable | None:
    head = list(sheet.head.values())
    timed = [row for row in head if is_time_of_day(row[0])]
    if len(timed) < _FEWEST_ROWS or _holds_dates(timed):
        return None
    named = ["-".join(day.group(1, 3, 4)) for day in _DAY_IN_NAME.finditer(sheet.source.path.name)]
    if len(set(named)) != 1 and not any(map(_heading, head[: head.index(timed[0])])):
        return None

    def rows(progress: Progress) -> Iterator[Row]:
        day, has_begun = "".join(named[:1]), False
        for row, line in sheet.rows(progress):
            if row and is_time_of_day(row[0]):
                has_begun = True
                yield [day + " " + row[0].strip(" ='\""), *row[1:]], line
            elif heading := _heading(row):
                day = heading
            elif not has_begun:  # A header may recur for each day.
                yield row, line

    return find_table(replace(sheet, rows=rows))


def _holds_dates(rows: list[list[str]]) -> bool:
    """A reading may look like a count of days, but not in every row of its column."""
    return any(all(map(is_stamp, column)) for column in zip(*rows, strict=False))


def _heading(row: list[str]) -> str:
    """The date that a row holds, if it holds nothing else."""
    cells = [cell.strip() for cell in row if cell.strip()]
    date = match_date(cells[0]) if len(cells) == 1 else None
    return cells[0] if date and not date["hour"] and not date["until"] else ""
