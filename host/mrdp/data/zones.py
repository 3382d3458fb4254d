"""Converts between a home's `Clock` and the time zone of a pandas index."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from mrdp.arrays import Ints
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock

_MINUTE = timedelta(minutes=1)
_PROBE_MIN = 15  # Clocks change on a quarter of an hour.
_AHEAD_MIN = 3660 * DAY_MIN
# Preferred among zones with equal offsets, as they imply no particular country.
_BROAD_ZONES = ("CET", "EET", "WET", "EST5EDT", "CST6CDT", "MST7MDT", "PST8PDT")


def index_of(minutes: Ints, zone: tzinfo | None) -> pd.DatetimeIndex:
    """With no zone, the minutes are those of a naive clock."""
    index = pd.DatetimeIndex(minutes.astype("M8[m]").astype("M8[us]"), name="time")
    return index.tz_localize(UTC).tz_convert(zone) if zone else index


def clock_of_index(index: pd.DatetimeIndex) -> Clock:
    if index.tz is None:
        return Clock()
    if name := getattr(index.tz, "key", None) or getattr(index.tz, "zone", None):
        return Clock.of_zone(name)
    # A fixed offset or an unnamed zone: find its changes by sampling it.
    first = int(index.min().timestamp()) // 3600 * 60 - WEEK_MIN
    minutes = np.arange(first, first + WEEK_MIN + _AHEAD_MIN, _PROBE_MIN)
    wall = index_of(minutes, index.tz).tz_localize(None).to_numpy().astype("M8[m]")
    offsets = wall.astype(np.int64) - minutes
    changes = np.flatnonzero(np.diff(offsets)) + 1
    return Clock(tuple(minutes[changes].tolist()), tuple(offsets[[0, *changes]].tolist()), False)


def zone_like(clock: Clock, start_minute: int, end_minute: int) -> tzinfo | None:
    """A zone that keeps the clock's time between two minutes. None if no zone does."""
    changes = [change for change in clock.changes if start_minute < change < end_minute]
    if not changes:
        return timezone(int(clock.offset_min(np.array([start_minute]))[0]) * _MINUTE)
    probes = np.array([start_minute, *changes, *(change - 1 for change in changes), end_minute - 1])
    offsets = list(zip(probes.tolist(), clock.offset_min(probes).tolist(), strict=True))
    names = sorted(available_timezones(), key=lambda name: (name not in _BROAD_ZONES, name))
    for zone in map(ZoneInfo, names):
        if all(
            datetime.fromtimestamp(60 * at, zone).utcoffset() == o * _MINUTE for at, o in offsets
        ):
            return zone
    return None
