"""Which columns hold a table's stamps, on which clock, and whether they start or end intervals."""

import re
from dataclasses import dataclass, field
from functools import cache
from zoneinfo import available_timezones

from mrdp.data.channels.dialects import Dialect
from mrdp.data.options import ReadOptions
from mrdp.data.tables.header import TIME_NAME
from mrdp.data.tables.spellings import is_count, is_days, is_time_of_day, match_date, words
from mrdp.data.tables.stamps import StampReader
from mrdp.data.tables.table import DataTable
from mrdp.errors import InputError

_START = {"start", "starts", "starting", "begin", "beginning", "from", "von", "ab", "beginn"}
_START |= {"anfang", "van", "vanaf", "debut", "desde", "inicio", "inizio", "dal", "dalle"}
_END = {"end", "ends", "ending", "ended", "until", "till", "bis", "ende", "tot", "eind", "einde"}
_END |= {"fin", "hasta", "fine", "alle"}
_START_COMPOUND = re.compile(
    "(start|begin|anfangs)(time|date|zeit|tijd|datum)|interval+(start|beginn)"
)
_END_COMPOUND = re.compile("(e[i]?nd)(time|date|zeit|tijd|datum)|(period|interval+)ende?")
_BOOKKEEPING = re.compile("revis|creat|modif|issue|publi|reset|download|upload", re.I)
_DAY_FIRST = re.compile(r"datum|zeit|tijd|fecha|\bhora|heure|horodat|giorno|\bora\b|dd\Wmm", re.I)
# A market's "CET" follows summer time.
_ZONES = {"Europe/Brussels": "CES?T|MES?Z", "Europe/Helsinki": "EES?T", "Europe/Lisbon": "WET"}
_ZONES |= {"Etc/GMT-10": "AEST|NEM", "Europe/London": "BST|UK"}


@dataclass(frozen=True)
class Timing:
    """What a table states about its stamps.

    `ends` says whether they end their intervals, and is None if that must be inferred from them.
    `is_billing` says that the rows are intervals, as a utility's are, and not samples.
    """

    zone: str | None
    ends: bool | None
    documented: bool
    on_change: bool
    is_appended: bool
    is_billing: bool = field(compare=False)
    columns: tuple[int, ...] = field(compare=False)
    label: str = field(compare=False)
    usual_order: str = field(compare=False)

    def reader(self, table: DataTable, options: ReadOptions) -> StampReader:
        return StampReader(table, self.columns, options.date_order, self.usual_order)


def find_timing(table: DataTable, dialect: Dialect, options: ReadOptions) -> Timing:
    candidates = _candidates(table)
    columns = _named(table, candidates, options.time_column) or _best(table, candidates)
    name = " ".join(table.names[column] for column in columns)
    first = " ".join(table.sample[0][column] for column in columns)
    is_range = bool(re.search(r"\d\d:\d\d.*(-| to | bis |~).*\d:\d\d|\d - \d", first))
    is_range = is_range and not re.search(r"(T|:\d\d:\d\d)[\d:.]*-\d\d:\d\d$", first)
    is_paired = any(
        _side(table, other) == "end" and 2 * _variety(table, other) >= _variety(table, columns)
        for other in candidates
        if other != columns
    )
    side = _side(table, columns) or ("start" if is_range or is_paired else dialect.stamps)
    stated = (options.stamps or side).lower()
    order = "mdy" if re.search(r"mm\Wdd", name, re.I) else "dmy" if _DAY_FIRST.search(name) else ""
    return Timing(
        zone=options.file_timezone or _zone(table, name, dialect),
        ends=stated == "end" if stated else None,
        documented=dialect.documented,
        on_change=dialect.on_change,
        is_appended=dialect.is_appended,
        is_billing=bool(side),
        columns=columns,
        label=" and ".join(map(table.label, columns)),
        usual_order=order or dialect.date_order,
    )


def time_columns(table: DataTable) -> set[int]:
    """Every column that holds a date or a time of day."""
    first = table.sample[0]
    dated = {column for columns in _candidates(table) for column in columns}
    return dated | {column for column, cell in enumerate(first) if is_time_of_day(cell)}


