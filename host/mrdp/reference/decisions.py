"""The decisions of self-consumption and of the paper's controller. Arrays have a row per step."""

from typing import Protocol

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.reference.bellman import value_at
from mrdp.reference.costs import Rules, bill
from mrdp.reference.limiter import Limiter, is_near
from mrdp.reference.prices import Prices
from mrdp.reference.stages import Lattice
from mrdp.site import Site

# A cost per watt that is just large enough to break an exact tie.
TIE_BREAK = 1e-14


class Decision(Protocol):
    """The first minute of a batch of steps. Bands are columns, as they leave the limiter."""

    def best(self) -> tuple[Floats, Floats]:
        """The band that costs least."""

    def regret(self, low_w: Floats, high_w: Floats) -> Floats:
        """What a band costs beyond the best; infinite if the controller cannot command it."""


def least(cost: Floats, among: Bools) -> Floats:
    lowest: Floats = cost.min(axis=1, where=among, initial=np.inf)
    return lowest


class Rule:
    """Self-consumption: the widest band, or a set-point at the last minute's net load."""

    def __init__(self, site: Site, limiter: Limiter, last_net_w: Floats) -> None:
        if site.inverter.follows_load:
            self._band = limiter.widen(limiter.low_w, limiter.high_w)
        else:
            self._band = limiter.clip(last_net_w), limiter.clip(last_net_w)
        self._is_set_point = not site.inverter.follows_load

    def best(self) -> tuple[Floats, Floats]:
        return self._band

    def regret(self, low_w: Floats, high_w: Floats) -> Floats:
        agrees = is_near(low_w, self._band[0]) & is_near(high_w, self._band[1])
        if self._is_set_point:
            agrees &= low_w == high_w
        return np.where(agrees[:, 0], 0.0, np.inf)


class Action:
    """The first stage of Algorithm 2: a whole number of levels from the measured energy."""

    def __init__(
        self,
        site: Site,
        limiter: Limiter,
        lattice: Lattice,
        prices: Prices,
        net_w: Floats,
        value: Floats,
    ) -> None:
        actions = np.arange(-lattice.charges, lattice.discharges + 1)
        rules = Rules.of_grid(site.grid)
        self._cost = bill(rules, prices, net_w[:, None], lattice.ac_w, 1)[:, 0] + lattice.wear
        self._cost += value_at(value, lattice, limiter.usable_kwh - actions * lattice.level_kwh)
        self._cost += TIE_BREAK * np.abs(lattice.ac_w)
        self._limiter = limiter
        self._power_w = limiter.clip(lattice.ac_w)
        self._is_sure = limiter.surely_allows(lattice.ac_w)
        # With no whole action allowed, the limiter moves rest to the nearest power that is.
        is_last_resort = (actions == 0) & ~self._is_sure.any(axis=1, keepdims=True)
        self._cost[is_last_resort] = self._cost.max() + 1
        self._is_possible = limiter.may_allow(lattice.ac_w) | is_last_resort

    def best(self) -> tuple[Floats, Floats]:
        choice = np.where(self._is_possible, self._cost, np.inf).argmin(axis=1, keepdims=True)
        power_w = np.take_along_axis(self._power_w, choice, axis=1)
        return self._limiter.widen(power_w, power_w)

    def regret(self, low_w: Floats, high_w: Floats) -> Floats:
        power_w = np.where(low_w < 0, low_w, high_w)
        widened = self._limiter.widen(power_w, power_w)
        is_set_point = (low_w == widened[0]) & (high_w == widened[1])
        is_commanded = is_set_point & self._is_possible & is_near(self._power_w, power_w)
        commanded = least(self._cost, is_commanded)
        return excess(commanded, least(self._cost, self._is_sure))


def excess(cost: Floats, best: Floats) -> Floats:
    """How far each cost is above the best. An infinite cost stays infinite."""
    return np.where(np.isinf(cost), np.inf, np.maximum(0, np.nan_to_num(cost) - best))
