"""The scenarios of `stochastic`: each day of the history, adjusted to current conditions."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.reference.history import History
from mrdp.reference.rounding import MAX_READING_W, interpolate, rounded_mean
from mrdp.reference.weather import PvForecast, StoredForecasts

SAMPLE_MIN = 5

_MAX_NET_W = 32767
_UNITY = 1024
_MAX_GAIN = 4
_EPSILON_W = 16
_LOAD_TRACKING, _PV_TRACKING = 11 * _UNITY // 16, _UNITY // 4
_RISE_MIN, _BRIGHT_MIN, _NOW_MIN = 60, 30, 4
_RISE_FADE_MIN, _PV_FADE_MIN, _NOW_FADE_MIN = 256, 1024, 32
_BLOCK_MIN = 120
_STEADY_W = 64
_RECENT_CHANGES = 8


def clip_net(net_w: Floats) -> Floats:
    return np.clip(net_w, -_MAX_NET_W, _MAX_NET_W)


@dataclass(frozen=True)
class ScenarioInputs:
    """All that scenarios are made from."""

    history: History
    clock: Clock
    weekly_profile_w: Ints
    forecasts: StoredForecasts


class PastDays:
    """The 24-hour periods before each step, newest first. Arrays are by step and day."""

    def __init__(self, history: History, minutes: Ints) -> None:
        self.count = int(history.days_held(minutes)[0])
        self.starts = minutes[:, None] - DAY_MIN * np.arange(1, self.count + 1)
        self._history = history

    def minutes(self, first_min: Ints | int, step_min: Ints | int, count: int) -> Ints:
        """Evenly spaced minutes of each day, along a new last axis. They wrap at the day's end."""
        leads_min = np.asarray(first_min)[..., None] + np.multiply.outer(step_min, np.arange(count))
        minutes: Ints = self.starts[..., None] + leads_min % DAY_MIN
        return minutes

    def shifted(
        self, first_min: Ints | int, by_min: Ints, step_min: Ints | int, count: int
    ) -> Ints:
        """Like `minutes`, moved by `by_min`. A move past a day's end enters its neighbour."""
        first_min, day = first_min % DAY_MIN + by_min, np.arange(self.count)
        later_days = day - (day - first_min // DAY_MIN).clip(0, self.count - 1)
        minutes: Ints = self.minutes(first_min, step_min, count) + DAY_MIN * later_days[..., None]
        return minutes

    def load_w(self, minutes: Ints, count: Ints | None = None) -> Ints:
        return _mean(self._history.load_at(minutes), count)

    def pv_w(self, minutes: Ints, count: Ints | None = None) -> Ints:
        return _mean(self._history.pv_at(minutes), count)

    def last(self, length_min: int) -> Ints:
        return self.minutes(DAY_MIN - length_min, 1, length_min)


class Scenarios:
    """The scenarios for a batch of steps that all have the same number of days of history."""

    def __init__(self, inputs: ScenarioInputs, minutes: Ints) -> None:
        self._inputs = inputs
        self._now = minutes[:, None]
        self._days = days = PastDays(inputs.history, minutes)
        self.days = days.count
        self.pv_forecast = PvForecast(inputs.forecasts, minutes, days.count)
        self._load_now_w = self._recent_load_w(_NOW_MIN)
        self._pv_now_w = days.pv_w(days.last(_NOW_MIN))
        first_min = (SAMPLE_MIN // 2 - self._now) % SAMPLE_MIN
        self._load_gain, self._rise_w = self._update_load(first_min)
        self._pv_gain, self._pv_gain_now = self._update_pv(first_min)

    def of_stage(self, lead_min: Ints, length_min: Ints) -> tuple[Ints, Ints]:
        """Mean demand and PV by step and day. The arguments are columns."""
        length_min = np.maximum(1, length_min)
        step_min = np.where(length_min < 2 * SAMPLE_MIN, 1, SAMPLE_MIN)
        first_min, count = lead_min + step_min // 2, length_min // step_min
        middle_min, days, clock = lead_min + length_min // 2, self._days, self._inputs.clock

        # Demand follows the wall clock, so it is shifted across a clock change. PV follows UTC.
        then = days.starts + first_min % DAY_MIN
        shift_min = clock.offset_min(self._now + lead_min) - clock.offset_min(then)
        load_w = days.load_w(days.shifted(first_min, shift_min, step_min, count.max()), count)
        wall = clock.wall(self._now + middle_min)
        back_min = self._now - days.starts + middle_min // DAY_MIN * DAY_MIN
        residual_w = np.maximum(0, load_w - self._weekly_w(wall - back_min))
        rise_w = self._rise_w * _fade(middle_min, _RISE_FADE_MIN) // (4 * _RISE_FADE_MIN)
        load_w = residual_w * self._load_gain // _UNITY + self._weekly_w(wall) + rise_w

        pv_w, most_w = self.pv_forecast.correct(
            days.pv_w(days.minutes(first_min, step_min, count.max()), count),
            self.pv_forecast.on_past_days(lead_min, length_min),
            self.pv_forecast.forecast(lead_min, length_min),
        )
        today = _fade(middle_min, _PV_FADE_MIN)
        pv_w = pv_w * interpolate(self._pv_gain, self._pv_gain_now, today, _PV_FADE_MIN) // _UNITY

        persistence = _fade(middle_min, _NOW_FADE_MIN)
        return (
            _blend_with_present_w(load_w.clip(0, MAX_READING_W), self._load_now_w, persistence),
            _blend_with_present_w(np.minimum(pv_w, most_w), self._pv_now_w, persistence),
        )

    def _weekly_w(self, wall_minutes: Ints) -> Ints:
        return self._inputs.weekly_profile_w[wall_minutes % WEEK_MIN // 60]

    def _recent_load_w(self, length_min: int) -> Ints:
        """The mean demand just before this wall-clock time, today and on each earlier day."""
        days, clock = self._days, self._inputs.clock
        first_min = DAY_MIN - length_min
        shift_min = clock.offset_min(self._now) - clock.offset_min(days.starts + first_min)
        shift_min[:, 0] = 0
        return days.load_w(days.shifted(first_min, shift_min, 1, length_min))

    def _less_weekly_profile_w(self, load_w: Ints, minutes: Ints) -> Ints:
        """Subtracts the weekly load profile's mean over `minutes` from a mean demand."""
        if not self._inputs.weekly_profile_w.any():
            return load_w
        weekly_w = self._weekly_w(minutes + self._inputs.clock.offset_min(self._now)[..., None])
        return (load_w - rounded_mean(weekly_w.sum(axis=-1), minutes.shape[-1])).clip(
            0, MAX_READING_W
        )

    def _update_load(self, first_min: Ints) -> tuple[Ints, Ints]:
        whole = self._days.minutes(first_min, SAMPLE_MIN, DAY_MIN // SAMPLE_MIN)
        means_w = self._less_weekly_profile_w(self._days.load_w(whole), whole) + _EPSILON_W
        share = _tracking_gain(means_w, _LOAD_TRACKING)
        gain = interpolate(_UNITY, _ratio(means_w[:, :1], means_w), share, _UNITY)
        ends_w = self._less_weekly_profile_w(
            self._recent_load_w(_RISE_MIN), self._days.last(_RISE_MIN)
        )
        ends_w = ends_w * gain // _UNITY
        return gain, ends_w[:, :1] - _preceding(ends_w)

    def _update_pv(self, first_min: Ints) -> tuple[Ints, Ints]:
        days, pv_forecast = self._days, self.pv_forecast
        blocks = [
            (
                days.pv_w(days.minutes(first_min + lead_min, SAMPLE_MIN, _BLOCK_MIN // SAMPLE_MIN)),
                pv_forecast.on_past_days(lead_min + _BLOCK_MIN // 4, _BLOCK_MIN // 2),
            )
            for lead_min in range(0, DAY_MIN, _BLOCK_MIN)
        ]
        pv_forecast.set_confidence(blocks)
        last = (
            days.pv_w(days.last(_BRIGHT_MIN)),
            pv_forecast.on_past_days(DAY_MIN - _BRIGHT_MIN, _BRIGHT_MIN),
        )
        *parts_w, last_w = (
            pv_forecast.correct(pv_w, then, then[:, :1])[0] for pv_w, then in [*blocks, last]
        )
        means_w = rounded_mean(np.sum(parts_w, axis=0), len(blocks)) + _EPSILON_W
        last_two_w = np.sort(means_w[:, :2])
        ratio = _ratio(means_w.clip(last_two_w[:, :1], last_two_w[:, -1:]), means_w)
        gain = interpolate(_UNITY, ratio, _tracking_gain(means_w, _PV_TRACKING), _UNITY)
        brightness = 4 * last_w + means_w
        return gain, _ratio(brightness[:, :1], _preceding(brightness))


def first_minute(history: History, minutes: Ints, curtails_pv: Bools) -> tuple[Floats, Floats]:
    """The first minute's net loads by step and scenario, and the last minute's PV.

    The scenarios are the last net load plus and minus each recent one-minute change.
    """
    recent = minutes[:, None] + np.arange(-2 * _RECENT_CHANGES, 0)
    pv_w = np.where(curtails_pv, 0.0, history.pv_at(recent))
    recent_w = history.load_at(recent) - pv_w
    last_w, changes_w = recent_w[:, -1:], np.diff(recent_w)[:, -_RECENT_CHANGES:]
    # If the load is steady its changes are noise, so the recent values are the scenarios.
    is_steady = (abs(clip_net(recent_w) - last_w) <= _STEADY_W).all(axis=1, keepdims=True)
    changed_w = np.hstack([last_w + changes_w, last_w - changes_w])
    return clip_net(np.where(is_steady, recent_w, changed_w)), pv_w[:, -1:]


def _mean(powers_w: Floats, count: Ints | None) -> Ints:
    """The mean of the first `count` values along the last axis, rounded down."""
    counts = np.asarray(powers_w.shape[-1] if count is None else count)
    total_w = powers_w.sum(axis=-1, where=np.arange(powers_w.shape[-1]) < counts[..., None])
    mean_w: Ints = total_w.astype(np.int64) // counts
    return mean_w


def _ratio(value: Ints, base: Ints) -> Ints:
    ratio: Ints = np.minimum(_UNITY * value // base, _MAX_GAIN * _UNITY)
    return ratio


def _fade(lead_min: Ints, over_min: int) -> Ints:
    return np.maximum(0, over_min - lead_min)


def _blend_with_present_w(powers_w: Ints, presents_w: Ints, persistence: Ints) -> Ints:
    """Moves powers toward the present one, by no more than any past day differed from it.

    `presents_w` holds the present power, then the power at the same time on each earlier day.
    """
    now_w, has_past = presents_w[:, :1], presents_w.shape[1] > 1
    max_deviation_w = (
        abs(presents_w - now_w).max(axis=1, keepdims=True) if has_past else MAX_READING_W
    )
    to_w = now_w.clip(powers_w - max_deviation_w, powers_w + max_deviation_w)
    return interpolate(powers_w, to_w, persistence, 2 * _NOW_FADE_MIN)


def _tracking_gain(means_w: Ints, default_gain: int) -> Ints:
    """How far past days are scaled toward the latest: further after an unusually large step."""
    days = means_w.shape[1]
    steps_w = np.sort(abs(np.diff(means_w))) if days > 1 else 0 * means_w
    step_score = 2 * _UNITY - _ratio(6 * steps_w[:, (days - 1) // 2, None], steps_w[:, -1:] + 1)
    return interpolate(default_gain, _UNITY, step_score.clip(0, _UNITY), _UNITY)


def _preceding(ends: Ints) -> Ints:
    """The value just before each day began. The oldest day takes the mean of the others'."""
    older = ends[:, 1:] if ends.shape[1] > 1 else ends
    return np.hstack([ends[:, 1:], rounded_mean(older.sum(axis=1, keepdims=True), older.shape[1])])
