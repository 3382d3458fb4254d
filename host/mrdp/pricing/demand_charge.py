"""The windows and months over which a demand charge is measured."""

from itertools import pairwise

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.site import Demand


def window_starts(wall_minutes: Ints, length_min: int) -> Ints:
    """The index of each window's first minute. An hour repeated by daylight saving counts twice."""
    is_start = wall_minutes % length_min == 0
    is_start[1:] |= np.diff(wall_minutes) != 1
    is_start[:1] = True
    return np.flatnonzero(is_start)


class Months:
    """The calendar months that a run touches, given the wall clock in each of its minutes."""

    def __init__(self, wall_minutes: Ints) -> None:
        months = np.maximum.accumulate(wall_minutes).astype("M8[m]").astype("M8[M]")
        months, self.starts = np.unique(months, return_index=True)
        self.minutes = [range(*ends) for ends in pairwise([*self.starts, len(wall_minutes)])]
        self.names: list[str] = np.datetime_as_string(months).tolist()
        edges = np.array([months, months + np.timedelta64(1, "M")]).astype("M8[m]").astype(np.int64)
        # Measured on the wall clock, so that a whole month is 1 even if daylight saving changes in
        # it.
        covered = np.clip(edges, wall_minutes.min(), wall_minutes.max() + 1)
        self.shares: Floats = (covered[1] - covered[0]) / (edges[1] - edges[0])


def monthly_peaks_kw(demand: Demand, wall_minutes: Ints, months: Months, grid_w: Floats) -> Floats:
    """Each month's highest mean import over a window. Minutes outside the run count as zero."""
    starts = window_starts(wall_minutes, demand.minutes)
    means_kw = np.add.reduceat(np.maximum(grid_w, 0), starts) / (1000 * demand.minutes)
    return np.maximum.reduceat(means_kw, np.searchsorted(starts, months.starts))


def part_month_notes(demand: Demand | None, wall_minutes: Ints) -> list[str]:
    """A note for the user if the run pays a demand charge for only part of a month."""
    if demand is None or not len(wall_minutes):
        return []
    months = Months(wall_minutes)
    parts = [
        f"{100 * share:.3g}% of {name}"
        for name, share in zip(months.names, months.shares, strict=True)
        if share < 1
    ]
    note = (
        f"The period covers {' and '.join(parts)}, and pays that share of the demand charge on "
        "its own peak. The controller plans for whole months, whose peaks may be higher."
    )
    return [note] if parts else []
