"""Tables with one row per day, and a column for each time of day."""

import re
from collections.abc import Iterator
from itertools import islice

from mrdp.clock import DAY_MIN
from mrdp.data.layouts.numbered import start_of_period
from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_number, match_date, words
from mrdp.data.tables.table import DataTable, padded, rearranged
from mrdp.progress import Progress, silent

_CLOCK = re.compile(r"(?<![\d:])(\d\d?)(?:[:.h](\d\d)(?::00)?|(?= ?[ap]m)) ?([ap]m)?", re.I)
_NUMBERED = re.compile(r"\D{0,12}?(\d{1,3})\D{0,8}")
_PER_DAY = (24, 48, 96, 144, 288)
_HOUSE = {"customer", "nmi", "icp", "mpan", "pod", "cups", "house", "houseid", "dataid"}
_DETAIL = re.compile("qualit|status|estim|valid|total|\\bsum|flag|capacity|postcode", re.I)


def day_rows_table(sheet: Sheet) -> DataTable | None:
    for index, header in sheet.head.items():
        if len(header) > _PER_DAY[0] and (times := _times(header)):
            below = [row[: min(times)] for at, row in sheet.head.items() if at > index]
            dated = [c for row in below for c, cell in enumerate(row) if match_date(cell)]
            if dated:  # A meter's number can look like a date, but has no marks in it.
                spelled = [c for c in dated if not padded(below[0], c + 1)[c].isdecimal()]
                return _table(sheet, index, times, (spelled or dated)[0])
    return None


def _times(header: list[str]) -> dict[int, int]:
    """The minute of the day at which each column's interval starts, if the header is of times."""
    clocks = {c: match for c, name in enumerate(header) if (match := _CLOCK.search(name))}
    if len(clocks) < _PER_DAY[0] or any(map(match_date, header)):
        return _numbered(header)
    minutes = [_minute(*match.groups()) for match in clocks.values()]
    step = minutes[2] - minutes[1]
    if step <= 0 or len(minutes) * step < DAY_MIN:
        return {}
    shift = step if minutes[0] == step else 0  # From 00:30 to 24:00, each names its end.
    return {c: (minute - shift) % DAY_MIN for c, minute in zip(clocks, minutes, strict=True)}


def _minute(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return 60 * hours + int(minute or 0)


def _numbered(header: list[str]) -> dict[int, int]:
    """Columns such as H1 to H24. Circuits or houses may be numbered too: see `_table`."""
    found = {c: int(m[1]) for c, name in enumerate(header) if (m := _NUMBERED.fullmatch(name))}
    numbers = list(found.values())
    count = max((n for n in _PER_DAY if n <= len(numbers) <= n + n // 24), default=0)
    if not count or numbers[0] > 1 or numbers != list(range(numbers[0], numbers[-1] + 1)):
        return {}
    return {column: index * DAY_MIN // count for index, column in enumerate(found)}


def _table(sheet: Sheet, index: int, times: dict[int, int], date: int) -> DataTable | None:
    header, first = sheet.head[index], min(times)
    sample = [padded(row, len(header)) for at, row in sheet.head.items() if at > index]
    days = [match for row in sample if (match := match_date(row[date]))]
    if any(match["hour"] for match in days) and len({row[date][:10] for row in sample}) < len(days):
        return None  # Its rows are times of one day, so its columns are something else.
    house = next((c for c in range(first) if "".join(words(header[c])) in _HOUSE), None)
    if house is not None and len(_values(sheet, index, house, date)) < 2:
        house = None
    keys = [
        column
        for column in range(len(header))
        if column not in {*times, date, house}
        and not _DETAIL.search(header[column])
        and any(re.search(r"[^\W\d]|^1\W", row[column]) for row in sample)
        and "".join(words(header[column])) not in _HOUSE
        and not any(match_date(row[column]) or is_number(row[column]) for row in sample[:1])
    ]
    step_min = sorted(set(times.values()))[1]
    is_numbered = not _CLOCK.search(header[first])

    def rows(progress: Progress) -> Iterator[Row]:
        heading = ""
        for at, (cells, line) in enumerate(sheet.rows(progress)):
            row = padded(cells, len(header))
            if at <= index or not match_date(row[date]):
                heading = _heading(row, first) or heading
                continue
            channel = " ".join(row[key].strip() for key in keys) or heading
            day = re.sub(r"[T ]+\d\d?:\d\d.*", "", row[date].strip())
            periods = max((n for n, c in enumerate(times, 1) if row[c].strip()), default=0)
            for number, (column, minute) in enumerate(times.items()):
                if is_numbered and len(times) * step_min > DAY_MIN:
                    minute = start_of_period(number, periods, step_min)
                if minute < DAY_MIN:
                    cells = [f"{day} {minute // 60:02}:{minute % 60:02}", channel, row[column]]
                    yield cells + ([] if house is None else [row[house]]), line

    unit = re.search(r"\bk?wh?\b", header[first], re.I)
    value = f"value ({unit[0]})" if unit else "value"
    names = ["interval start", "channel", value, *([] if house is None else ["house_id"])]
    above = [row for at, row in sheet.head.items() if at < index]
    return rearranged(sheet, names, rows, [*above, header[:first]])


def _heading(row: list[str], first: int) -> str:
    """The title of the days below, if the row is neither a header nor a total."""
    texts = [cell.strip() for cell in row if cell.strip()]
    is_title = len(texts) < _PER_DAY[0] and not _DETAIL.search("".join(row[:first]))
    says_what = re.search(r"wh\b|consum|gener|solar|port\b|feed|load", " ".join(texts), re.I)
    return " ".join(texts) if is_title and says_what else ""


def _values(sheet: Sheet, index: int, column: int, date: int) -> set[str]:
    rows = (
        padded(row, max(column, date) + 1) for row, _ in islice(sheet.rows(silent), index, None)
    )
    return {row[column] for row in rows if match_date(row[date])}