def _candidates(table: DataTable) -> list[tuple[int, ...]]:
    """Each column of stamps, and each pair of a column of dates and one of times."""
    first, found = table.sample[0], list[tuple[int, ...]]()
    times = [column for column, cell in enumerate(first) if is_time_of_day(cell)]
    for column, cell in enumerate(first):
        date = match_date(cell)
        is_named = column == table.stamp_column or TIME_NAME.search(table.names[column])
        if (date and not cell.isdecimal()) or ((date or is_count(cell)) and is_named):
            days = table.sampled(column)
            is_day = (not date["hour"] or _is_midnight(days)) if date else all(map(is_days, days))
            after = sorted(times, key=lambda time: time < column)
            found += [(column, time) for time in after] if is_day and times else [(column,)]
    return found or [(table.stamp_column,)]


def _is_midnight(cells: list[str]) -> bool:
    return len(cells) > 1 and all(re.search(r"[T ](0?0:00(:00)?|12:00:00 AM)$", c) for c in cells)


def _named(
    table: DataTable, candidates: list[tuple[int, ...]], name: str | None
) -> tuple[int, ...]:
    if name is None:
        return ()
    if (column := table.column(name)) is None:
        raise InputError(f"{table} has no column '{name}' for --time-column. {table.listing()}")
    having = [columns for columns in candidates if column in columns]
    return min(having, key=lambda columns: abs(columns[0] - columns[-1]), default=(column,))


def _best(table: DataTable, candidates: list[tuple[int, ...]]) -> tuple[int, ...]:
    """Choose the time columns: prefer those that vary, then interval starts, then the first."""
    variety = {columns: _variety(table, columns) for columns in candidates}

    def rank(columns: tuple[int, ...]) -> tuple[bool, ...]:
        return (
            2 * variety[columns] < max(variety.values()),
            bool(_BOOKKEEPING.search(table.names[columns[0]])),
            any(_side(table, (column,)) == "end" for column in columns),
            columns[0] != table.stamp_column,
        )

    return min(candidates, key=rank)


def _variety(table: DataTable, columns: tuple[int, ...]) -> int:
    """The number of distinct stamps in the first rows. It is 1 for the export's own date range."""
    return len({tuple(row[column] for column in columns) for row in table.sample})


def _side(table: DataTable, columns: tuple[int, ...]) -> str:
    """ "start" or "end" if the names say so, or "". The time's name overrides the date's."""
    for column in reversed(columns):
        named = words(table.names[column])
        if any(word in _START or _START_COMPOUND.fullmatch(word) for word in named):
            return "start"
        if any(word in _END or _END_COMPOUND.fullmatch(word) for word in named):
            return "end"
        if "to" in named[:1] + named[-1:]:
            return "end"
    return ""


def _zone(table: DataTable, name: str, dialect: Dialect) -> str | None:
    """The zone named by the time column, a column of zones, a line above or the dialect."""
    stated = [name]
    for column, other in enumerate(table.names):
        if re.match("time.?zone|zeitzone|tz$", other, re.I):
            # An offset here is often the zone's in winter, beside stamps that follow summer time.
            stated += [cell for cell in table.sampled(column)[:1] if not re.search(r"\d", cell)]
    said = r"(?:time.?zone|zeitzone|all times(?: are)?(?: in)?|:\d\d - (?=[A-Z]))\b\W*([^\n]*)"
    stated += [
        text
        for text in re.findall(said, table.text_above, re.I)
        if not re.search(r"[-+] ?\d", text)
    ]
    for names, values in zip(table.above, table.above[1:], strict=False):
        stated += [value for key, value in zip(names, values, strict=False) if key == "timezone"]
    return next(filter(None, map(zone_in, [*stated, dialect.zone])), None)


def zone_in(text: str) -> str | None:
    """The IANA zone that a text names, in full, by its initials or as an offset from UTC."""
    for name in re.findall(r"[A-Z][a-z]+(?:/[\w+-]+){1,2}", text):
        if name in _iana_zones():
            return str(name)
    spaced = re.sub(r"(?<=[a-z])(?=UTC)|_", " ", text)
    if offset := re.search(r"\b(?:UTC|GMT) ?([-+]) ?(\d\d?)(?::?(\d\d))?\b", spaced, re.I):
        sign, hours, minutes = offset.groups()
        return f"UTC{sign}{int(hours):02}:{minutes or '00'}" if int(hours) <= 14 else None
    for zone, initials in (_ZONES | {"UTC": "UTC|GMT"}).items():
        if re.search(rf"\b({initials})\b", spaced, re.I):
            return zone
    return None


_iana_zones = cache(available_timezones)
