"""Reads a table's time stamps, a whole column at a time."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mrdp.arrays import Bools, Ints
from mrdp.clock import END_MINUTE
from mrdp.data.tables.spellings import (
    ZONE_OFFSETS_MIN,
    is_count,
    is_days,
    match_date,
    month_named,
    plain,
    shape_of,
)
from mrdp.data.tables.table import Chunk, DataTable, Texts
from mrdp.errors import InputError

NO_OFFSET = -32768  # In place of the offset of a stamp that has none.

_DAY_S = 86400
_UNREAD = -1
_SPREADSHEET_1970 = 25569
_SCAN_ROWS = 5000
_MIN_DAYS = 3
_MIDNIGHT = re.compile(r"[T ]+(0?0:00(:00)?(\.0+)?|12:00(:00)? ?AM)\s*$", re.I)
_PARTS = {"d": "day", "m": "month", "y": "year"}

_Fields = dict[str, Ints]


class StampReader:
    """Parses the time columns of one table.

    `usual_order` is the source's usual date order, used only if the dates are ambiguous.
    """

    def __init__(
        self,
        table: DataTable,
        columns: Sequence[int],
        date_order: str | None,
        usual_order: str = "",
    ) -> None:
        self._table = table
        self._columns = columns
        self._given = date_order
        self._usual = usual_order

    def read(self, chunk: Chunk, has_values: Bools) -> tuple[Bools, Ints, Ints]:
        """Which rows are stamped and, for those, wall-clock seconds and offsets in minutes.

        A row with no stamp, such as one of totals, is passed over. A spoilt stamp beside values
        is an error.
        """
        codes, texts = pd.factorize(self._texts(chunk))
        wall_s = np.full(len(texts), _UNREAD)
        offset_min = np.full(len(texts), NO_OFFSET)
        for shape, rows, alike in _by_shape(texts):
            if match := match_date(shape):
                wall_s[rows], offset_min[rows] = self._dates(match, alike)
            elif is_count(shape):
                wall_s[rows], offset_min[rows] = _counts(alike)
        stamped = ((wall_s >= 0) & (wall_s < 60 * END_MINUTE))[codes]
        for row in np.flatnonzero(has_values & ~stamped):
            if re.match(r"[\W_]*\d|.*\d:\d", text := texts[codes[row]]):
                raise InputError(
                    f"{self._table}, line {chunk.lines[row]}: '{text[:40]}' is not a date "
                    "and time from 1970 to 2099. Write it as 2024-01-31 13:30, or check "
                    "--time-column and --date-order."
                )
        return stamped, wall_s[codes[stamped]], offset_min[codes[stamped]]

    def _texts(self, chunk: Chunk) -> Texts:
        date, *time = (chunk.cells[column] for column in self._columns)
        if not time:
            return date
        codes, dates = pd.factorize(date)
        days = np.array([_bare_date(text) + " " for text in dates], dtype=object)
        joined: Texts = days[codes] + time[0]
        return joined

    @cached_property
    def _dash_is_range(self) -> bool:
        """Whether `08:00-09:00` is a range. As an offset, its end would hardly ever change."""
        stamps = ("".join(row[column] for column in self._columns) for row in self._table.sample)
        ends = [end[1] for text in stamps if (end := re.search(r"\d:\d\d-(\d\d?:\d\d)$", text))]
        return len(set(ends)) > 2 or any(end[-2:] not in ("00", "30") for end in ends)

    def _dates(self, match: re.Match[str], texts: Texts) -> tuple[Ints, Ints]:
        field = _fields(match, texts)
        if "first" in field:
            field |= _named(self._order, _numbers(field))
        elif "month" not in field:
            field["month"] = np.array(month_named(match["name"]))
        if len(match["year"]) == 2:
            field["year"] = _full_year(field["year"])
        if match["half"]:
            field["hour"] = field["hour"] % 12 + (12 if match["half"] in "pP" else 0)
        spelled = match.groupdict()
        if spelled.get("sign") and not self._dash_is_range:
            size = 60 * field["offset_h"] + field.get("offset_min", 0)
            wall_s = np.where(size <= 14 * 60, _seconds(field), _UNREAD)
            return wall_s, -size if match["sign"] == "-" else size
        return _seconds(field), np.array(
            ZONE_OFFSETS_MIN.get((spelled.get("zone") or "").lower(), NO_OFFSET)
        )

    @cached_property
    def _order(self) -> str:
        """The date order, from the first number over 12 or from consecutive days. Dots mean dmy."""
        if self._given:
            return self._given.lower()
        dates = np.empty((0, 3), np.int64)
        example, ambiguous = "", False
        for chunk in self._table.chunks(self._columns, _SCAN_ROWS):
            for shape, _, texts in _by_shape(self._texts(chunk)):
                if (match := match_date(shape)) and "first" in (field := _fields(match, texts)):
                    dates = np.unique(np.vstack([dates, _numbers(field)]), axis=0)
                    if (differ := field["first"] != field["middle"]).any():
                        example, ambiguous = texts[differ][0], match["mark"] != "."
            if len(dates) > 1 and dates[:, :2].max() > 12:
                break
        first, middle = dates[:, :2].max(axis=0)
        if ambiguous and max(first, middle) <= 12:
            unbroken = [order for order in ("dmy", "mdy") if _is_unbroken(order, dates)]
            if len(unbroken) == 1 and len(dates) >= _MIN_DAYS:
                return unbroken[0]
            if self._usual and unbroken in ([], [self._usual], ["dmy", "mdy"]):
                return self._usual
            raise InputError(
                f"{self._table}: '{example}' could have the day or the month first, and no "
                "other row tells. Give --date-order dmy or --date-order mdy."
            )
        order = "mdy" if first <= 12 < middle else "dmy"
        self._refuse_scattered(order, dates)
        return order

    def _refuse_scattered(self, order: str, dates: Ints) -> None:
        """Raise if no dates are consecutive in this order, but some are in another."""
        others = [other for other in ("mdy", "ymd") if _has_days_in_a_row(other, dates)]
        if others and not _has_days_in_a_row(order, dates):
            raise InputError(
                f"{self._table}: its dates are scattered if read as {order}, and follow each "
                f"other if read as {others[0]}. Give --date-order {others[0]}, or --date-order "
                f"{order} if they do lie apart."
            )


def _bare_date(text: str) -> str:
    """A date beside a time may be written as its midnight, or as a spreadsheet's count of days."""
    if is_days(text):
        return str(np.datetime64(int(text.strip()[:5]) - _SPREADSHEET_1970, "D"))
    return _MIDNIGHT.sub("", text).strip()


