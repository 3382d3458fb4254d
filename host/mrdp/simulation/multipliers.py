"""Lagrange multipliers for a demand charge and a taper, both of which couple the minutes.

The bound is valid for any multipliers, so they may come from a coarse model. See
docs/design/bound.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.pricing.demand_charge import Months
from mrdp.pricing.power_flows import PowerFlows
from mrdp.progress import Progress
from mrdp.simulation.lp import LinearProgram
from mrdp.site import Site

_SPAN_MIN = 45 * DAY_MIN  # Long runs are split, as an LP's solve time grows faster than its size.
_MARGIN_MIN = 2 * DAY_MIN


class Multipliers(NamedTuple):
    """Surcharges per kWh.

    No feasible run pays more in them than its demand charge plus `rebate`.
    """

    import_extra: Floats | float = 0.0  # on each kWh imported
    storing_extra: Floats | float = 0.0  # on each kWh that the cells gain
    rebate: float = 0.0


def lagrange_multipliers(
    site: Site, load_w: Floats, flows: PowerFlows, wall_minutes: Ints, progress: Progress
) -> Multipliers:
    if site.tariff.demand is None and site.battery.taper_above_kwh is None:
        return Multipliers()
    total = len(flows)
    import_extra, holding, rebate = np.zeros(total), np.zeros(total + 1), 0.0
    for start, end in _spans(wall_minutes):
        # The margins keep a span's prices from depending on how it starts and ends.
        first, last = max(start - _MARGIN_MIN, 0), min(end + _MARGIN_MIN, total)
        seen, kept = slice(first, last), slice(start - first, end - first)
        lp = LinearProgram(site, load_w[seen], flows.part(seen), wall_minutes[seen])
        lp.solve()
        import_extra[start:end] = lp.import_extra()[kept]
        span_holding, span_rebate = lp.taper_prices(kept)
        holding[first : last + 1] += span_holding
        rebate += span_rebate
        progress("Pricing peaks and taper for the bound", end, total)
    # A kWh stored in one minute pays the holding price of every later minute.
    storing = np.cumsum(holding[::-1])[::-1]
    return Multipliers(import_extra, storing[1:], rebate - storing[0] * site.battery.initial_kwh)


def _spans(wall_minutes: Ints) -> Iterator[tuple[int, int]]:
    """Split the run between months, into spans of at most `_SPAN_MIN`."""
    start = 0
    for month in Months(wall_minutes).minutes:
        if month.stop - start > _SPAN_MIN:
            yield start, month.start
            start = month.start
    yield start, len(wall_minutes)
