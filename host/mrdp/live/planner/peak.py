"""The month's peak under a demand charge, which a controller loses whenever it is seeded.

The real home's peak is worked out from the log, so it needs no stored state of its own, follows a
change of window or time zone, and includes the minutes in which mrdp was not in control.
"""

from typing import Any, NamedTuple

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.live.storage.log import Log
from mrdp.pricing.demand_charge import Months, window_starts
from mrdp.runtime.minute_means import Minute
from mrdp.spec import CONSTANTS

_LONGEST_MONTH_MIN = 32 * DAY_MIN  # With room for a change of daylight saving
_MAX_PEAK_W = 0xFFFF


class Peak(NamedTuple):
    """The fields of `mrdp_peak`: the month's import limit, and this window's imports so far."""

    allowed_w: int
    window_w: int


class PeakMeter:
    """Holds the grid import of each minute of this month. An unmeasured minute counts as zero."""

    def __init__(self, window_min: int, clock: Clock, log: Log) -> None:
        self._window_min = window_min
        self._clock = clock
        self._log = log
        self._minute = 0
        self._month = range(0)  # Its UTC minutes. The next two are indexed from its start.
        self._import_w = np.zeros(0)
        self._window_starts = np.zeros(0, np.int64)
        self._has_read_log = False

    def advance(self, minute: int, last: Minute | None) -> None:
        """Call it as `minute` starts, with the minute before if that was measured."""
        self._minute = minute
        if minute not in self._month:
            self._start_month()
        if not self._has_read_log:
            self._read_log()
        if last:
            self._add(last.minute, last.grid_w)

    def peak(self) -> Peak:
        """The metered peak, to give to a controller before its step for this minute."""
        highest_w_min = np.add.reduceat(self._import_w, self._window_starts).max()
        margin_min = max(self._window_min, CONSTANTS["PEAK_MARGIN_MIN"])
        allowed_w = highest_w_min / self._window_min - CONSTANTS["PEAK_MARGIN_W_MIN"] / margin_min
        # The step itself adds the import of the minute that has just ended, so leave that one out.
        so_far_w = self._import_w[self._window_start() : self._minute - self._month.start][:-1]
        powers_w = allowed_w, so_far_w.sum() / self._window_min
        return Peak(*(round(min(max(power_w, 0), _MAX_PEAK_W)) for power_w in powers_w))

    def record_of(self, peak: Peak) -> dict[str, Any]:
        """A simulated battery's peak for storing, with the month and window that it belongs to."""
        return peak._asdict() | {
            "month_start_minute": self._month.start,
            "window_min": self._window_min,
            "window_start_minute": self._month.start + self._window_start(),
        }

    def peak_from(self, record: dict[str, Any] | None) -> Peak:
        """The peak in a `record_of`, as far as it still applies. If not at all, the metered one."""
        now = self.record_of(Peak(0, 0))
        if record is None or record.keys() != now.keys():
            return self.peak()
        if any(record[key] != now[key] for key in ("month_start_minute", "window_min")):
            return self.peak()
        is_same_window = record["window_start_minute"] == now["window_start_minute"]
        return Peak(record["allowed_w"], record["window_w"] if is_same_window else 0)

    def _start_month(self) -> None:
        first = self._minute - _LONGEST_MONTH_MIN
        wall = self._clock.wall(np.arange(first, self._minute + _LONGEST_MONTH_MIN))
        month = next(span for span in Months(wall).minutes if _LONGEST_MONTH_MIN in span)
        self._month = range(first + month.start, first + month.stop)
        self._window_starts = window_starts(wall[month.start : month.stop], self._window_min)
        self._import_w = np.zeros(len(month))
        self._has_read_log = False

    def _read_log(self) -> None:
        """Rows of this month count even if they lie ahead, as the clock may be running behind."""
        try:
            rows = self._log.rows(_LONGEST_MONTH_MIN)
        except OSError:
            return  # Control must go on with a failing disk. The next minute tries again.
        for minute, _, _, grid_w in rows:
            self._add(minute, grid_w)
        self._has_read_log = True

    def _add(self, minute: int, grid_w: float) -> None:
        """A minute comes twice if the clock is set back. The higher import is then kept."""
        if minute in self._month:
            index = minute - self._month.start
            self._import_w[index] = max(self._import_w[index], grid_w)

    def _window_start(self) -> int:
        """The index of the first minute of the current window."""
        starts = self._window_starts
        return int(starts[starts <= self._minute - self._month.start][-1])
