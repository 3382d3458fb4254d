"""Times given as numbers: a date beside the number of its hour, or a column for each field."""

import re
from collections.abc import Iterator
from itertools import groupby, islice

from mrdp.clock import DAY_MIN
from mrdp.data.tables.sheet import Row, Sheet
from mrdp.data.tables.spellings import is_time_of_day, match_date, words
from mrdp.data.tables.table import DataTable, padded, rearranged
from mrdp.progress import Progress

_FIELDS = {
    "year": {"year", "jahr", "jaar", "annee", "ano", "anno"},
    "month": {"month", "monat", "maand", "mois", "mes", "mese"},
    "day": {"day", "tag", "dag", "jour", "dia", "giorno"},
    "hour": {"hour", "hr", "he", "hourending", "stunde", "uur", "heure", "hora", "ora"}
    | {"period", "periodo", "settlementperiod", "tradingperiod", "interval", "intervalnumber"},
    "minute": {"minute", "min", "minuut", "minuto"},
}
_CHANGE_MIN = 120  # Where hours are numbered, the clocks change at 02:00.


def start_of_period(index: int, periods: int, step_min: int) -> int:
    """The wall-clock minute at which a day's period starts. A day has 23 to 25 hours."""
    minute, extra_min = index * step_min, periods * step_min - DAY_MIN
    if abs(extra_min) == 60 and minute >= _CHANGE_MIN + max(extra_min, 0):
        return minute - extra_min
    return minute


def numbered_table(sheet: Sheet) -> DataTable | None:
    head = list(sheet.head.items())
    for at, (index, header) in enumerate(head[:-1]):
        keys = ["".join(words(name)) for name in header]
        fields = {f: keys.index(k) for f, names in _FIELDS.items() for k in keys if k in names}
        sample = [padded(row, len(header)) for _, row in head[at + 1 :]]
        if "hour" not in fields or not sample[0][fields["hour"]].isdecimal():
            continue
        dates = {c: match for c, cell in enumerate(sample[0]) if (match := match_date(cell))}
        has_clock = any(match["hour"] for match in dates.values())
        if has_clock or any(map(is_time_of_day, sample[0])):
            return None
        spelled = sorted(dates, key=lambda column: sample[0][column].isdecimal())
        date = spelled[:1] or [fields.get(field, -1) for field in ("year", "month", "day")]
        if -1 not in date and len({row[fields["hour"]] for row in sample}) > 1:
            return _table(sheet, index, date, fields, sample)
    return None


def _table(
    sheet: Sheet, index: int, date: list[int], fields: dict[str, int], sample: list[list[str]]
) -> DataTable:
    header, hour, minute = sheet.head[index], fields["hour"], fields.get("minute")
    others = [c for c in range(len(header)) if c not in (*date, hour, minute)]
    numbers = [int(row[hour]) for row in sample if row[hour].isdecimal()]
    base = 0 if minute is not None or 0 in numbers else 1
    step_min = 60 if max(numbers) <= 25 else 30 if max(numbers) <= 50 else 15

    def rows(progress: Progress) -> Iterator[Row]:
        below = islice(sheet.rows(progress), index + 1, None)
        full = ((padded(row, len(header)), line) for row, line in below)
        timed = (each for each in full if each[0][hour].strip().isdecimal())
        for day, group in groupby(timed, lambda each: "-".join(each[0][c].strip() for c in date)):
            of_day = list(group)
            periods = max(int(row[hour]) for row, _ in of_day) + 1 - base
            if periods * step_min < DAY_MIN and not _may_be_short(day):
                periods = DAY_MIN // step_min
            for row, line in of_day:
                start = start_of_period(int(row[hour]) - base, periods, step_min)
                clock = f"{start // 60:02}:{start % 60:02}"
                if minute is not None:
                    clock = f"{row[hour].strip()}:{row[minute].strip():0>2}"
                yield [f"{day} {clock}", *(row[column] for column in others)], line

    above = [row for at, row in sheet.head.items() if at < index]
    return rearranged(sheet, ["interval start", *(header[c] for c in others)], rows, above)


def _may_be_short(day: str) -> bool:
    """Whether a date may be in late March. Any other day of 23 hours only lacks its last."""
    late_march = r"2[5-9]\D0?3\D|3[01]\D0?3\D|\D0?3\D(2[5-9]|3[01])$|03(2[5-9]|3[01])$"
    return re.search(late_march, day) is not None
