"""PV forecasts for a case, and the parts that carry them to a device."""

from dataclasses import replace

import numpy as np

from mrdp.clock import Clock
from mrdp.data import ForecastRows
from mrdp.provision.weather import SLOT_MIN, WeatherUpdate
from mrdp.site import Site
from mrdp.spec import LAYOUTS


def true_forecast(case, per_w=0.2):
    """The case's own PV by the half-hour, in a unit that the device is not told."""
    past_w = case.past_pv_w[len(case.past_pv_w) % SLOT_MIN :]
    means_w = np.concatenate([past_w, case.period.pv_w]).reshape(-1, SLOT_MIN).mean(axis=1)
    minutes = case.period.start_minute - len(past_w) + SLOT_MIN * np.arange(len(means_w))
    return ForecastRows(minutes, per_w * means_w)


def with_forecast(case, rows=None, **changes):
    forecast = rows or true_forecast(case)
    return replace(case, site=case.site.replace(pv={"forecast": forecast}, **changes))


def weather_parts(rows, minute, *, with_past=True):
    return WeatherUpdate.at(
        Site(pv={"forecast": rows}), Clock(), minute, with_past=with_past
    ).parts()


def weather_part(now_minute, values, start_minute=None, slot_min=SLOT_MIN):
    """An `mrdp_weather_part`, packed apart from the host's own code."""
    part = np.zeros((), LAYOUTS["weather_part"])
    part["now_minute"], part["start_minute"] = now_minute, start_minute or now_minute
    part["slot_min"], part["count"] = slot_min, len(values)
    part["values"][: len(values)] = values
    return part.tobytes()
