"""The net loads that `stochastic` plans on, from the days before."""

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.reference.history import History
from mrdp.reference.stages import Stage

BLEND_LEAD_MIN = 16

_MAX_NET_W = 32767
_MAX_PV_RATIO = 4
_FADE_MIN = 1024
_STEADY_W = 64
_RECENT_CHANGES = 8


def clip_net(net_w: Floats) -> Floats:
    return np.clip(net_w, -_MAX_NET_W, _MAX_NET_W)


class Scenarios:
    """For steps that hold equally many days. `forecast_w` is by step and stage, to be blended."""

    def __init__(self, history: History, minutes: Ints, forecast_w: Floats) -> None:
        self._history = history
        self._minutes = minutes
        self._forecast_w = forecast_w
        self._days_ago_min = DAY_MIN * np.arange(1, history.days_held(minutes)[0] + 1)
        self._pv_ratio = self._todays_pv_ratio()

    def of_stage(self, index: int, stage: Stage) -> Floats:
        """By step and scenario: two minutes of the stage on each day held."""
        half_min = stage.length_min // 2
        start = self._minutes[:, None] + stage.lead_min
        first = start + -start % max(1, half_min)
        then = np.hstack([first - self._days_ago_min, first + half_min - self._days_ago_min])
        gain = 1 + (self._pv_ratio - 1) * max(0, 1 - (stage.lead_min + half_min) / _FADE_MIN)
        nets_w = clip_net(self._history.load_at(then) - gain[:, None] * self._history.pv_at(then))
        if stage.lead_min <= BLEND_LEAD_MIN:
            return (nets_w + self._forecast_w[:, index, None]) / 2
        return nets_w

    def of_first_minute(self) -> Floats:
        """By step and scenario: the last net load with each recent change, either way."""
        recent_w = self._history.net_at(self._minutes[:, None] + np.arange(-2 * _RECENT_CHANGES, 0))
        last_w, changes_w = recent_w[:, -1:], np.diff(recent_w)[:, -_RECENT_CHANGES:]
        # Around a steady load the changes are noise, and the recent minutes are the better guess.
        is_steady = (abs(clip_net(recent_w) - last_w) <= _STEADY_W).all(axis=1, keepdims=True)
        changed_w = np.hstack([last_w + changes_w, last_w - changes_w])
        return clip_net(np.where(is_steady, recent_w, changed_w))

    def _todays_pv_ratio(self) -> Floats:
        if len(self._days_ago_min) == 1:
            return np.ones(len(self._minutes))
        others = self._brightness_w(self._minutes[:, None] - self._days_ago_min[:-1]).mean(axis=1)
        ratio: Floats = np.minimum(_MAX_PV_RATIO, self._brightness_w(self._minutes) / others)
        return ratio

    def _brightness_w(self, minutes: Ints) -> Floats:
        return self._mean_pv_w(minutes, 32, 4) + self._mean_pv_w(minutes, DAY_MIN, 32) / 8 + 1

    def _mean_pv_w(self, minutes: Ints, span_min: int, every_min: int) -> Floats:
        """The mean at the multiples of `every_min` in the span before each minute."""
        newest = (minutes - 1) // every_min * every_min
        sampled = newest[..., None] - np.arange(0, span_min, every_min)
        mean_w: Floats = self._history.pv_at(sampled).mean(axis=-1)
        return mean_w
