"""Turns each channel's readings into mean powers over intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.data.channels.layout import Channel
from mrdp.data.channels.meaning import Flow
from mrdp.data.home.plausibility import MAX_POWER_W, without_spikes
from mrdp.data.home.read_log import ReadLog
from mrdp.data.home.readings import StreamValues
from mrdp.data.home.running_totals import increments, looks_like_total, oscillates
from mrdp.data.options import ReadOptions
from mrdp.data.timeline import durations, durations_before
from mrdp.errors import InputError

MAX_INTERVAL_MIN = 60

_LONGEST_S = 60 * MAX_INTERVAL_MIN
_STEADY_STEPS = 12
_LONGEST_HOLD_S = 12 * 3600  # No demand or PV stays the same for longer, unless it is zero.
_LATE_START_S = 300
_LONGEST_IDLE_S = 4 * 86400  # Of a tariff's register, over a long weekend.
_IDLE_W = 10
_SIDES = {Flow.EXPORT: Flow.GRID, Flow.IMPORT: Flow.GRID, Flow.CHARGE: Flow.BATTERY}
_SIDES |= {Flow.DISCHARGE: Flow.BATTERY}


@dataclass(frozen=True)
class PowerSeries:
    """A channel's mean power in each interval, NaN where it is unknown.

    Channels from the same rows share one `start_s` array. If the rows were resampled to minutes,
    `step_s` is their original spacing. `form` describes the source's values, for messages.
    """

    channel: Channel
    start_s: Ints
    length_s: Ints
    power: Floats
    is_energy: bool
    form: str
    is_documented: bool = False
    on_change: bool = False
    step_s: int | None = None


class _Span(NamedTuple):
    """Over all sensors that log on change: the first and last stamp, and when the last row ends."""

    first_s: int
    last_s: int
    end_s: int


def to_power_series(
    every: list[StreamValues], options: ReadOptions, log: ReadLog
) -> list[PowerSeries]:
    """Convert every channel to W, with the sign convention of its flow. Empties `every`."""
    if not any(len(readings.stamp_s) > 1 for readings in every):
        raise InputError("it has only one time stamp. Check --time-column, or export more rows.")
    changing = [r.stamp_s for r in every if r.stream.timing.on_change]
    span = _Span(
        min((int(stamp_s[0]) for stamp_s in changing), default=0),
        max((int(stamp_s[-1]) for stamp_s in changing), default=0),
        max(map(_end_of_changes, changing), default=0),
    )
    step_s = min(int(np.diff(r.stamp_s[:100]).min()) for r in every if len(r.stamp_s) > 1)
    all_series = []
    while every:
        readings = every.pop(0)
        timing = readings.stream.timing
        found = _of_stream(readings, span, step_s, options, log)
        all_series += [
            replace(series, is_documented=timing.documented, on_change=timing.on_change)
            for series in found
        ]
    all_series = _scaled(all_series, log)
    for series in all_series:
        without_spikes(series.power, series.channel.flow.value, log)
        np.multiply(series.power, series.channel.sign, out=series.power)
    return all_series


def _of_stream(
    readings: StreamValues, span: _Span, lone_s: int, options: ReadOptions, log: ReadLog
) -> list[PowerSeries]:
    all_series, stamp_s, rows = [], readings.stamp_s, None
    totals = _which_are_totals(readings, options, log)
    for channel, values, is_total in zip(
        readings.stream.channels, readings.values, totals, strict=True
    ):
        is_energy = channel.is_energy and (channel.is_scaled or options.energy)
        if is_total:
            all_series.append(_of_total(channel, readings, values, span))
        elif readings.stream.timing.on_change and not is_energy:
            all_series.append(_of_changes(channel, stamp_s, values, span))
        else:
            rows = rows or _intervals(stamp_s, readings.ends, lone_s)
            all_series.append(_of_intervals(channel, readings, values, rows))
    return all_series


def _which_are_totals(readings: StreamValues, options: ReadOptions, log: ReadLog) -> list[bool]:
    channels, on_change = readings.stream.channels, readings.stream.timing.on_change
    if options.energy:
        return [c.is_energy is not False and options.energy.lower() == "total" for c in channels]
    looks = [
        c.is_energy is not False
        and looks_like_total(values, readings.stamp_s, c.is_scaled, c.is_counter or on_change)
        for c, values in zip(channels, readings.values, strict=True)
    ]
    totals = []
    for channel, values, look in zip(channels, readings.values, looks, strict=True):
        # A register that hardly moves counts as a total if another in its stream does.
        steps = np.diff(values[~np.isnan(values)]) if channel.is_energy else np.array([-1])
        is_like_others = (True in looks or (look is None and not steps.any())) and (
            steps >= 0
        ).all()
        # A sensor of power may have "energy" in its maker's name.
        is_sensor = on_change and channel.is_energy and (channel.is_scaled or not oscillates(steps))
        totals.append(bool(look or is_like_others or is_sensor))
        if look is None and not totals[-1]:
            log.warn(
                f"The energy of {channel.flow.value} never falls, so it looks like a meter's "
                "running total. It was read as energy per interval: if it is a total, give "
                "--energy total."
            )
    return totals


def _intervals(stamp_s: Ints, ends: bool, lone_s: int) -> tuple[Ints, Ints]:
    """Where each row's interval starts, and how long it is."""
    if len(stamp_s) == 1:
        length_s = np.array([lone_s])
    else:
        length_s = (durations_before if ends else durations)(stamp_s, _STEADY_STEPS, _LONGEST_S)
    _refuse_coarse(int(length_s.max()))
    return stamp_s - length_s if ends else stamp_s, length_s


