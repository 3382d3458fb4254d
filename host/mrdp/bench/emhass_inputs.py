"""The forecasts and prices that EMHASS plans on, made only from what is known at the time."""

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.bench.emhass_process import Slots
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.control import Measurement
from mrdp.data import Series
from mrdp.pricing.forecast import PriceForecast
from mrdp.site import Site

SLOT_MIN = 30

_DEMAND_MEMORY_MIN = 14 * DAY_MIN
_PV_MEMORY_MIN = WEEK_MIN


class EmhassInputs:
    """Starts from the history before the period, and is then given each minute's measurement."""

    def __init__(self, site: Site, before: Series) -> None:
        self._site = site
        self._clock = before.clock
        recent = before.between(before.end_minute - _DEMAND_MEMORY_MIN, before.end_minute)
        self._load_w, self._pv_w = np.full((2, _DEMAND_MEMORY_MIN), np.nan)
        self._load_w[recent.minutes % _DEMAND_MEMORY_MIN] = recent.load_w
        self._pv_w[recent.minutes % _DEMAND_MEMORY_MIN] = recent.pv_w
        self._most_pv_w = float(np.nanmax(before.pv_w, initial=0.0))

    def remember(self, measurement: Measurement) -> None:
        place = (measurement.minute - 1) % _DEMAND_MEMORY_MIN
        self._load_w[place], self._pv_w[place] = measurement.load_w, measurement.pv_w
        self._most_pv_w = max(self._most_pv_w, measurement.pv_w)

    def slot_start(self, minute: int) -> int:
        return minute - self._clock.wall_at(minute) % SLOT_MIN

    def slots(self, latest: Measurement, count: int) -> Slots:
        """The inputs for `count` half-hours of the wall clock, starting with the current one."""
        now = latest.minute
        start = self.slot_start(now)
        ahead = np.arange(start, start + count * SLOT_MIN)
        past = np.arange(now - _DEMAND_MEMORY_MIN, now)
        load_w = self._usual(self._load_w[past % _DEMAND_MEMORY_MIN], past, ahead)
        columns = (
            _or_mean(load_w),
            self._pv(now, ahead),
            *PriceForecast.at(self._site.tariff, self._clock, now).prices(ahead),
        )
        slots = Slots(*(column.reshape(count, SLOT_MIN).mean(axis=1) for column in columns))
        # As EMHASS does with its own forecasts, average the first step with the latest measurement.
        for power_w, latest_w in (slots.load_w, latest.load_w), (slots.pv_w, latest.pv_w):
            power_w[0] = np.nanmean([power_w[0], latest_w])
        return slots

    def _pv(self, now: int, ahead: Ints) -> Floats:
        """The PV forecast, scaled by how the last week's forecasts compared with measured PV."""
        past = np.arange(now - _PV_MEMORY_MIN, now)
        past_w = self._pv_w[past % _DEMAND_MEMORY_MIN]
        usual_w = _or_mean(self._usual(past_w, past, ahead))
        if (forecast := self._site.pv.forecast) is None:
            return usual_w
        past_forecast, coming = (
            forecast.at(minutes, self._clock, now) for minutes in (past, ahead)
        )
        both = ~np.isnan(past_w) & (past_forecast >= 0)
        made_w = self._usual(past_w[both], past[both], ahead)
        predicted = self._usual(past_forecast[both], past[both], ahead)
        usable = (predicted > 0) & (coming >= 0)
        calibrated_w = np.divide(made_w * coming, predicted, out=usual_w, where=usable)
        # Cap it at the highest PV seen: around dawn the scale is a ratio of two tiny numbers.
        return np.minimum(calibrated_w, self._most_pv_w)

    def _usual(self, values: Floats, past: Ints, ahead: Ints) -> Floats:
        """For each minute ahead, the mean of the past in that half-hour of the day; NaN if none."""
        known = ~np.isnan(values)
        slot, size = self._slot_of_day(past[known]), DAY_MIN // SLOT_MIN
        with np.errstate(invalid="ignore"):
            means = np.bincount(slot, values[known], size) / np.bincount(slot, minlength=size)
        return means[self._slot_of_day(ahead)]

    def _slot_of_day(self, minutes: Ints) -> Ints:
        return self._clock.wall(minutes) % DAY_MIN // SLOT_MIN


def _or_mean(power_w: Floats) -> Floats:
    """Replace each NaN, a time of day that was never measured, by the mean of the others."""
    known = ~np.isnan(power_w)
    return np.where(known, power_w, power_w[known].mean() if known.any() else 0.0)
