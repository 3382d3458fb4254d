"""Converts a user's DataFrame to a series. Unlike the file readers, it never guesses."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, END_MINUTE, Clock
from mrdp.data.dated.prices import PriceRows, shortest_step_min
from mrdp.data.gaps import SHORT_GAP_MIN, runs
from mrdp.data.home.assemble import series_of_minutes, time_of_pv_far_from_noon
from mrdp.data.home.collect import MAX_SPAN_DAYS
from mrdp.data.home.plausibility import MAX_POWER_W, STANDBY_W, looks_like_kilowatts
from mrdp.data.home.power_series import MAX_INTERVAL_MIN
from mrdp.data.home.read_log import ReadLog
from mrdp.data.series import Series
from mrdp.data.timeline import durations, unseen_change, wall_to_utc
from mrdp.data.zones import clock_of_index
from mrdp.errors import InputError
from mrdp.spec import CONSTANTS

_POWERS = ("load_w", "pv_w")
_PRICES = ("import_price", "export_price")
_PRICE_SLOTS_MIN = (60, 30, 15, 5)
_STEADY_STEPS = 12


def read_frame(
    frame: pd.DataFrame, timezone: str | None, name: str
) -> tuple[Series, PriceRows | None]:
    """The frame's series and prices. `timezone` is the home's, and defaults to the index's."""
    index, log = _index_of(frame), ReadLog()
    clock = Clock.of_zone(timezone) if timezone else clock_of_index(index)
    if not (timezone or clock.naive or any(clock.offsets_min)):
        log.warn("The index is UTC, so the tariff follows UTC. Give the site a timezone.")
    minutes, rows = _placed(index, clock, log)
    held_min = durations(minutes, _STEADY_STEPS, MAX_INTERVAL_MIN)
    if held_min.max() > MAX_INTERVAL_MIN:
        raise InputError(
            f"The frame's rows are {held_min.max()} minutes apart, and {MAX_INTERVAL_MIN} is the "
            "most that can be simulated."
        )
    load_w, pv_w = (_powers_w(frame, column)[rows] for column in _POWERS)
    if np.isnan(load_w).all():
        raise InputError("The frame's load_w holds no numbers.")
    _zero_long_blanks(pv_w, ~np.isnan(load_w), held_min, log)
    step_min = int(np.median(held_min))
    series = series_of_minutes(name, minutes, held_min, (load_w, pv_w), clock, step_min, log)
    if peak := time_of_pv_far_from_noon(series):
        log.warn(
            f"PV is centred on {peak} by the home's clock, far from noon. Check the site's "
            "timezone, and use frame.tz_localize if the index is not local time."
        )
    if not set(_PRICES) <= set(frame.columns):
        for column in frame.columns:
            if "price" in str(column).lower() and column not in _PRICES:
                log.warn(
                    f"The frame's column {column!r} was ignored. Prices are read from "
                    "import_price and export_price, per kWh."
                )
    series = replace(series, warnings=tuple(log.warnings))
    return series, _prices(frame, minutes, rows, clock)


def _index_of(frame: pd.DataFrame) -> pd.DatetimeIndex:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"A home is a pandas DataFrame, not {type(frame).__name__}. mrdp.read(path) makes one."
        )
    index = frame.index
    if not isinstance(index, pd.DatetimeIndex):
        advice = "frame.set_index(pd.to_datetime(frame['time']))"
        if isinstance(index, pd.PeriodIndex):
            advice = "frame.to_timestamp()"
        raise InputError(f"The frame's index must be a DatetimeIndex, as from {advice}.")
    if index.hasnans:
        raise InputError("The frame's index has missing times. Use frame[frame.index.notna()].")
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("The frame's columns have several levels. Pick one home with frame.xs.")
    if len(index) < 2:
        raise InputError("The frame needs two rows at least.")
    return index


