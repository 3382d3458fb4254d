"""Packs the PV forecast for a device, and chooses when to send it."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.site import Site
from mrdp.spec import CONSTANTS, LAYOUTS

SLOT_MIN = CONSTANTS["WEATHER_SLOT_MIN"]

_PART_SLOTS = CONSTANTS["MAX_WEATHER_VALUES"]
# Each update wears a board's flash. A forecast with issue times is sent on the hour after each
# issue, and one without them every three hours.
_ISSUED_EVERY_MIN = 60
_ROLLING_EVERY_MIN = DAY_MIN // 8


@dataclass(frozen=True)
class WeatherUpdate:
    """The PV forecast as known at `minute`: a whole number, or NaN, for each half-hour."""

    minute: int
    start_minute: int
    values: Floats

    @classmethod
    def at(cls, site: Site, clock: Clock, minute: int, *, with_past: bool) -> "WeatherUpdate":
        """The hours ahead. `with_past` adds the last week, for a newly provisioned device."""
        assert site.pv.forecast is not None
        now = minute - minute % SLOT_MIN
        start = now - WEEK_MIN * with_past
        minutes = np.arange(start, now + _PART_SLOTS * SLOT_MIN)
        slots = site.pv.forecast.at(minutes, clock, minute).reshape(-1, SLOT_MIN)
        known = np.isfinite(slots).sum(axis=1)
        means = np.nansum(slots, axis=1) / np.where(known > 0, known, np.nan)
        return cls(minute, start, np.rint(means.clip(0, CONSTANTS["MAX_READING_W"])))

    @property
    def has_hours_ahead(self) -> bool:
        return bool(np.isfinite(self.values[-_PART_SLOTS:]).any())

    def parts(self) -> list[bytes]:
        """The update as packed `mrdp_weather_part`s, leaving out those with no value."""
        return [
            _pack(self.minute, self.start_minute + first * SLOT_MIN, values)
            for first in range(0, len(self.values), _PART_SLOTS)
            if np.isfinite(values := self.values[first : first + _PART_SLOTS]).any()
        ]


def weather_updates(
    site: Site, clock: Clock, start_minute: int, end_minute: int
) -> list[WeatherUpdate]:
    """Every update that a device is sent over a run, in order."""
    if site.pv.forecast is None:
        return []
    issues = site.pv.forecast.issue_minutes(clock)
    minutes = np.arange(start_minute - start_minute % _ROLLING_EVERY_MIN, end_minute)
    due = minutes[::_ROLLING_EVERY_MIN]
    if issues is not None:
        # An issue can cover more hours than an update holds, so also send one every day.
        due = np.union1d(issues + -issues % _ISSUED_EVERY_MIN, minutes[::DAY_MIN])
    later = due[(due > start_minute) & (due < end_minute)].tolist()
    return [
        WeatherUpdate.at(site, clock, minute, with_past=minute == start_minute)
        for minute in (start_minute, *later)
    ]


def empty_part() -> bytes:
    """The part that makes a device forget its forecast."""
    return bytes(LAYOUTS["weather_part"].itemsize)


def _pack(now_minute: int, start_minute: int, values: Floats) -> bytes:
    part = np.zeros((), LAYOUTS["weather_part"])
    part["now_minute"], part["start_minute"] = now_minute, start_minute
    part["slot_min"], part["count"] = SLOT_MIN, len(values)
    part["values"][: len(values)] = np.nan_to_num(values, nan=CONSTANTS["NO_READING_W"])
    return part.tobytes()
