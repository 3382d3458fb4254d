"""Chooses a house's clock and puts its rows on UTC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Bools, Ints
from mrdp.clock import DAY_MIN, Clock
from mrdp.data.channels.timing import Timing
from mrdp.data.home.read_log import ReadLog
from mrdp.data.tables.stamps import NO_OFFSET
from mrdp.data.timeline import (
    clock_named,
    clocks_may_change,
    ends_to_utc,
    unseen_change,
    wall_to_utc,
)
from mrdp.errors import InputError

_SET_TIMEZONE = "Set timezone in the site file"
_JITTER_S = 10


@dataclass(frozen=True)
class Stamps:
    """A stream's stamps as they are written, oldest first."""

    timing: Timing
    wall_s: Ints
    offset_min: Ints

    @property
    def has_no_zone(self) -> bool:
        """Whether nothing in the file ties some of them to UTC."""
        return self.timing.zone is None and bool((self.offset_min == NO_OFFSET).any())


def house_clock(every: Sequence[Stamps], timezone: str | None, log: ReadLog) -> Clock:
    """The clock of the home's time zone, or else the stamps' own, which may be naive."""
    if timezone:
        log.record("Home's clock", timezone)
        return Clock.of_zone(timezone)
    clocks = [None if stamps.has_no_zone else _own_clock(stamps) for stamps in every]
    local = [clock for clock in clocks if clock and any(clock.offsets_min)]
    if None in clocks:
        if len(local) < len(clocks) - clocks.count(None):
            raise InputError(
                f"some of its stamps are UTC and some are local time. {_SET_TIMEZONE}, or give "
                "--timezone."
            )
        log.record("Home's clock", "the stamps' own, with no time zone")
        return Clock()
    log.record("Home's clock", "the stamps' own" if local else "UTC")
    if not local:
        log.warn(f"The stamps are UTC, so the tariff follows UTC. {_SET_TIMEZONE}.")
    return max(local, key=lambda clock: len(clock.changes), default=Clock(naive=False))


def _own_clock(stamps: Stamps) -> Clock:
    if stamps.timing.zone:
        return clock_named(stamps.timing.zone)
    return _clock_of_offsets(stamps.wall_s // 60 - stamps.offset_min, stamps.offset_min)


def place(
    stamps: Stamps, ends: bool, home: Clock, timezone: str | None, log: ReadLog
) -> tuple[Ints, Bools]:
    """Each row's time in UTC seconds, and which rows exist (those in a skipped hour do not)."""
    wall_s, zone, bare = stamps.wall_s, stamps.timing.zone, stamps.offset_min == NO_OFFSET
    keep = np.ones(len(wall_s), dtype=bool)
    written = "with offsets" if not bare.any() else f"in {zone}" if zone else "on the home's clock"
    side = "when a value changes" if stamps.timing.on_change else "starts of intervals"
    log.record(
        "Stamps", f"{stamps.timing.label}: {'ends of intervals' if ends else side}, {written}"
    )
    if home.naive:
        if zone is None and bare.any() and not bare.all():
            log.warn(
                f"Only some stamps have an offset, so all offsets were ignored. {_SET_TIMEZONE}."
            )
        if not stamps.timing.on_change and (day := _apparent_change(wall_s - ends)):
            log.warn(
                f"The stamps jump by an hour on {day}, as for daylight saving. A skipped hour was "
                f"filled and a repeated hour averaged. {_SET_TIMEZONE} to keep every minute."
            )
        return wall_s, keep
    utc_s = wall_s - 60 * stamps.offset_min.astype(np.int32)
    if bare.any():
        clock = clock_named(zone) if zone else home
        which = slice(None) if bare.all() else bare
        utc_s[which], keep[which] = (ends_to_utc if ends else wall_to_utc)(wall_s[which], clock)
        exists = utc_s[bare & keep]
        if day := _unseen(clock, wall_s[which], exists, ends):
            log.warn(
                f"The stamps show no daylight-saving jump on {day}. They were read as wall-clock "
                f"time in {zone or timezone}: a skipped hour is dropped and a repeated hour "
                "filled. If they keep one offset all year, give it with --file-timezone (UTC, or "
                "Etc/GMT-10 for UTC+10)."
            )
    return utc_s, keep


def _unseen(clock: Clock, wall_s: Ints, utc_s: Ints, ends: bool) -> str | None:
    """`unseen_change`, allowing for an interval's end that falls exactly on the change."""
    day = unseen_change(clock, wall_s, utc_s)
    return day and unseen_change(clock, wall_s - 1, utc_s - 1) if ends else day


def without_jitter(wall_s: Ints) -> Ints:
    """Snap stamps that are about a minute or more apart to whole minutes: 10:04:58 is 10:05."""
    if not (wall_s % 60).any():
        return wall_s
    steps = np.diff(np.unique(wall_s))
    if len(steps) and np.median(steps) < 60 - _JITTER_S:
        return wall_s
    return (wall_s + _JITTER_S) // 60 * 60


def _clock_of_offsets(utc_min: Ints, offset_min: Ints) -> Clock:
    minutes, first = np.unique(utc_min, return_index=True)
    offsets = offset_min[first]
    changes = np.flatnonzero(np.diff(offsets)) + 1
    if (np.diff(minutes[changes]) < DAY_MIN).any() or (np.abs(np.diff(offsets)) > 120).any():
        raise InputError(f"the offsets in its stamps belong to no one time zone. {_SET_TIMEZONE}.")
    return Clock(tuple(minutes[changes].tolist()), tuple(offsets[[0, *changes]].tolist()), False)


def _apparent_change(wall_s: Ints) -> str | None:
    """The first night on which one hour has no rows, or twice the rows of those beside it."""
    first = wall_s.min() // 3600
    rows = np.bincount(wall_s // 3600 - first)
    before, during, after = rows[:-2], rows[1:-1], rows[2:]
    odd = (before > 0) & (before == after) & ((during == 0) | (during == 2 * before))
    minutes = 60 * (first + 1 + np.flatnonzero(odd))
    minutes = minutes[clocks_may_change(minutes)]
    return Clock().label(minutes[0])[:10] if len(minutes) else None
