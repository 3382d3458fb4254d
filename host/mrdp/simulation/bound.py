"""The perfect-foresight bound: a net saving that no controller can beat.

Give stored energy a value in each minute, and the minutes no longer depend on each other. The
cost of that relaxed problem (the Lagrangian dual) is below the true least cost for any values,
and meets it at the best ones, which bisection finds for all minutes at once. See docs/bound.md.
"""

from collections.abc import Iterator

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.progress import Progress, silent
from mrdp.simulation.ledger import WATT_MINUTES_PER_KWH, bill_per_min
from mrdp.simulation.response import Response
from mrdp.site import Battery, Site

_BISECTIONS = 30


def bound_net_saving(
    site: Site,
    load_w: Floats,
    pv_w: Floats,
    import_price: Floats,
    export_price: Floats,
    progress: Progress = silent,
) -> float:
    """The most that the site's battery could save over these minutes, wear deducted."""
    if len(load_w) == 0:
        return 0.0
    net_w = load_w - pv_w
    response = Response(site, net_w, import_price, export_price)

    # No kWh in the cells can be worth more, or less, than it takes to buy one.
    dearest = max(np.abs(import_price).max(), np.abs(export_price).max())
    step = dearest / site.battery.charge_efficiency
    value = np.zeros(len(net_w))
    for done in range(1, _BISECTIONS + 1):
        step /= 2
        cell_w, _ = response.to(value)
        value += np.where(_is_too_low(site.battery, value, cell_w), step, -step)
        progress("Perfect-foresight bound", done, _BISECTIONS)

    _, cost = response.to(value)
    least_cost = cost.sum() + _least_storage_cost(site.battery, value)
    return float(bill_per_min(site, net_w, import_price, export_price).sum() - least_cost)


def _is_too_low(battery: Battery, value: Floats, cell_w: Floats) -> Bools:
    """Whether each minute's best value lies above this one, to which the response is `cell_w`.

    The best value rises only when the battery is full and falls only when it is empty. So each
    run of minutes with one value starts from a known state, and can be judged on its own.
    """
    rise = np.diff(value, append=0.0)  # energy left at the end is worth nothing
    gain_kwh = -cell_w / WATT_MINUTES_PER_KWH
    steps_kwh = np.where(rise == 0, gain_kwh, np.copysign(np.inf, rise))
    reached_kwh = np.fromiter(_levels_kwh(battery, steps_kwh), np.float64, len(value)) + gain_kwh

    # A minute takes the verdict of whatever comes first: running out, spilling, or the run's end.
    runs_out, spills = reached_kwh < battery.min_kwh, reached_kwh > battery.max_kwh
    too_low = runs_out | (~spills & (rise > 0))
    decides = runs_out | spills | (rise != 0)
    decides[-1] = True
    verdicts = np.flatnonzero(decides)
    return np.repeat(too_low[verdicts], np.diff(verdicts, prepend=-1))


def _levels_kwh(battery: Battery, steps_kwh: Floats) -> Iterator[float]:
    """The stored energy before each step, held within the usable range."""
    low, high = battery.min_kwh, battery.max_kwh
    level = min(max(battery.initial_kwh, low), high)
    for step in steps_kwh.data:
        yield level
        level += step
        level = low if level < low else high if level > high else level


def _least_storage_cost(battery: Battery, value: Floats) -> float:
    """The least that any path of the stored energy pays, if it trades at each minute's value."""
    fall = -np.diff(value, append=0.0)  # the cost of holding a kWh as each minute ends
    in_range = np.minimum(fall * battery.min_kwh, fall * battery.max_kwh)
    # A battery that starts outside its range may wait there, but once inside it cannot go back.
    waiting = np.cumsum(fall * battery.initial_kwh - in_range)
    return float(in_range.sum() + waiting.min(initial=0.0) - value[0] * battery.initial_kwh)
