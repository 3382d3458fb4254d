"""Tariff periods by time of day, weekday and month, and the table of prices that they make."""

import re
from collections.abc import Mapping
from datetime import time
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data.tables.spellings import MONTHS
from mrdp.site.checks import Section, between

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MAX_PRICE = 10**9
MAX_PERIODS = 3000  # A price for each hour of each weekday of each month makes 2016.

_EPOCH_WEEKDAY = 3  # 1970-01-01 was a Thursday
_DAY_GROUPS = {"weekday": "mon-fri", "weekend": "sat-sun"}


def _check_time(value: object) -> str:
    """A time of day as HH:MM."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])(?::00)?", text)
    if not match:
        raise ValueError(f'must be a whole minute from "00:00" to "24:00", not {text!r}')
    return f"{match[1]:0>2}:{match[2]}"


TimeOfDay = Annotated[str, BeforeValidator(_check_time)]


def minute_of_day(text: str) -> int:
    hours, minutes = text.split(":")
    return 60 * int(hours) + int(minutes)


def _words(value: object) -> list[str]:
    """The entries of a list, or of a text with commas."""
    entries = value if isinstance(value, list | tuple) else [value]
    if not entries:
        raise ValueError("is empty; leave the key out to mean all")
    return [word.strip().lower() for entry in entries for word in str(entry).split(",")]


def _position(word: str, names: tuple[str, ...]) -> int:
    for position, name in enumerate(names):
        is_month_number = names is MONTHS and word.lstrip("0") == str(position + 1)
        if is_month_number or (len(word) >= 3 and name.startswith(word)):
            return position
    # Days have no numbers, since people disagree on which is the first.
    others = "a number from 1 to 12" if names is MONTHS else '"weekdays", "weekends"'
    raise ValueError(
        f'cannot read {word!r}; write a name such as "{names[0][:3]}", {others} '
        f'or a range such as "{names[0][:3]}-{names[4][:3]}"'
    )


def _span(word: str, names: tuple[str, ...]) -> list[int]:
    """The positions that a name or a range covers. A range may wrap round, as nov-mar does."""
    ends = [_position(end.strip(), names) for end in re.split("[-\N{EN DASH}]", word, maxsplit=1)]
    length = (ends[-1] - ends[0]) % len(names) + 1
    return [(ends[0] + step) % len(names) for step in range(length)]


def _check_days(value: object) -> frozenset[int]:
    words = [_DAY_GROUPS.get(word.removesuffix("s"), word) for word in _words(value)]
    return frozenset(day for word in words for day in _span(word, DAYS))


def _check_months(value: object) -> frozenset[int]:
    return frozenset(month + 1 for word in _words(value) for month in _span(word, MONTHS))


class Period(Section):
    """A price per kWh from `start` up to `end`. Monday is day 0 and January is month 1.

    A period across midnight belongs to the day on which it starts, but ends with its month.
    """

    price: Annotated[float, between(-MAX_PRICE, MAX_PRICE)]
    start: TimeOfDay = Field(default="00:00", alias="from")
    end: TimeOfDay = Field(default="24:00", alias="to")
    days: Annotated[frozenset[int], BeforeValidator(_check_days)] = frozenset(range(7))
    months: Annotated[frozenset[int], BeforeValidator(_check_months)] = frozenset(range(1, 13))

    @classmethod
    def _key(cls, written: str) -> str:
        key = super()._key(written)
        return "days" if key == "weekdays" else key

    def start_and_length_min(self) -> tuple[int, int]:
        """The start in minutes after midnight, and the length. Equal ends mean a whole day."""
        start = minute_of_day(self.start) % DAY_MIN
        return start, (minute_of_day(self.end) - start) % DAY_MIN or DAY_MIN

    def minutes_of_week(self) -> Bools:
        """Which minutes from Monday 00:00 on it covers."""
        start, length = self.start_and_length_min()
        covered = np.zeros(WEEK_MIN, dtype=np.bool_)
        for day in self.days:
            covered[(day * DAY_MIN + start + np.arange(length)) % WEEK_MIN] = True
        return covered

    def cells(self) -> Bools:
        """Which times it covers, as a mask by month and minute of the week."""
        in_months = np.isin(np.arange(1, len(MONTHS) + 1), list(self.months))
        return in_months[:, np.newaxis] & self.minutes_of_week()


def unreachable(periods: tuple[Period, ...]) -> list[int]:
    """The positions, from 1, of periods hidden by earlier ones. A final catch-all is exempt."""
    taken = np.zeros((len(MONTHS), WEEK_MIN), dtype=np.bool_)
    places = []
    for place, period in enumerate(periods, start=1):
        covered = period.cells()
        is_catch_all = place == len(periods) and covered.all()
        if not (covered > taken).any() and not is_catch_all:
            places.append(place)
        taken |= covered
    return places


@lru_cache(maxsize=16)
def price_table(periods: tuple[Period, ...]) -> Floats:
    """The price by month, weekday and minute of the day. The first period that matches wins."""
    weeks = np.full((len(MONTHS), WEEK_MIN), np.nan)
    for period in reversed(periods):
        np.copyto(weeks, period.price, where=period.cells())
    table = weeks.reshape(len(MONTHS), len(DAYS), DAY_MIN)
    if np.isnan(table).any():
        month, day, minute = np.argwhere(np.isnan(table))[0]
        raise ValueError(
            f"no period covers {minute // 60:02}:{minute % 60:02} on a {DAYS[day].title()} in "
            f"{MONTHS[month].title()}; end the list with {{ price = ... }} for all other times"
        )
    table.flags.writeable = False
    return table


def prices_at(periods: tuple[Period, ...], wall_minutes: Ints) -> Floats:
    """The price at each reading of the wall clock."""
    day, minute = np.divmod(wall_minutes, DAY_MIN)
    month = day.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    prices: Floats = price_table(periods)[month, (day + _EPOCH_WEEKDAY) % 7, minute]
    return prices


def _as_list(value: object) -> object:
    if isinstance(value, list | tuple):
        if len(value) > MAX_PERIODS:
            raise ValueError(
                f"has {len(value):,} periods, and the limit is {MAX_PERIODS:,}; give such detail "
                "as dated prices, in [tariff] prices"
            )
        return value
    return [value if isinstance(value, Mapping) else {"price": value}]


def _check_cover(periods: tuple[Period, ...]) -> tuple[Period, ...]:
    price_table(periods)
    return periods


Periods = Annotated[tuple[Period, ...], BeforeValidator(_as_list), AfterValidator(_check_cover)]
