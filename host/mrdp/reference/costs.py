"""The bill of the stage cost (eq. 12), with the grid's rules as barriers."""

from typing import NamedTuple

import numpy as np

from mrdp.arrays import Floats
from mrdp.reference.prices import Prices
from mrdp.site import Grid, Site

KWH_PER_WATT_MINUTE = 1 / 60_000

_BARRIER_PRICES = 3


class Corners(NamedTuple):
    """The AC powers at which one more watt earns another price, in rising order."""

    floor_w: Floats
    net_w: Floats
    curtail_w: Floats
    ceiling_w: Floats


def corners(grid: Grid, net_w: Floats) -> Corners:
    floor_w = net_w - grid.max_import_w
    if not grid.allow_grid_charging:
        floor_w = np.maximum(floor_w, np.minimum(0, net_w))
    full_export_w = net_w + grid.max_export_w
    ceiling_w = np.maximum(0, full_export_w if grid.allow_battery_export else net_w)
    return Corners(floor_w, net_w, np.minimum(full_export_w, ceiling_w), ceiling_w)


def has_rules(grid: Grid) -> bool:
    """Whether any limit or switch is set."""
    return min(grid.charging_import_w, grid.battery_export_w) < np.inf


def bill(site: Site, prices: Prices, net_w: Floats, battery_w: Floats, length_min: int) -> Floats:
    """What the grid costs over a stage at each net load and AC battery power."""
    kwh_per_w = length_min * KWH_PER_WATT_MINUTE
    buy, sell = kwh_per_w * prices.buy, kwh_per_w * prices.sell
    grid_w = net_w - battery_w
    cost: Floats = grid_w * np.where(grid_w > 0, buy, sell)
    if has_rules(site.grid):
        barrier = kwh_per_w * _BARRIER_PRICES * site.dearest_price
        corner = corners(site.grid, net_w)
        cost += (barrier - buy) * np.maximum(0, corner.floor_w - battery_w)
        cost += sell * np.maximum(0, battery_w - corner.curtail_w)
        cost += barrier * np.maximum(0, battery_w - corner.ceiling_w)
    return cost
