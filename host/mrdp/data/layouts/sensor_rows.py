"""Tables with dates across the columns, and a row per sensor (Home Assistant) or time of day."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_time_of_day, match_date
from mrdp.data.tables.table import DataTable, padded, rearranged
from mrdp.progress import Progress

# Home Assistant's types. Its others are costs, gas, single devices, or shares of these.
_TYPES = {
    "grid_consumption": "import",
    "grid_return": "export",
    "solar_production": "solar",
    "battery_in": "battery charge",
    "battery_out": "battery discharge",
    "calculated_total_consumption": "home",
}


def sensor_rows_table(sheet: Sheet) -> DataTable | None:
    for index, header in list(sheet.head.items())[:10]:
        dated = [column for column, cell in enumerate(header) if match_date(cell)]
        is_run = dated and dated == list(range(dated[0], dated[0] + len(dated)))
        if is_run and dated[0] > 0 and not any(header[dated[-1] + 1 :]):
            below = [row[dated[0] :] for at, row in sheet.head.items() if at > index]
            if len(dated) > 2 and below and not any(map(match_date, below[0])):
                return _table(sheet, index, header[: dated[-1] + 1], dated[0])
    return None


def _table(sheet: Sheet, index: int, header: list[str], first: int) -> DataTable:
    is_typed = header[:first] == ["entity_id", "type", "unit"]

    def rows(progress: Progress) -> Iterator[Row]:
        seen: Counter[str] = Counter()
        for cells, line in islice(sheet.rows(progress), index + 1, None):
            row = padded(cells, len(header))
            channel = " ".join(filter(None, row[:first]))
            if is_typed and row[1] in _TYPES:
                seen[row[1]] += 1  # Rows of one type add up.
                channel = f"{_TYPES[row[1]]} {seen[row[1]]} ({row[2]})"
            elif is_typed or not channel:
                continue
            for stamp, value in zip(header[first:], row[first:], strict=True):
                if is_time_of_day(channel):
                    yield [f"{stamp} {channel}", "", value], line
                else:
                    yield [stamp, channel, value], line

    above = [row for at, row in sheet.head.items() if at < index]
    names = "interval start" if is_typed else "time", "channel", "value"
    return rearranged(sheet, names, rows, above)