def _numbers(field: _Fields) -> Ints:
    """For dates of unknown order, a row of their three numbers as written."""
    return np.column_stack([field["first"], field["middle"], field["year"]])


def _named(order: str, dates: Ints) -> _Fields:
    return {_PARTS[letter]: numbers for letter, numbers in zip(order, dates.T, strict=True)}


def _full_year(year: Ints) -> Ints:
    return np.where(year < 100, (year - 70) % 100 + 1970, year)


def _steps_s(order: str, dates: Ints) -> Ints:
    field = _named(order, dates)
    seconds = np.sort(_seconds(field | {"year": _full_year(field["year"])}))
    return seconds[1:] - seconds[:-1]


def _has_days_in_a_row(order: str, dates: Ints) -> bool:
    """Whether, read in this order, one of the dates is the day after another."""
    return _DAY_S in _steps_s(order, dates)


def _is_unbroken(order: str, dates: Ints) -> bool:
    """Whether, read in this order, every date is the day after another."""
    return bool((_steps_s(order, dates) == _DAY_S).all())


def _by_shape(texts: Texts) -> Iterator[tuple[str, Ints, Texts]]:
    """Groups of texts that differ only in their digits, so that one match serves each group."""
    joined = plain("\0".join(text.replace("\0", "") for text in texts))
    cleaned = np.array(joined.split("\0"), dtype=object)
    codes, shapes = pd.factorize(np.array(shape_of(joined).split("\0"), dtype=object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
    for shape, rows in zip(shapes, groups if len(texts) else [], strict=False):
        yield shape, rows, cleaned[rows]


def _fields(match: re.Match[str], texts: Texts) -> _Fields:
    """The numbers that stand, in every text, where the match found digits."""
    characters = texts.astype(str).view(np.int32).reshape(len(texts), -1)
    return {
        name: (characters[:, slice(*match.span(name))] - ord("0")) @ 10 ** np.arange(len(s))[::-1]
        for name, s in match.groupdict().items()
        if s and s.isdecimal()
    }


def _seconds(field: _Fields) -> Ints:
    """Seconds since 1970, or `_UNREAD` where there is no such date. 24:00 ends a day."""
    months = (12 * (field["year"] - 1970) + field["month"] - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (field["day"] - 1)
    hour, minute, second = (field.get(name, np.array(0)) for name in ("hour", "minute", "second"))
    of_day = 3600 * hour + 60 * minute + second
    real = (days.astype("M8[M]") == months) & (field["month"] >= 1) & (field["month"] <= 12)
    real &= (minute < 60) & (second <= 60) & (of_day <= _DAY_S)
    return np.where(real, days.astype(np.int64) * _DAY_S + of_day, _UNREAD)


def _counts(texts: Texts) -> tuple[Ints, Ints]:
    """Parse numeric stamps: spreadsheet days (no offset), or Unix time in s, ms, us or ns."""
    count = np.array([float(text.replace(",", ".")) for text in texts]).clip(1, 1e19)
    in_days = count < 1e5
    thousands = np.maximum((np.log10(count) - 8) // 3, 0)
    seconds = np.where(in_days, (count - _SPREADSHEET_1970) * _DAY_S, count / 1000**thousands)
    return np.rint(seconds).astype(np.int64), np.where(in_days, NO_OFFSET, 0)
