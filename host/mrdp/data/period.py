"""Splits a series into the period to simulate and the history before it."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.data.gaps import runs
from mrdp.data.series import Series
from mrdp.errors import InputError

DEFAULT_DAYS = 7


def choose_period(series: Series, start: str | None, days: int | None) -> tuple[Series, Series]:
    """Everything before the period, and the period: `days` wall-clock days from `start`.

    Without `start` it ends at the last midnight. Without `days` it is a week, or what there is.
    Without either, it moves back to avoid a long gap.
    """
    if days is not None and days < 1:
        raise InputError(f"--days must be 1 or more, not {days}.")
    wanted = days or DEFAULT_DAYS
    if start is None:
        first_day, end_day = _whole_days(series, series.start_minute, series.end_minute)
        available = end_day - first_day
        wall_start = (end_day - min(wanted, available)) * DAY_MIN
        first = series.clock.utc(wall_start) if available else series.start_minute
    else:
        first, wall_start = _parse_start(series, start)
        if not series.start_minute <= first < series.end_minute:
            raise _out_of_range(series, f"--start {start} is outside the data", wanted)
        available = max((series.clock.wall_at(series.end_minute) - wall_start) // DAY_MIN, 0)
    if days is not None and days > available:
        origin = f" from {start}" if start else ""
        raise _out_of_range(series, f"--days {days}{origin} is more than the data holds", wanted)
    length = min(wanted, available)
    end = series.clock.utc(wall_start + length * DAY_MIN) if length else series.end_minute

    period = series.between(first, end)
    warnings = [*series.warnings, *_offset_warnings(series, start)]
    if gap := _first_gap(series, period):
        if start is not None or days is not None or not (clear := _clear_days(series, wanted)):
            raise InputError(
                f"House {series.name} has a gap inside the period: {gap}. "
                f"{_suggestion(series, wanted)}"
            )
        warnings.append(
            f"The last days have a gap: {gap}. The period is the {clear[1]} d from {clear[0]} "
            "instead; choose another with --start and --days."
        )
        return choose_period(replace(series, warnings=tuple(warnings)), *clear)
    if length < wanted:
        span = f"{length} d" if length else f"{len(period)} min"
        warnings.append(f"The data allows a period of only {span}, not {wanted} d.")
    if filled_min := period.filled.sum():
        warnings.append(f"Filled minutes inside the period: {filled_min:,}.")
    return series.between(series.start_minute, first), replace(period, warnings=tuple(warnings))


def history_before(series: Series, start: str | None) -> Series:
    """All that lies before `start`, or without one the whole series."""
    if start is None:
        return series
    first, _ = _parse_start(series, start)
    if not series.start_minute <= first <= series.end_minute:
        raise _out_of_range(series, f"--start {start} is outside the data", DEFAULT_DAYS)
    warnings = (*series.warnings, *_offset_warnings(series, start))
    return replace(series.between(series.start_minute, first), warnings=warnings)


def wall_day_of(start: str) -> int:
    """The date that `start` shows, in days since 1970."""
    return (_moment(start).date() - date(1970, 1, 1)).days


def _whole_days(series: Series, start: int, end: int) -> tuple[int, int]:
    """The first wall-clock day wholly within two UTC minutes, and the day after the last."""
    first = series.clock.wall_at(start - 1) // DAY_MIN + 1
    return first, max(series.clock.wall_at(end) // DAY_MIN, first)


def _moment(start: str) -> datetime:
    try:
        return datetime.fromisoformat(start.strip())
    except ValueError:
        raise InputError(
            f"--start '{start}' is not a date. Write it as 2013-04-16 or '2013-04-16 06:53'."
        ) from None


def _offset_warnings(series: Series, start: str | None) -> list[str]:
    if start is None or _moment(start).tzinfo is None or not series.clock.naive:
        return []
    return [
        f"The offset in --start {start} was ignored, as the data's stamps have none. "
        "Set timezone in the site file for it to count."
    ]


def _parse_start(series: Series, start: str) -> tuple[int, int]:
    """The UTC minute and the wall-clock minute that `start` names."""
    moment = _moment(start)
    if moment.tzinfo is None or series.clock.naive:
        wall = int(moment.replace(tzinfo=UTC).timestamp()) // 60
        return series.clock.utc(wall), wall
    minute = int(moment.timestamp()) // 60
    return minute, series.clock.wall_at(minute)


def _out_of_range(series: Series, cause: str, days: int) -> InputError:
    start, end = map(series.clock.label, (series.start_minute, series.end_minute))
    return InputError(
        f"{cause}: house {series.name} runs from {start} to {end}. {_suggestion(series, days)}"
    )


def _first_gap(series: Series, period: Series) -> str | None:
    """The first long gap that reaches into the period, in words."""
    gaps = series.start_minute + runs(np.isnan(series.load_w))
    inside = gaps[(gaps[:, 0] < period.end_minute) & (gaps[:, 1] > period.start_minute)]
    if not len(inside):
        return None
    start, end = map(series.clock.label, inside[0])
    return f"no data from {start} to {end}"


def _clear_days(series: Series, days: int) -> tuple[str, int] | None:
    """The date and length of the latest period with no long gap: `days`, or the most there are."""
    stretches = series.start_minute + runs(~np.isnan(series.load_w))
    spans = [_whole_days(series, start, end) for start, end in stretches]
    length, end_day = max((min(end - first, days), end) for first, end in spans)
    return (str(np.datetime64(end_day - length, "D")), length) if length else None


def _suggestion(series: Series, days: int) -> str:
    if clear := _clear_days(series, days):
        return f"Try --start {clear[0]} --days {clear[1]}."
    return "It has no whole day without a gap."
