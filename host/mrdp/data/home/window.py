"""Chooses the days to read from data that is too long to hold whole."""

import numpy as np

from mrdp.arrays import Ints
from mrdp.data.options import Window
from mrdp.data.period import DEFAULT_DAYS, wall_day_of

DAY_S = 86400
HISTORY_DAYS = 365  # Training uses only the last eight weeks of them.
LEAST_PERIOD_DAYS = 365  # Some studies choose a year by themselves.
_MARGIN_DAYS = 2  # The stamps' clock may be a day from the home's, and a period may start late.


def days_to_keep(window: Window, wall_s: Ints) -> range:
    """Of the days since 1970 that have these stamps: the period's, and its history's.

    Only days that have a stamp are counted, so a stray stamp cannot push the others out.
    """
    days = np.flatnonzero(np.bincount(wall_s // DAY_S))
    period_days = max(window.days or DEFAULT_DAYS, 1)
    if window.start is not None:
        days = days[days <= wall_day_of(window.start) + period_days + _MARGIN_DAYS]
    count = HISTORY_DAYS + max(period_days, LEAST_PERIOD_DAYS) + 2 * _MARGIN_DAYS
    return range(days[-count:][0], days[-1] + 1) if len(days) else range(0)
