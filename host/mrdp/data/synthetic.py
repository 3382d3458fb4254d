"""A synthetic house in a warm climate, used when there is no data. Its name seeds the generator."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.series import Series

_FIRST_DAY = 15706  # 2013-01-01
_DAYS = 730
_LATITUDE = np.radians(30.0)
_SOLAR_NOON_H = 12.5

_HOUR = (np.arange(DAY_MIN) + 0.5) / 60
_DAY = np.arange(_DAYS)[:, None]
_WEEKDAY = (_FIRST_DAY + _DAY + 3) % 7  # Monday is 0.
_WEEKEND = _WEEKDAY >= 5


@dataclass(frozen=True)
class _Appliance:
    """An appliance that is switched on around a usual hour."""

    power_w: float
    minutes: float
    hour: float
    spread_h: float
    weekday_uses: float
    weekend_uses: float


_APPLIANCES = {
    "kettle": _Appliance(1800, 3, 7.0, 0.4, 1.5, 0.3),
    "late breakfast": _Appliance(1900, 12, 9.0, 0.7, 0.1, 1.5),
    "microwave": _Appliance(1200, 3, 15.0, 4.0, 2.0, 4.0),
    "lunch": _Appliance(1700, 20, 12.5, 0.6, 0.2, 1.0),
    "cooker": _Appliance(2300, 25, 18.5, 0.7, 1.3, 1.5),
    "dishwasher": _Appliance(1300, 45, 20.8, 0.8, 0.6, 0.8),
    "washer": _Appliance(550, 50, 10.5, 2.0, 0.2, 1.3),
    "dryer": _Appliance(3200, 45, 13.5, 2.5, 0.15, 1.0),
    "morning hot water": _Appliance(3000, 12, 7.3, 0.7, 1.2, 0.8),
    "evening hot water": _Appliance(3000, 12, 21.0, 1.2, 1.0, 1.3),
}


def synthetic_house(name: str, timezone: str | None = None) -> Series:
    """The years 2013 and 2014, with about 6 kW of PV and about 30 kWh of demand a day."""
    rng = np.random.default_rng(list(name.encode(errors="replace")))
    # One weather drives both: 0 is a clear day and 1 an overcast one.
    cover = np.clip(0.3 + 0.1 * _season(15) + 0.38 * _drift(rng, 1.2 * DAY_MIN), 0, 1)
    pv_w = rng.uniform(5400, 6600) * _clear_sky() * _clouds(rng, cover)
    load_w = _background_w(rng) + _appliances_w(rng) + _climate_w(rng, cover)
    load_w *= rng.uniform(26, 34) * 1000 / 24 / load_w.mean()

    clock = Clock.of_zone(timezone) if timezone else Clock()
    first = _FIRST_DAY * DAY_MIN
    minutes = np.arange(clock.utc(first), clock.utc(first + _DAYS * DAY_MIN))
    on_wall = clock.wall(minutes) - first
    return Series(
        name=name,
        start_minute=int(minutes[0]),
        load_w=load_w.ravel()[on_wall].round(),
        pv_w=pv_w.ravel()[on_wall].round(),
        filled=np.zeros(len(minutes), dtype=bool),
        clock=clock,
        synthetic=True,
    )


def _season(peak_day: int) -> Floats:
    return np.cos(2 * np.pi * (_DAY - peak_day) / 365)


def _drift(rng: np.random.Generator, step_min: float) -> Floats:
    """Smooth noise of about unit size, with a knot every `step_min`, indexed by day and minute."""
    position = np.arange(_DAYS * DAY_MIN) / step_min
    knots = rng.standard_normal(int(position[-1]) + 2)
    return np.interp(position, np.arange(len(knots)), knots).reshape(_DAYS, DAY_MIN)


def _bump(hour: Floats | float, width_h: float) -> Floats:
    return np.exp(-0.5 * ((_HOUR - hour) / width_h) ** 2)


def _clear_sky() -> Floats:
    """The share of its rating that an array tilted at the latitude gives under a clear sky."""
    declination = np.radians(23.44) * _season(171)
    incidence = np.cos(declination) * np.cos(np.radians(15 * (_HOUR - _SOLAR_NOON_H)))
    height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * incidence
    height = np.maximum(height, 0)
    share: Floats = 0.92 * np.maximum(incidence, 0) * height / (height + 0.12) + 0.06 * height
    return share


def _clouds(rng: np.random.Generator, cover: Floats) -> Floats:
    """The share of the sun that gets through: broken cloud flickers, full cover is dull."""
    overhead = 0.7 * _drift(rng, 45) + 0.6 * _drift(rng, 5) + 4.4 * (cover - 0.5)
    return 1 - np.clip(0.5 + 2 * overhead, 0, 1) * (0.5 + 0.35 * cover)


def _background_w(rng: np.random.Generator) -> Floats:
    """Standby, a cycling fridge, and the lights and screens of whoever is at home."""
    rising_h = rng.uniform(6.3, 7.3)
    weekday = 250 * _bump(rising_h, 0.8) + 60 * _bump(13, 3)
    weekend = 250 * _bump(rising_h + 2, 1.2) + 280 * _bump(14, 3)
    evening = (480 + 100 * _season(355)) * _bump(rng.uniform(19.5, 20.5), 1.8)
    at_home = (np.where(_WEEKEND, weekend, weekday) + evening) * np.exp(0.3 * _drift(rng, 40))
    fridge = 130 * (_cycle(rng, 50) < 0.4)
    total: Floats = rng.uniform(170, 260) + fridge + at_home + rng.uniform(-15, 15, at_home.shape)
    return total


def _appliances_w(rng: np.random.Generator) -> Floats:
    switched_w = np.zeros(_DAYS * DAY_MIN)
    for appliance in _APPLIANCES.values():
        uses = np.where(_WEEKEND, appliance.weekend_uses, appliance.weekday_uses).ravel()
        days = np.repeat(_DAY.ravel(), rng.poisson(uses * rng.uniform(0.7, 1.3)))
        hours = rng.normal(appliance.hour + rng.uniform(-0.5, 0.5), appliance.spread_h, len(days))
        on = days * DAY_MIN + (60 * hours).astype(int)
        off = on + np.ceil(appliance.minutes * rng.uniform(0.6, 1.4, len(days))).astype(int)
        np.add.at(switched_w, on.clip(0, len(switched_w) - 1), appliance.power_w)
        np.add.at(switched_w, off.clip(0, len(switched_w) - 1), -appliance.power_w)
    return np.cumsum(switched_w).reshape(_DAYS, DAY_MIN)


def _climate_w(rng: np.random.Generator, cover: Floats) -> Floats:
    """An air conditioner, and in winter a heater's fan, each cycling on a thermostat."""
    daily = np.cos(2 * np.pi * (_HOUR - 17) / 24)
    outside_c = 21 + 9 * _season(205) + (6 - 3 * cover) * daily + 2.5 * _drift(rng, 3 * DAY_MIN)
    away = ~_WEEKEND & (_HOUR > 8.5) & (_HOUR < 16)
    cooling_duty = (outside_c - rng.uniform(21.5, 23.5) - 2.5 * away) / 19
    heating_duty = (14 - outside_c) / 18
    phase = _cycle(rng, 28)
    cooling_w: Floats = rng.uniform(2600, 3400) * (phase < cooling_duty)
    heating_w: Floats = 650.0 * (phase < heating_duty)
    return cooling_w + heating_w


def _cycle(rng: np.random.Generator, period_min: float) -> Floats:
    """The phase, from 0 to 1, of a cycle whose period wanders."""
    turns = np.cumsum(1 + 0.15 * _drift(rng, 4 * period_min)) / period_min
    return (turns - np.floor(turns)).reshape(_DAYS, DAY_MIN)
