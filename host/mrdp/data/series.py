"""The time series that every reader returns."""

from dataclasses import dataclass, replace

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import Clock


@dataclass(frozen=True)
class Series:
    """A house's mean demand and PV in every minute from `start_minute` (UTC) on.

    Powers are never negative. Both are NaN throughout a long gap. A short gap holds earlier
    values only, so that filling shows a controller nothing of the future. `reading` says how
    its files were read, as (topic, detail) pairs.
    """

    name: str
    start_minute: int
    load_w: Floats
    pv_w: Floats
    filled: Bools
    clock: Clock
    resolution_min: int = 1
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    reading: tuple[tuple[str, str], ...] = ()

    def __len__(self) -> int:
        return len(self.load_w)

    @property
    def end_minute(self) -> int:
        """The first minute after the series."""
        return self.start_minute + len(self)

    @property
    def minutes(self) -> Ints:
        return np.arange(self.start_minute, self.end_minute, dtype=np.int64)

    def between(self, start_minute: int, end_minute: int) -> "Series":
        """The part of the series that lies in `[start_minute, end_minute)`; it may be empty."""
        first = min(max(start_minute - self.start_minute, 0), len(self))
        part = slice(first, max(end_minute - self.start_minute, first))
        return replace(
            self,
            start_minute=self.start_minute + first,
            load_w=self.load_w[part],
            pv_w=self.pv_w[part],
            filled=self.filled[part],
        )
