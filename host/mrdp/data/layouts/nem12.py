"""NEM12, Australia's meter data format: a 200 record names a stream, and each 300 is its day."""

from collections.abc import Iterator
from dataclasses import replace

from mrdp.clock import DAY_MIN
from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_number
from mrdp.data.tables.table import DataTable, padded, rearranged
from mrdp.errors import InputError
from mrdp.progress import Progress, silent

_DIRECTIONS = {"E": "import", "B": "export"}  # Other suffixes are of reactive energy.
_NAMES = ("interval start (UTC+10)", "channel", "unit", "value", "house_id")
_NULL = "N"


def nem12_table(sheet: Sheet) -> DataTable | None:
    kinds = [row[0] for row in sheet.head.values()]
    if not {"200", "300"} <= set(kinds[:6]):
        return None
    meters = {row[1] for row, _ in sheet.rows(silent) if row[:1] == ["200"] and row[1:]}
    width = len(_NAMES) - (len(meters) == 1)  # A lone meter's house is named after the file.

    def rows(progress: Progress) -> Iterator[Row]:
        for stream, date, values, line in _days(sheet, progress):
            meter, suffix, unit = stream[1], stream[4].upper(), stream[7]
            if direction := _DIRECTIONS.get(suffix[:1]):
                channel, step_min = f"{direction} {suffix}", DAY_MIN // len(values)
                for minute, value in zip(range(0, DAY_MIN, step_min), values, strict=True):
                    start = f"{date} {minute // 60:02}:{minute % 60:02}"
                    yield [start, channel, unit, value, meter][:width], line

    return rearranged(replace(sheet, is_typed=sheet.delimiter == ","), _NAMES[:width], rows)


def _days(sheet: Sheet, progress: Progress) -> Iterator[tuple[list[str], str, list[str], int]]:
    """Each day's 200 record, date, values and line. A day that is sent again replaces the first."""
    days: dict[tuple[str, ...], tuple[list[str], str, list[str], int]] = {}
    stream, values = list[str](), list[str]()
    for cells, line in sheet.rows(progress):
        row = padded([cell.strip() for cell in cells], max(len(cells), 9))
        if row[0] == "200":
            stream = row
        elif row[0] == "300":
            count = _count(sheet, stream, row, line)
            is_null = "".join(row[2 + count : 3 + count]).startswith(_NULL)
            values = [""] * count if is_null else row[2 : 2 + count]
            days[stream[1], stream[4], row[1]] = stream, row[1], values, line
        elif row[0] == "400" and row[3].startswith(_NULL) and (row[1] + row[2]).isdecimal():
            null = slice(int(row[1] or 1) - 1, int(row[2] or 0))
            values[null] = [""] * len(values[null])
    return iter(days.values())


def _count(sheet: Sheet, stream: list[str], row: list[str], line: int) -> int:
    """How many values the day has, which must be as many as its stream's interval makes."""
    step = stream[8] if stream else ""
    count = DAY_MIN // int(step) if step in ("1", "5", "10", "15", "30", "60") else 0
    found = next((i for i, cell in enumerate(row[2:]) if cell and not is_number(cell)), None)
    if not count or len(row) < 2 + count or found not in (None, count):
        raise InputError(
            f"{sheet.source}, line {line}: this NEM12 day does not have a value for each interval "
            f"of '{step[:10]}' minutes, which its 200 record gives. Download the file again."
        )
    return count
