"""The decision of `stochastic`: the band with the least expected cost in the first minute."""

from functools import lru_cache

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.reference.costs import KWH_PER_WATT_MINUTE, Rules, bill
from mrdp.reference.decisions import TIE_BREAK, excess, least
from mrdp.reference.limiter import Limiter
from mrdp.reference.prices import Prices
from mrdp.site import Battery, Site, Wear

_EXTREME_WEIGHT = 1 / 8
# Between its corners only wear curves the cost. This many evenly spaced powers sample that.
_EVEN_POWERS = 129


class Band:
    """A net load meets one edge at most, so a band's cost is a sum of one term for each edge.

    Arrays are by step, then scenario where they have one, then candidate power.
    """

    def __init__(
        self,
        site: Site,
        limiter: Limiter,
        prices: Prices,
        scenarios_w: tuple[Floats, Floats],
        energy_values: Floats,
        limit_w: Floats,
    ) -> None:
        """The scenarios are net loads and the PV in them. `limit_w` is a demand charge's."""
        self._site = site
        self._limiter = limiter
        self._prices = prices
        self._nets_w, self._pv_w = (each[:, :, None] for each in scenarios_w)
        self._own_rules = Rules.at(site, prices)
        self._rules = self._own_rules.under(limit_w[:, None, None])
        self._value_in, self._value_out = energy_values[:, :, None, None]

    def best(self) -> tuple[Floats, Floats]:
        powers_w = np.sort(self._candidates_w(self._limiter.low_w, self._limiter.high_w))
        low, high = self._edge_costs(powers_w)
        if self._site.inverter.follows_load:
            low, high = low + TIE_BREAK * powers_w, high - TIE_BREAK * powers_w
            upper = (np.minimum.accumulate(low, axis=1) + high).argmin(axis=1, keepdims=True)
            is_below = np.arange(low.shape[1]) <= upper
            lower = np.where(is_below, low, np.inf).argmin(axis=1, keepdims=True)
        else:
            lower = upper = (low + high + TIE_BREAK * abs(powers_w)).argmin(axis=1, keepdims=True)
        low_w, high_w = (np.take_along_axis(powers_w, edge, axis=1) for edge in (lower, upper))
        return self._limiter.widen(low_w, high_w)

    def regret(self, low_w: Floats, high_w: Floats) -> Floats:
        limiter = self._limiter
        alternatives_w = self._candidates_w(limiter.sure_low_w, limiter.sure_high_w)
        powers_w = np.sort(np.hstack([alternatives_w, low_w, high_w]))
        is_alternative, is_allowed = limiter.surely_allows(powers_w), limiter.may_allow(powers_w)
        # An edge at zero may have been widened by the limiter, so count every edge that gives it.
        widened = limiter.widen(powers_w, powers_w)
        is_low, is_high = is_allowed & (widened[0] == low_w), is_allowed & (widened[1] == high_w)

        low, high = self._edge_costs(powers_w)
        if not self._site.inverter.follows_load:
            return excess(least(low + high, is_low & is_high), least(low + high, is_alternative))
        regret = excess(
            _least_band(low, is_low, high, is_high),
            _least_band(low, is_alternative, high, is_alternative),
        )
        if not self._rules.bind:
            # With convex prices the band is best for every net load, however unlikely.
            is_convex = self._prices.are_convex().ravel()
            for cost, is_edge in zip(self._extreme_costs(powers_w), (is_low, is_high), strict=True):
                alone = excess(least(cost, is_edge), least(cost, is_alternative))
                regret = np.maximum(regret, np.where(is_convex, alone, 0))
        return regret

    def _candidates_w(self, low_w: Floats, high_w: Floats) -> Floats:
        """Every corner of the cost between two powers, and an even spread."""
        site = self._site
        even_w = low_w + (high_w - low_w) * np.linspace(0, 1, _EVEN_POWERS)
        wear_w = np.tile(_wear_corners_w(site.battery, site.wear), (len(low_w), 1))
        bill_w = [self._nets_w]
        if self._rules.bind:
            own_floor_w = self._own_rules.corners(self._nets_w, self._pv_w).floor_w
            bill_w += [own_floor_w, *self._rules.corners(self._nets_w, self._pv_w)]
        corners_w = (each[:, :, 0] for each in bill_w)
        powers_w: Floats = np.clip(np.hstack([even_w, wear_w, *corners_w]), low_w, high_w)
        return powers_w

    def _edge_costs(self, powers_w: Floats) -> tuple[Floats, Floats]:
        """The expected cost of each power as the lower and as the upper edge, less a constant."""
        held_w = powers_w[:, None]
        extra = self._cost(held_w) - self._cost(self._nets_w)
        low = np.mean(extra * (held_w > self._nets_w), axis=1)
        high = np.mean(extra * (held_w < self._nets_w), axis=1)
        if not self._site.inverter.follows_load:
            return low, high
        weight = _EXTREME_WEIGHT / self._nets_w.shape[1]
        exporting, importing = self._extreme_costs(powers_w)
        return low + weight * exporting, high + weight * importing

    def _cost(self, wanted_w: Floats) -> Floats:
        """The minute's cost in each scenario, once the inverter has obeyed the grid's rules."""
        floor_w, _, _, ceiling_w = self._own_rules.corners(self._nets_w, self._pv_w)
        # Only an inverter that follows the load discharges to hold the import limit.
        most_w = self._limiter.high_w[:, None] if self._site.inverter.follows_load else 0.0
        power_w = np.clip(wanted_w, np.minimum(floor_w, np.maximum(0, most_w)), ceiling_w)
        return self._cell_cost(power_w) + bill(
            self._rules, self._prices, self._nets_w, power_w, 1, self._pv_w
        )

    def _extreme_costs(self, powers_w: Floats) -> list[Floats]:
        """The minute's cost where the home always exports, and where it always imports."""
        cells, kwh = self._cell_cost(powers_w[:, None]), KWH_PER_WATT_MINUTE * powers_w[:, None]
        return [(cells - price * kwh)[:, 0] for price in (self._prices.sell, self._prices.buy)]

    def _cell_cost(self, power_w: Floats) -> Floats:
        cell_w = self._site.battery.cell_w(power_w)
        taken = np.where(cell_w < 0, self._value_in, self._value_out) * KWH_PER_WATT_MINUTE * cell_w
        cost: Floats = self._site.wear_cost_per_min(cell_w) + taken
        return cost


def _least_band(low: Floats, is_low: Bools, high: Floats, is_high: Bools) -> Floats:
    """The least cost of a lower edge with an upper edge at or above it."""
    return least(np.minimum.accumulate(np.where(is_low, low, np.inf), axis=1) + high, is_high)


@lru_cache(maxsize=8)
def _wear_corners_w(battery: Battery, wear: Wear) -> Floats:
    """Rest, and the AC power each way at which wear leaves the calendar floor, to a watt."""
    cell_w = np.arange(-int(1000 * battery.max_charge_kw), 1000 * battery.max_discharge_kw, 1.0)
    cost = wear.cost_per_min(cell_w, battery.capacity_kwh)
    on_floor_w = cell_w[cost == cost.min()]
    return battery.ac_w(np.array([on_floor_w[0], 0.0, on_floor_w[-1]]))