def _placed(index: pd.DatetimeIndex, clock: Clock, log: ReadLog) -> tuple[Ints, Ints]:
    """The rows' UTC minutes in rising order, and which row each is."""
    stamps = (index if index.tz is None else index.tz_convert(None)).to_numpy()
    if (stamps != (whole := stamps.astype("M8[m]"))).any():
        raise InputError(
            "The frame has times within a minute. Use frame.resample('1min').mean() for rows "
            "that are seconds apart, or frame.set_axis(frame.index.round('min')) for late stamps."
        )
    minutes, rows = whole.astype(np.int64), np.arange(len(index))
    if minutes[0] > minutes[-1]:  # Newest first. Reversing also puts a repeated hour in order.
        minutes, rows = minutes[::-1], rows[::-1]
    first, last = minutes.min(), minutes.max()
    is_dated = first >= CONSTANTS["FIRST_MINUTE"] + DAY_MIN and last < END_MINUTE
    if not is_dated or last - first > MAX_SPAN_DAYS * DAY_MIN:
        raise InputError(
            f"The frame runs from {index.min()} to {index.max()}. It must lie between February "
            f"1970 and 2099, and span {MAX_SPAN_DAYS} days at most."
        )
    if index.tz is None and not clock.naive:
        utc_s, exists = wall_to_utc(60 * minutes, clock)
        if day := unseen_change(clock, 60 * minutes, utc_s[exists]):
            log.warn(
                f"The index shows no daylight-saving jump on {day}. It was read as the site's "
                "wall clock: a skipped hour is dropped and a repeated hour filled. If it keeps "
                "one offset all year, say which, as in frame.tz_localize('Etc/GMT-10') for UTC+10."
            )
        minutes, rows = utc_s[exists] // 60, rows[exists]
    order = np.argsort(minutes, kind="stable")
    minutes, rows = minutes[order], rows[order]
    if len(repeats := rows[1:][np.diff(minutes) == 0]):
        zone = "Where the clocks go back, give the site a timezone. " if clock.naive else ""
        raise InputError(
            f"The frame has more than one row for {index[repeats[0]]}. {zone}To average such "
            "rows, use frame.groupby(level=0).mean()."
        )
    if len(minutes) < 2:
        raise InputError("The frame needs two rows at times that the site's clock shows.")
    return minutes, rows


def _numbers(frame: pd.DataFrame, column: str) -> Floats:
    if list(frame.columns).count(column) > 1:
        raise InputError(f"The frame has more than one column {column}.")
    cells = frame[column]
    if cells.dtype.kind not in "iuf":
        raise InputError(
            f"The frame's {column} holds {cells.dtype}, not numbers. Use pd.to_numeric on it."
        )
    numbers: Floats = cells.to_numpy(float, na_value=np.nan)
    if np.isinf(numbers).any():
        raise InputError(
            f"The frame's {column} is infinite at {frame.index[np.isinf(numbers)][0]}. "
            "A missing reading is NaN."
        )
    return numbers


def _powers_w(frame: pd.DataFrame, column: str) -> Floats:
    if column not in frame.columns:
        listed = ", ".join(map(str, frame.columns[:10])) or "none"
        no_pv = " For a home with no PV, use frame.assign(pv_w=0)." * (column == "pv_w")
        raise InputError(
            f"The frame has no column {column}, of mean watts. Its columns are: {listed}.{no_pv}"
        )
    power_w = _numbers(frame, column)
    if (wrong := (power_w < -STANDBY_W) | (power_w > MAX_POWER_W)).any():
        raise InputError(
            f"The frame's {column} is {power_w[wrong][0]:,.0f} at {frame.index[wrong][0]}, and "
            f"must be from 0 to {MAX_POWER_W:,} W. Check its sign and unit, or make glitches NaN."
        )
    if looks_like_kilowatts(np.abs(power_w)):
        raise InputError(
            f"The frame's {column} never passes {np.nanmax(np.abs(power_w)):.3g}, which looks like "
            "kW. Multiply it by 1000, and divide kWh by a row's hours too. If they are watts, "
            "round them to whole numbers."
        )
    return np.maximum(power_w, 0)


def _zero_long_blanks(pv_w: Floats, has_load: Bools, held_min: Ints, log: ReadLog) -> None:
    """Set long gaps in PV to zero, in place, as many loggers write no PV at night."""
    elapsed_min = np.append(0, np.cumsum(held_min))
    blank_min = 0
    for start, end in runs(np.isnan(pv_w) & has_load):
        if (length_min := elapsed_min[end] - elapsed_min[start]) > SHORT_GAP_MIN:
            pv_w[start:end] = 0
            blank_min += length_min
    if blank_min:
        log.warn(f"Minutes with demand but no PV for over an hour, read as zero: {blank_min:,}.")


def _prices(frame: pd.DataFrame, minutes: Ints, rows: Ints, clock: Clock) -> PriceRows | None:
    """The frame's prices, with a row for the longest slot within which they never change."""
    given = {name: _numbers(frame, name)[rows] for name in _PRICES if name in frame.columns}
    if not given:
        return None
    table = pd.DataFrame(given).reindex(columns=list(_PRICES))
    for slot_min in _PRICE_SLOTS_MIN:
        slots = table.groupby(minutes // slot_min)
        if not (slots.max() > slots.min()).any(axis=None):
            starts = minutes[np.unique(minutes // slot_min, return_index=True)[1]]
            interval_min = shortest_step_min(starts) or slot_min
            imports, exports = (slots.first()[name].to_numpy(float) for name in _PRICES)
            return PriceRows(starts, clock.naive, interval_min, imports, exports)
    raise InputError(
        "The frame's prices change within five minutes, which is more often than a controller "
        "is told. Give each five minutes one price."
    )
