"""Time as whole minutes since 1970-01-01 UTC, and a home's local time (its wall clock)."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from mrdp.arrays import Ints
from mrdp.errors import InputError

DAY_MIN = 1440
WEEK_MIN = 7 * DAY_MIN
WATT_MINUTES_PER_KWH = 60_000
END_MINUTE = 47482 * DAY_MIN  # 2100-01-01

_MINUTE = timedelta(minutes=1)
_PROBE_MIN = 6 * DAY_MIN


@dataclass(frozen=True)
class Clock:
    """Local time: the UTC offset `offsets_min[i + 1]` applies from UTC minute `changes[i]` on.

    The default is a naive clock, for time stamps with no zone. It treats local time as UTC.
    """

    changes: tuple[int, ...] = ()
    offsets_min: tuple[int, ...] = (0,)
    naive: bool = True

    @staticmethod
    @cache
    def of_zone(zone: str) -> "Clock":
        """The clock of an IANA time zone, from 1970 to 2099."""
        try:
            info = ZoneInfo(zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"'{zone}' is not a time zone. Use an IANA name such as Australia/Sydney."
            ) from None

        def offset(minute: int) -> int:
            return (datetime.fromtimestamp(60 * minute, info).utcoffset() or timedelta()) // _MINUTE

        changes, offsets = [], [offset(0)]
        # No zone changes its offset and changes it back within six days.
        for end in range(0, END_MINUTE, _PROBE_MIN):
            if offset(end) != offsets[-1]:
                span = range(end - _PROBE_MIN, end + 1)
                changes.append(
                    span[bisect_left(span, True, key=lambda m: offset(m) != offsets[-1])]
                )
                offsets.append(offset(end))
        return Clock(tuple(changes), tuple(offsets), naive=False)

    def offset_min(self, minutes: Ints) -> Ints:
        """The UTC offset (local time minus UTC) at each UTC minute."""
        offsets = np.asarray(self.offsets_min, dtype=np.int64)
        return offsets[np.searchsorted(self.changes, minutes, side="right")]

    def wall(self, minutes: Ints) -> Ints:
        """What the wall clock reads at each UTC minute, in minutes since its own 1970-01-01."""
        return minutes + self.offset_min(minutes)

    def wall_at(self, minute: int) -> int:
        """`wall` for a single minute."""
        return int(self.wall(np.array([minute]))[0])

    def utc(self, wall_minute: int) -> int:
        """The first UTC minute at which the wall clock reads `wall_minute` or later."""
        near = np.arange(wall_minute - DAY_MIN, wall_minute + DAY_MIN, dtype=np.int64)
        return int(near[np.argmax(self.wall(near) >= wall_minute)])

    def iso(self, minutes: Ints) -> list[str]:
        """ISO 8601 stamps on the wall clock, with the offset unless the clock is naive."""
        stamps: list[str] = np.datetime_as_string(self.wall(minutes).astype("M8[m]"), "s").tolist()
        if self.naive:
            return stamps
        offsets = self.offset_min(minutes).tolist()
        suffix = {
            o: f"{'-' if o < 0 else '+'}{abs(o) // 60:02}:{abs(o) % 60:02}" for o in set(offsets)
        }
        return [stamp + suffix[offset] for stamp, offset in zip(stamps, offsets, strict=True)]

    def label(self, minute: int) -> str:
        """One UTC minute as people read it on the wall clock: `2013-04-16 06:53`."""
        return self.iso(np.array([minute]))[0][:16].replace("T", " ")