def _refuse_coarse(step_s: int) -> None:
    if step_s // 60 > MAX_INTERVAL_MIN:
        raise InputError(
            f"its rows are {step_s // 60:,} minutes apart, and the limit is {MAX_INTERVAL_MIN}. "
            "Export it at a finer resolution."
        )


def _of_intervals(
    channel: Channel, readings: StreamValues, values: Floats, rows: tuple[Ints, Ints]
) -> PowerSeries:
    start_s, length_s = rows
    if not channel.is_energy:
        return PowerSeries(channel, start_s, length_s, values, False, "as mean power")
    known = ~np.isnan(values)
    if 3 <= known.sum() < len(known):
        # An hour's energy may stand on one of four rows, with the others blank.
        stamp_s = readings.stamp_s[known]
        own_s = (durations_before if readings.ends else durations)(
            stamp_s, _STEADY_STEPS, _LONGEST_S
        )
        longer = (own_s > length_s[known]) & (own_s <= _LONGEST_S)
        steps = np.diff(stamp_s)
        is_regular = (own_s[1:] if readings.ends else own_s[:-1]) == steps
        if longer.mean() > 0.1 and is_regular.mean() > 0.8:
            length_s = np.where(longer, own_s, length_s[known])
            start_s, values = stamp_s - length_s * readings.ends, values[known]
    covered_s = np.maximum(length_s, channel.interval_s) if channel.interval_s else length_s
    values *= 3600 / (readings.step_s or covered_s)
    return PowerSeries(channel, start_s, length_s, values, True, "per interval")


def _end_of_changes(stamp_s: Ints) -> int:
    """When a sensor's last row ends, taking it to last as long as the rows before it."""
    steps = np.diff(stamp_s)
    last_s = min(steps[-1], np.median(steps), _LONGEST_S) if len(steps) else 1
    return int(stamp_s[-1] + last_s)


def _of_changes(channel: Channel, stamp_s: Ints, values: Floats, span: _Span) -> PowerSeries:
    if stamp_s[0] - span.first_s <= _LATE_START_S:  # Align the sensors' first rows.
        stamp_s = np.append(span.first_s, stamp_s[1:])
    length_s = np.diff(stamp_s, append=span.end_s)
    power = np.where((length_s > _LONGEST_HOLD_S) & (np.abs(values) > _IDLE_W), np.nan, values)
    return _by_minute(
        PowerSeries(channel, stamp_s, length_s, power, False, "held until the next row")
    )


