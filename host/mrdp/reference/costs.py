"""The bill of the stage cost (eq. 12), with the rules of the grid and the inverter as barriers."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.reference.prices import Prices
from mrdp.site import Grid, Site

KWH_PER_WATT_MINUTE = 1 / 60_000


class Corners(NamedTuple):
    """The AC powers at which one more watt earns another price, in rising order."""

    floor_w: Floats
    net_w: Floats
    curtail_w: Floats
    ceiling_w: Floats


@dataclass(frozen=True)
class Rules:
    """Each limit is a number, or an array that broadcasts with the net loads."""

    grid: Grid
    max_import_w: Floats | float
    max_export_w: Floats | float
    max_ac_w: float = np.inf
    curtails_pv: Bools | bool = False

    @classmethod
    def of_grid(cls, grid: Grid) -> "Rules":
        """The grid connection's rules alone, which are all that the paper's controller uses."""
        return cls(grid, grid.max_import_w, grid.max_export_w)

    @classmethod
    def at(cls, site: Site, prices: Prices) -> "Rules":
        rules = replace(cls.of_grid(site.grid), max_ac_w=site.inverter.max_ac_w)
        if not site.inverter.can_curtail:
            return rules
        max_export_w = np.where(prices.sell < 0, 0.0, site.grid.max_export_w)
        curtails_pv = (prices.buy < 0) & (prices.sell <= 0)
        return replace(rules, max_export_w=max_export_w, curtails_pv=curtails_pv)

    def under(self, limit_w: Floats | float) -> "Rules":
        """These rules with a further import limit, from a demand charge."""
        return replace(self, max_import_w=np.minimum(self.max_import_w, limit_w))

    @property
    def bind(self) -> bool:
        """Whether any limit or switch is set."""
        limits_w = (self.max_import_w, self.max_export_w, self.max_ac_w)
        is_free = self.grid.allow_grid_charging and self.grid.allow_battery_export
        return not is_free or any(np.isfinite(limit_w).any() for limit_w in limits_w)

    def corners(self, net_w: Floats, pv_w: Floats | float = 0.0) -> Corners:
        spare_w = self.max_ac_w - pv_w
        balanced_w = np.minimum(net_w, spare_w)
        floor_w = np.maximum(net_w - self.max_import_w, -self.max_ac_w - pv_w)
        if not self.grid.allow_grid_charging:
            floor_w = np.maximum(floor_w, np.minimum(0, net_w))
        full_w = np.minimum(net_w + self.max_export_w, spare_w)
        ceiling_w = np.maximum(0, full_w if self.grid.allow_battery_export else balanced_w)
        return Corners(
            np.minimum(floor_w, balanced_w), balanced_w, np.minimum(full_w, ceiling_w), ceiling_w
        )


def bill(
    rules: Rules,
    prices: Prices,
    net_w: Floats,
    battery_w: Floats,
    length_min: int,
    pv_w: Floats | float = 0.0,
) -> Floats:
    """What the grid costs over a stage at each net load and AC battery power."""
    kwh_per_w = length_min * KWH_PER_WATT_MINUTE
    buy, sell, barrier = (kwh_per_w * price for price in prices)
    corner = rules.corners(net_w, pv_w)
    grid_w = corner.net_w - battery_w
    cost: Floats = grid_w * np.where(grid_w > 0, buy, sell)
    if rules.bind:
        cost = cost + (barrier - buy) * np.maximum(0, corner.floor_w - battery_w)
        cost += sell * np.maximum(0, battery_w - corner.curtail_w)
        cost += barrier * np.maximum(0, battery_w - corner.ceiling_w)
    return cost
