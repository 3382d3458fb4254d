"""The external PV forecast: what a device stores of it, and how it corrects past days' PV."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.reference.rounding import MAX_READING_W, rounded_mean

FULL_CONFIDENCE = 64
UNKNOWN = -1

_SLOT_MIN = 30
_HELD_SLOTS = 480
_YIELD_STEPS = 1024
_MAX_YIELD = 1024
_MIN_FORECAST_RATIO = 128
_IMPLAUSIBLE_RATIO = 16
_PRIOR = 64


class Delivered(Protocol):
    """A value or NaN for each half-hour from `start_minute`, as it was sent at `minute`."""

    @property
    def minute(self) -> int: ...

    @property
    def start_minute(self) -> int: ...

    @property
    def values(self) -> Floats: ...


class StoredForecasts:
    """The forecast that a device has stored after each delivery."""

    def __init__(self, deliveries: Sequence[Delivered]) -> None:
        sent = [each for each in deliveries if np.isfinite(each.values).any()]
        self._minutes = np.array([0, *(each.minute for each in sent)])
        self._first_slots = (self._minutes - WEEK_MIN) // _SLOT_MIN
        self._held = np.full((len(self._minutes), _HELD_SLOTS), UNKNOWN)
        for n, delivery in enumerate(sent, start=1):
            slots = self._first_slots[n] + np.arange(_HELD_SLOTS)
            index = slots - delivery.start_minute // _SLOT_MIN
            is_sent = (index >= 0) & (index < len(delivery.values))
            updates = np.where(is_sent, delivery.values[index * is_sent], np.nan)
            self._held[n] = np.where(np.isnan(updates), self._read(np.array(n - 1), slots), updates)

    def at(self, now_minutes: Ints, minutes: Ints) -> Ints:
        """The forecast for `minutes` as it is held at `now_minutes`."""
        newest = np.searchsorted(self._minutes, now_minutes, side="right") - 1
        return self._read(newest, minutes // _SLOT_MIN)

    def _read(self, delivery: Ints, slots: Ints) -> Ints:
        index = slots - self._first_slots[delivery]
        is_held = (index >= 0) & (index < _HELD_SLOTS)
        return np.where(is_held, self._held[delivery, index * is_held], UNKNOWN)


class PvForecast:
    """The forecast as a batch of steps sees it. Arrays are by step, then by day held."""

    def __init__(self, held: StoredForecasts, minutes: Ints, days: int) -> None:
        self._held = held
        self._now = minutes[:, None]
        self._back_min = DAY_MIN * np.arange(1, days + 1)
        past, ahead = (
            held.at(self._now, self._now + np.arange(*span, _SLOT_MIN)).max(axis=1, keepdims=True)
            for span in ((-WEEK_MIN, 0), (0, 2 * DAY_MIN))
        )
        self._is_valid = (past > 0) & (ahead >= 0) & (ahead <= _IMPLAUSIBLE_RATIO * past)
        self._min_forecast = past // _MIN_FORECAST_RATIO + 1
        self.confidence: Ints = np.zeros_like(self._now)

    def forecast(self, lead_min: Ints, length_min: Ints) -> Ints:
        return self._mean(self._now + lead_min, self._now + lead_min + length_min - 1)

    def on_past_days(self, lead_min: Ints | int, length_min: Ints | int) -> Ints:
        """The forecast for the same time of day on each past day."""
        first, last = lead_min % DAY_MIN, (lead_min + length_min - 1) % DAY_MIN
        return self._mean(self._now - self._back_min + first, self._now - self._back_min + last)

    def set_confidence(self, blocks: list[tuple[Ints, Ints]]) -> None:
        """Regresses PV on its forecast. Each block holds both, for one part of the day."""
        covariance, variance = np.zeros_like(self._now), np.zeros_like(self._now)
        for pv_w, forecast in blocks:
            is_known, count, total_w, yields = self._calibrate(pv_w, forecast)
            count = np.maximum(1, count)
            mean_w = rounded_mean(total_w, count)
            change_w = _watts(yields, forecast - rounded_mean(_sum(forecast, is_known), count))
            counts: Ints = ((count > 1) & (total_w > 0)).astype(np.int64)
            prior: Ints = mean_w * total_w // _PRIOR
            covariance += counts * (prior + _sum(change_w * (pv_w - mean_w), is_known))
            variance += counts * (prior + _sum(change_w**2, is_known))
        scaled_slope = (
            FULL_CONFIDENCE * (8 * covariance - 2 * variance) // np.maximum(1, 3 * variance)
        )
        self.confidence = np.where(
            self._is_valid & (variance > 0), scaled_slope.clip(0, FULL_CONFIDENCE), 0
        )

    def correct(self, pv_w: Ints, then: Ints, forecast: Ints) -> tuple[Ints, Ints]:
        """What each past day's PV would have been under `forecast`, and the cap on PV."""
        most_w = pv_w.max(axis=1, keepdims=True)
        if not self.confidence.any():
            return pv_w, most_w
        is_known, count, _, yields = self._calibrate(pv_w, then)
        confidence = self.confidence * ((forecast >= 0) & (count > 1))
        change_w = np.where(
            is_known, _watts(yields, forecast - then), _watts(yields, forecast) - pv_w
        )
        better_w = _watts(yields, np.maximum(0, forecast - then.max(axis=1, keepdims=True)))
        return (
            (pv_w + change_w * confidence // FULL_CONFIDENCE).clip(0, MAX_READING_W),
            np.minimum(most_w + better_w * confidence // FULL_CONFIDENCE, MAX_READING_W),
        )

    def _mean(self, one: Ints, other: Ints) -> Ints:
        first, last = self._held.at(self._now, one), self._held.at(self._now, other)
        return np.where((first < 0) | (last < 0), UNKNOWN, (first + last) // 2)

    def _calibrate(self, pv_w: Ints, forecast: Ints) -> tuple[Bools, Ints, Ints, Ints]:
        is_known = forecast >= 0
        count, total_w = is_known.sum(axis=1, keepdims=True), _sum(pv_w, is_known)
        total_forecast = np.maximum(
            1, np.maximum(_sum(forecast, is_known), count * self._min_forecast)
        )
        yields = np.minimum(_YIELD_STEPS * total_w // total_forecast, _YIELD_STEPS * _MAX_YIELD)
        return is_known, count, total_w, yields


def _sum(values: Ints, among: Bools) -> Ints:
    total: Ints = values.sum(axis=1, keepdims=True, where=among)
    return total


def _watts(yields: Ints, forecast: Ints) -> Ints:
    power_w = (yields * forecast + _YIELD_STEPS // 2) // _YIELD_STEPS
    return power_w.clip(-MAX_READING_W, MAX_READING_W)
