"""The last eight weeks of demand and PV: the log, and before it the owner's export."""

import io
from pathlib import Path

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import Series
from mrdp.live.storage.files import set_aside_damaged, write_whole
from mrdp.live.storage.log import Log
from mrdp.runtime.minute_means import SLOT_MIN

KEPT_MIN = 56 * DAY_MIN

_SHORT_GAP_MIN = 60


def keep_export(path: Path, export: Series) -> None:
    """So that later starts need no --data."""
    recent = export.between(export.end_minute - KEPT_MIN, export.end_minute)
    content = io.BytesIO()
    powers_w = np.array([recent.load_w, recent.pv_w])
    np.savez(content, end_minute=recent.end_minute, powers_w=powers_w, filled=recent.filled)
    if not path.exists() or path.read_bytes() != content.getvalue():
        write_whole(path, content.getvalue())


class History:
    """It ends at the minute that it was last given. `notes` say if the export was damaged."""

    def __init__(self, log: Log, export_path: Path, clock: Clock, minute: int) -> None:
        self.notes: list[str] = []
        self._log = log
        self._export_path = export_path
        self._clock = clock
        self.load(minute)

    def load(self, minute: int) -> None:
        """Starts again from the disk."""
        log, export_path = self._log, self._export_path
        self._end_minute = minute
        self._powers_w = np.full((2, KEPT_MIN), np.nan)  # A ring buffer, by the minute
        self._filled = np.zeros(KEPT_MIN, dtype=bool)
        rows = np.array(log.rows(KEPT_MIN)).reshape(-1, 4)[:, :3]
        rows = rows[(minute - KEPT_MIN <= rows[:, 0]) & (rows[:, 0] < minute)]
        if export_path.exists():
            self._take_export(export_path, int(rows[:, 0].min(initial=minute)))
        # Where a wrong clock has stamped a minute twice, the later row is kept.
        slots = rows[:, 0].astype(np.int64) % KEPT_MIN
        self._powers_w[:, slots], self._filled[slots] = rows[:, 1:].T, False

    def _take_export(self, path: Path, logged_minute: int) -> None:
        try:
            with np.load(path) as kept:
                end, powers_w, filled = int(kept["end_minute"]), kept["powers_w"], kept["filled"]
            powers_w, filled = powers_w.astype(float).reshape(2, len(filled)), filled.astype(bool)
        except Exception:  # A damaged archive fails in many ways.
            self.notes.append(set_aside_damaged(path) + " Give --data again.")
            return
        # An old export moves up by whole weeks, which keeps its weekdays and hours.
        end += max(0, logged_minute - end) // WEEK_MIN * WEEK_MIN
        minutes = np.arange(end - len(filled), end)
        is_kept = (self._end_minute - KEPT_MIN <= minutes) & (minutes < self._end_minute)
        self._powers_w[:, minutes[is_kept] % KEPT_MIN] = powers_w[:, is_kept]
        self._filled[minutes[is_kept] % KEPT_MIN] = filled[is_kept]

    def advance(self, minute: int, load_w: float, pv_w: float) -> None:
        """`minute` starts, and the powers are those of the one before it."""
        skipped = np.arange(max(self._end_minute, minute - KEPT_MIN), minute) % KEPT_MIN
        self._powers_w[:, skipped], self._filled[skipped] = np.nan, False
        if minute > self._end_minute:
            self._powers_w[:, (minute - 1) % KEPT_MIN] = load_w, pv_w
        self._end_minute = minute

    def series(self) -> Series:
        slots = np.arange(self._end_minute - KEPT_MIN, self._end_minute) % KEPT_MIN
        load_w, pv_w = self._powers_w[:, slots]
        start = self._end_minute - KEPT_MIN
        return Series("live", start, load_w, pv_w, self._filled[slots], self._clock)

    def last_week_w(self) -> Floats:
        """Demand and PV up to now with no gaps: a week and a minute, or as much as can be made."""
        series = self.series()
        powers_w = np.array([series.load_w, series.pv_w])
        week_w = powers_w[:, -WEEK_MIN - 1 :].copy()
        # A gap takes another week's minutes, or else another day's.
        for back_min in [*range(WEEK_MIN, KEPT_MIN - WEEK_MIN, WEEK_MIN)] + [
            days * DAY_MIN for days in range(1, 7)
        ]:
            other_w = powers_w[:, -WEEK_MIN - 1 - back_min : -back_min]
            week_w = np.where(np.isnan(week_w), other_w, week_w)
        indexes = np.arange(WEEK_MIN + 1)
        latest = np.maximum.accumulate(np.where(np.isnan(week_w[0]), -2 * _SHORT_GAP_MIN, indexes))
        first = np.flatnonzero(indexes - latest > _SHORT_GAP_MIN).max(initial=-1) + 1
        return week_w[:, latest[first:]]

    def clear_day_w(self) -> list[float]:
        """The most PV of the last week in each quarter of an hour of the UTC day."""
        minutes = np.arange(self._end_minute - WEEK_MIN, self._end_minute)
        clear_w = np.zeros(DAY_MIN // SLOT_MIN)
        np.fmax.at(clear_w, minutes % DAY_MIN // SLOT_MIN, self._powers_w[1, minutes % KEPT_MIN])
        return [float(power_w) for power_w in clear_w]
