"""Each minute's best battery power, were stored energy to be had at a given value."""

import numpy as np
from scipy.optimize import isotonic_regression

from mrdp.arrays import Floats
from mrdp.simulation.ledger import WATT_MINUTES_PER_KWH, bill_per_min
from mrdp.site import Site

_WEAR_SAMPLES = 2**17  # each way
_CHUNK_MIN = 4096  # keeps the working arrays in the processor's cache


class _ConvexWear:
    """The greatest convex curve under the wear of a minute, against cell power."""

    def __init__(self, site: Site) -> None:
        share = np.linspace(0, 1, _WEAR_SAMPLES + 1)
        charge_w = -1000 * site.battery.max_charge_kw * share[:0:-1]
        cell_w = np.append(charge_w, 1000 * site.battery.max_discharge_kw * share)
        wear, widths_w = site.wear_cost_per_min(cell_w), np.diff(cell_w)
        # Pooling slopes until they never fall leaves the corners of the lower convex hull.
        hull = isotonic_regression(np.diff(wear) / widths_w, weights=widths_w)
        self._cell_w: Floats = cell_w[hull.blocks]
        self._wear: Floats = wear[hull.blocks]
        self._cost_per_kwh: Floats = hull.x[hull.blocks[:-1]] * WATT_MINUTES_PER_KWH
        # A chord clears a convex curve by at most twice what it does at its middle.
        middles_w = cell_w[:-1] + widths_w / 2
        self._wear -= 2 * (self.at(middles_w) - site.wear_cost_per_min(middles_w)).max(initial=0.0)

    def at(self, cell_w: Floats) -> Floats:
        return np.interp(cell_w, self._cell_w, self._wear)

    def best_w(self, margin_per_kwh: Floats) -> Floats:
        """The cell power that gains most, if each kWh out of the cells earns the margin."""
        return self._cell_w[np.searchsorted(self._cost_per_kwh, margin_per_kwh)]


class Response:
    """The bill is linear in cell power on five pieces. Each has its best point; the least wins.

    In rising order they charge from the grid, from exports and from curtailed PV, then discharge
    to the home and to the grid. Nothing is assumed about their prices.
    """

    def __init__(
        self, site: Site, net_w: Floats, import_price: Floats, export_price: Floats
    ) -> None:
        self._site = site
        self._wear = _ConvexWear(site)
        self._chunks = [
            (net_w[part], import_price[part], export_price[part], _piece_ends_w(site, net_w[part]))
            for part in _parts(len(net_w))
        ]

    def to(self, value: Floats) -> tuple[Floats, Floats]:
        """The best cell power in each minute, and its bill and wear plus the energy's value."""
        cell_w, cost = np.empty_like(value), np.empty_like(value)
        for part, chunk in zip(_parts(len(value)), self._chunks, strict=True):
            cell_w[part], cost[part] = self._solve(value[part], *chunk)
        return cell_w, cost

    def _solve(
        self, value: Floats, net_w: Floats, imports: Floats, exports: Floats, ends_w: Floats
    ) -> tuple[Floats, Floats]:
        battery = self._site.battery
        bought = np.array([imports, exports, np.zeros_like(value)]) / battery.charge_efficiency
        sold = np.array([imports, exports]) * battery.discharge_efficiency
        wanted_w = self._wear.best_w(np.vstack([bought, sold]) - value)
        cell_w = np.clip(wanted_w, ends_w[:-1], ends_w[1:])
        cost = bill_per_min(self._site, net_w - battery.ac_w(cell_w), imports, exports)
        cost += self._wear.at(cell_w) + cell_w * (value / WATT_MINUTES_PER_KWH)
        best = cost.argmin(axis=0), np.arange(len(value))
        return cell_w[best], cost[best]


def _parts(length: int) -> list[slice]:
    return [slice(start, start + _CHUNK_MIN) for start in range(0, length, _CHUNK_MIN)]


def _piece_ends_w(site: Site, net_w: Floats) -> Floats:
    """The six cell powers that bound the pieces, within the grid's rules and the rate limits."""
    battery, grid = site.battery, site.grid
    ends_ac_w = [
        np.minimum(0, net_w - grid.charging_import_w),
        np.minimum(0, net_w),
        np.minimum(0, net_w + grid.max_export_w),
        np.zeros_like(net_w),
        np.maximum(0, net_w),
        np.maximum(0, net_w + grid.battery_export_w),
    ]
    ends_w = battery.cell_w(np.array(ends_ac_w))
    return np.clip(ends_w, -1000 * battery.max_charge_kw, 1000 * battery.max_discharge_kw)
