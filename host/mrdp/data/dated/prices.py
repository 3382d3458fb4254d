"""Dated prices, and which of them holds in each minute."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import Clock
from mrdp.data.dated.price_units import QuotedUnit
from mrdp.data.dated.stamped import STEADY_STEPS
from mrdp.data.timeline import durations, unseen_change, wall_to_utc

LONGEST_MIN = 60


@dataclass(frozen=True)
class PriceRows:
    """Prices per kWh, each from its minute on, with NaN for a blank cell.

    Naive minutes are on the wall clock and in file order, which tells a repeated hour apart.
    Others are UTC, written with `offsets_min`. `interval_min` is the shortest in the file,
    or an hour if its rows lie further apart. `unit` is None if the file states none.
    """

    minutes: Ints
    naive: bool
    interval_min: int
    import_price: Floats
    export_price: Floats
    offsets_min: Ints | None = None
    unit: QuotedUnit | None = None
    zone: str | None = None
    is_like_market: bool = False
    warnings: tuple[str, ...] = ()

    def notes(self, clock: Clock) -> list[str]:
        """What is assumed in placing the rows on a clock."""
        notes = list(self.warnings)
        if clock.naive and self.offsets_min is not None and not self.offsets_min.any():
            notes.append(
                "The price file is in UTC and the data names no time zone, so its prices were "
                "placed as if the home's clock showed UTC. Set timezone in the site file."
            )
        elif clock.naive and self.zone:
            notes.append(
                f"The price file is on the clock of {self.zone} and the data names no time zone, "
                "so that was taken for the home's clock. Set timezone in the site file."
            )
        if self.naive and (day := self._unseen_change(clock)):
            notes.append(
                f"The price file shows no daylight-saving jump on {day}, and was read as the "
                "home's wall clock. If it is UTC, write (UTC) after the name of its time column."
            )
        if shortest_step_min(self.minutes) is None:
            notes.append(
                f"The price file has no two rows within {LONGEST_MIN} minutes, so each price "
                "lasts an hour. To end one sooner, follow it with a row of blank prices."
            )
        return notes

    def _unseen_change(self, clock: Clock) -> str | None:
        utc_s, exists = wall_to_utc(60 * self.minutes, clock)
        return unseen_change(clock, 60 * self.minutes, utc_s[exists])

    def at(self, minutes: Ints, clock: Clock) -> tuple[Floats, Floats]:
        """Import and export prices at UTC minutes, NaN where the file has no row."""
        if clock not in self._placed:
            self._placed[clock] = self._place(clock)
        starts, ends, rows = self._placed[clock]
        if not len(starts):
            return np.full(len(minutes), np.nan), np.full(len(minutes), np.nan)
        latest = np.searchsorted(starts, minutes, side="right") - 1
        priced = (latest >= 0) & (minutes < ends[latest])
        row = rows[latest]
        return (
            np.where(priced, self.import_price[row], np.nan),
            np.where(priced, self.export_price[row], np.nan),
        )

    @cached_property
    def _placed(self) -> dict[Clock, tuple[Ints, Ints, Ints]]:
        """A cache of `_place` by clock, as a run calls `at` for each of its days."""
        return {}

    def _place(self, clock: Clock) -> tuple[Ints, Ints, Ints]:
        """The UTC minutes at which rows start and end, in order, and which row each is."""
        starts, rows = self.minutes, np.arange(len(self.minutes))
        if self.naive:
            seconds, exists = wall_to_utc(60 * starts, clock)
            starts, rows = seconds[exists] // 60, rows[exists]
        elif clock.naive and self.offsets_min is not None:
            starts = starts + self.offsets_min
        starts, first = np.unique(starts, return_index=True)
        has_steps = len(starts) > 1
        lengths = durations(starts, STEADY_STEPS, LONGEST_MIN) if has_steps else self.interval_min
        return starts, starts + np.minimum(lengths, LONGEST_MIN), rows[first]


def shortest_step_min(minutes: Ints) -> int | None:
    """The least time between two rows, if that can be an interval."""
    steps = np.diff(np.unique(minutes))
    return int(steps.min()) if (steps <= LONGEST_MIN).any() else None