def _of_total(channel: Channel, readings: StreamValues, total: Floats, span: _Span) -> PowerSeries:
    is_direction = channel.is_named and channel.part  # As each term of "in - out" is.
    is_signed = channel.flow in (Flow.GRID, Flow.BATTERY) and not is_direction
    rows, energy = increments(total, readings.stamp_s, is_signed)
    stamp_s, is_silent = readings.stamp_s[rows], np.ones(len(energy), dtype=bool)
    if len(energy) and readings.stream.timing.on_change:
        stamp_s, energy, is_silent = _with_standstills(stamp_s, energy, np.diff(rows) > 1)
        rests = 0 < span.last_s - stamp_s[-1] <= _LONGEST_IDLE_S and not np.isnan(total[-1])
        if channel.part and rests:
            stamp_s, energy = np.append(stamp_s, span.last_s), np.append(energy, 0.0)
            is_silent = np.append(is_silent, False)
    elif len(energy):
        _refuse_coarse(int(np.median(np.diff(readings.stamp_s))) - 30)
    length_s = np.diff(stamp_s)
    power = energy * 3600 / length_s
    # Over a long silence the energy is known, but not when it flowed.
    is_idle = np.abs(power) < (_IDLE_W if channel.is_scaled else _IDLE_W / 1000)
    power[(length_s > _LONGEST_S + 60) & is_silent & ~is_idle] = np.nan
    if channel.is_scaled:  # A new meter, or a glitch.
        power[np.abs(energy) > MAX_POWER_W * np.maximum(length_s, _LONGEST_S) / 3600] = np.nan
    series = PowerSeries(channel, stamp_s[:-1], length_s, power, True, "as a running total")
    return _by_minute(series) if len(power) else series


def _with_standstills(
    stamp_s: Ints, energy: Floats, is_silent: Bools
) -> tuple[Ints, Floats, Bools]:
    """Treat hours without a row as no energy, unless the total always updates that slowly."""
    length_s = np.diff(stamp_s)
    pace_s = np.append(length_s[1:], length_s[-1]).clip(max=_LONGEST_S)
    is_coarse = np.median(length_s) > _LONGEST_S + 60
    still = np.flatnonzero((length_s > _LONGEST_S + 60) & ~is_silent & ~is_coarse)
    return (
        np.insert(stamp_s, still + 1, stamp_s[still + 1] - pace_s[still]),
        np.insert(energy, still, 0.0),
        np.insert(is_silent, still, False),
    )


def _by_minute(series: PowerSeries) -> PowerSeries:
    """Resample a series with contiguous intervals to a time-weighted mean in each minute."""
    edges_s = np.append(series.start_s, series.start_s[-1] + series.length_s[-1])
    known_s = np.where(np.isnan(series.power), 0, series.length_s)
    step_s = int(np.median(series.length_s))
    if not (edges_s % 60).any():
        return replace(series, step_s=step_s)
    minutes_s = 60 * np.arange(edges_s[0] // 60, -(-edges_s[-1] // 60) + 1)
    energy, time_s = (
        np.diff(np.interp(minutes_s, edges_s, np.concatenate([[0], np.cumsum(each)])))
        for each in (np.nan_to_num(series.power) * known_s, known_s)
    )
    power = np.where(time_s > 0.5, (energy / np.maximum(time_s, 0.5)).round(7), np.nan)
    firsts = np.flatnonzero(np.diff(power, prepend=np.nan) != 0)  # One spike stays one reading.
    length_s = np.diff(minutes_s[firsts], append=minutes_s[-1])
    return replace(
        series, start_s=minutes_s[firsts], length_s=length_s, power=power[firsts], step_s=step_s
    )


def _scaled(all_series: Sequence[PowerSeries], log: ReadLog) -> list[PowerSeries]:
    """Infer W or kW from the peak where no unit is stated: a home peaks between 65 W and 65 kW."""

    def side(series: PowerSeries) -> tuple[Flow, bool]:
        return _SIDES.get(series.channel.flow, series.channel.flow), series.is_energy

    peaks: dict[tuple[Flow, bool], float] = {}
    for series in (series for series in all_series if not series.channel.is_scaled):
        sizes = np.abs(series.power[np.nan_to_num(series.power) != 0])
        peak = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
        peaks[side(series)] = max(peaks.get(side(series), 0.0), peak)
    for series in all_series:
        channel = series.channel
        unit = replace(channel.unit, is_energy=series.is_energy)
        if not channel.is_scaled:
            is_whole = not series.is_energy and not np.nan_to_num(series.power % 1).any()
            in_kilo = peaks[side(series)] < MAX_POWER_W / 1000 and not (
                is_whole and channel.flow is Flow.PV
            )
            unit = replace(unit, scale=1000.0 if in_kilo else 1.0)
            np.multiply(series.power, unit.scale or 1.0, out=series.power)
            option = "--pv-unit" if channel.flow is Flow.PV else "--unit"
            log.warn(
                f"The file gives no unit for {channel.label}. By its name and size it was read "
                f"as {unit}; {option} sets another."
            )
        if not np.isnan(series.power).all():
            minus = "minus " * (channel.sign < 0)
            topic = channel.flow.value[0].upper() + channel.flow.value[1:]
            log.record(topic, f"{minus}{channel.label}, in {unit} {series.form}")
    return list(all_series)
