"""The perfect-foresight bound: a net saving that no controller can beat.

Pricing stored energy in each minute makes the minutes independent (a Lagrangian relaxation). For
any such prices, the relaxed problem's cost is a lower bound on the true least cost. Bisection finds
the best prices, called `value` here, for all minutes at once. See docs/design/bound.md.
"""

from ctypes import c_double, c_size_t

import numpy as np

from mrdp.arrays import Bools, Floats, Ints
from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.device.core import library
from mrdp.pricing.battery_losses import start_in_range_kwh
from mrdp.pricing.billing import settle
from mrdp.pricing.power_flows import PowerFlows
from mrdp.progress import Progress, silent
from mrdp.simulation.case import Case
from mrdp.simulation.multipliers import lagrange_multipliers
from mrdp.simulation.response import Response
from mrdp.site import Battery, Site

_BISECTIONS = 30


def bound_of(case: Case, progress: Progress = silent) -> float:
    """`bound_net_saving` over a case's period."""
    period = case.period
    wall_minutes = period.clock.wall(period.minutes)
    run = period.load_w, period.pv_w, *case.prices
    return bound_net_saving(case.site, *run, progress, wall_minutes=wall_minutes)


def bound_net_saving(
    site: Site,
    load_w: Floats,
    pv_w: Floats,
    import_price: Floats,
    export_price: Floats,
    progress: Progress = silent,
    *,
    wall_minutes: Ints | None = None,
) -> float:
    """The most that the site's battery could save over these minutes, wear deducted.

    Only a demand charge needs `wall_minutes`.
    """
    if len(load_w) == 0:
        return 0.0
    prices = import_price, export_price
    idle_w = np.full(len(load_w), -site.battery.standby_w)
    idle = settle(site, load_w, pv_w, idle_w, *prices, wall_minutes)
    load_w = load_w + site.battery.standby_w
    flows = PowerFlows.of(site, load_w, pv_w, *prices)
    clock = np.arange(len(load_w)) if wall_minutes is None else wall_minutes
    import_extra, storing_extra, rebate = lagrange_multipliers(site, load_w, flows, clock, progress)
    import_price = import_price + import_extra
    response = Response(site, load_w, flows)

    # The value of a stored kWh cannot exceed the cost of buying one, which bounds the bisection.
    bought_per_kwh = response.curve.ac_per_cell.max()
    dearest = max(np.abs(import_price).max(), np.abs(export_price).max())
    step = dearest * bought_per_kwh + np.abs(storing_extra).max()
    value = np.zeros(len(load_w))
    for done in range(1, _BISECTIONS + 1):
        step /= 2
        cell_w = response.power_w(value - storing_extra, import_price)
        value += np.where(_is_too_low(site.battery, value, cell_w), step, -step)
        progress("Perfect-foresight bound", done, _BISECTIONS)

    _, cost = response.to(value - storing_extra, import_price)
    least_cost = cost.sum() + _least_storage_cost(site.battery, value) - rebate
    saving = idle.bill_no_battery - least_cost
    if site.battery.initial_kwh < site.battery.reserve_kwh:
        # The relaxation omits runs that never fill the reserve. Those gain only from negative
        # prices.
        short_kwh = site.battery.floor_kwh - site.battery.initial_kwh
        paid = max(0.0, -min(price.min() for price in prices)) * bought_per_kwh * short_kwh
        saving = max(saving, idle.net_saving + paid)
    return float(saving)


def _is_too_low(battery: Battery, value: Floats, cell_w: Floats) -> Bools:
    """The bisection's test: whether each minute's optimal value is above `value`.

    `cell_w` is the best response to `value`. The optimal value rises only when the battery is full
    and falls only when it is empty. So each stretch of equal values starts from a known energy, and
    can be tested on its own.
    """
    rise = np.diff(value, append=0.0)  # energy left at the end is worth nothing
    gain_kwh = -cell_w / WATT_MINUTES_PER_KWH
    steps_kwh = np.where(rise == 0, gain_kwh, np.copysign(np.inf, rise))
    reached_kwh = _levels_kwh(battery, steps_kwh) + gain_kwh

    # Each minute is decided by the next of these: the battery empties, it overfills, or its stretch
    # ends.
    runs_out, spills = reached_kwh < battery.floor_kwh, reached_kwh > battery.max_kwh
    too_low = runs_out | (~spills & (rise > 0))
    decides = runs_out | spills | (rise != 0)
    decides[-1] = True
    verdicts = np.flatnonzero(decides)
    return np.repeat(too_low[verdicts], np.diff(verdicts, prepend=-1))


def _levels_kwh(battery: Battery, steps_kwh: Floats) -> Floats:
    """The stored energy before each step, held within the usable range."""
    levels_kwh = np.array(steps_kwh, float)
    limits_kwh = start_in_range_kwh(battery), battery.floor_kwh, battery.max_kwh
    library().host_levels(levels_kwh.ctypes, c_size_t(len(levels_kwh)), *map(c_double, limits_kwh))
    return levels_kwh


def _least_storage_cost(battery: Battery, value: Floats) -> float:
    """The relaxed problem's storage term: the least cost of any path of the stored energy.

    The path buys and sells energy at each minute's `value`, at any rate.
    """
    fall = -np.diff(value, append=0.0)  # the cost of holding a kWh as each minute ends
    in_range = np.minimum(fall * battery.floor_kwh, fall * battery.max_kwh)
    # A battery that starts outside its range may wait there, but once inside it cannot go back.
    waiting = np.cumsum(fall * battery.initial_kwh - in_range)
    if battery.initial_kwh < battery.reserve_kwh:
        waiting = waiting[:-1]  # so it has filled its reserve by the end
    return float(in_range.sum() + waiting.min(initial=0.0) - value[0] * battery.initial_kwh)
