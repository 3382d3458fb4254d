"""Each minute's best battery power, if stored energy could be traded at a given value."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

from mrdp.arrays import Floats
from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.pricing.battery_losses import LossCurve
from mrdp.pricing.power_flows import PowerFlows, chunks_of
from mrdp.site import Site

_WEAR_SAMPLES = 2**17  # each way


class _ConvexWear:
    """The lower convex hull of a minute's wear cost, as a function of cell power."""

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
        # Lower the curve so that it stays below the true one between samples. A chord's error is at
        # most twice its error at the midpoint.
        middles_w = cell_w[:-1] + widths_w / 2
        self._wear -= 2 * (self.at(middles_w) - site.wear_cost_per_min(middles_w)).max(initial=0.0)

    def at(self, cell_w: Floats) -> Floats:
        return np.interp(cell_w, self._cell_w, self._wear)

    def best_w(self, margin_per_kwh: Floats) -> Floats:
        """The most profitable cell power, if each kWh out of the cells earns the margin."""
        # Margins are constant for hours, so search only where they change.
        margins = margin_per_kwh.ravel()
        edges = np.flatnonzero(np.concatenate([[True], margins[1:] != margins[:-1], [True]]))
        best_w = self._cell_w[np.searchsorted(self._cost_per_kwh, margins[edges[:-1]])]
        return best_w.repeat(edges[1:] - edges[:-1]).reshape(margin_per_kwh.shape)


class Response:
    """Minimises each minute's cost over the pieces on which the bill is linear in cell power.

    In order of rising power, the five pieces are: charging from the grid, from exports and from
    curtailed PV, then discharging to the home and to the grid. Each corner of a loss curve splits
    one of them. The prices need not be convex.
    """

    def __init__(self, site: Site, load_w: Floats, flows: PowerFlows) -> None:
        self.curve = LossCurve(site.battery)
        self.wear = _ConvexWear(site)
        self._chunks = [
            _Pieces.of(site, self.curve, load_w[part], flows.part(part))
            for part in chunks_of(len(flows))
        ]

    def to(self, value: Floats, import_price: Floats) -> tuple[Floats, Floats]:
        """The best cell power in each minute, and its bill and wear plus the energy's value."""
        cell_w, cost = np.empty_like(value), np.empty_like(value)
        for part, pieces in zip(chunks_of(len(value)), self._chunks, strict=True):
            cell_w[part], cost[part] = self._solve(value[part], import_price[part], pieces)
        return cell_w, cost

    def power_w(self, value: Floats, import_price: Floats) -> Floats:
        """Only the power that `to` returns, which is faster to find where the cost is convex."""
        cell_w = np.empty_like(value)
        has_convex_losses = (np.diff(self.curve.ac_per_cell) <= 0).all()
        for part, pieces in zip(chunks_of(len(value)), self._chunks, strict=True):
            imports, exports = import_price[part], pieces.flows.export_price
            if has_convex_losses and (imports >= exports).all() and exports.min() >= 0:
                # The cost is convex, so take the last piece whose optimum lies past its start.
                starts_w, ends_w = pieces.ends_w[:-1], pieces.ends_w[1:]
                best_w = self.wear.best_w(self._margins(value[part], imports, pieces))
                np.minimum(best_w, ends_w, out=best_w)
                cell_w[part] = np.where(best_w > starts_w, best_w, starts_w[0]).max(axis=0)
            else:
                cell_w[part], _ = self._solve(value[part], imports, pieces)
        return cell_w

    def _margins(self, value: Floats, imports: Floats, pieces: "_Pieces") -> Floats:
        """What a kWh out of the cells earns on each piece, less its value."""
        prices = np.array([imports, pieces.flows.export_price, np.zeros_like(value)])
        earned = prices.take(len(value) * pieces.price.astype(np.intp) + np.arange(len(value)))
        earned *= self.curve.ac_per_cell.take(pieces.slope)
        return earned - value

    def _solve(self, value: Floats, imports: Floats, pieces: "_Pieces") -> tuple[Floats, Floats]:
        flows = replace(pieces.flows, import_price=imports)
        best_w = self.wear.best_w(self._margins(value, imports, pieces))
        cell_w = np.clip(best_w, pieces.ends_w[:-1], pieces.ends_w[1:])
        cost = flows.bill(self.curve.ac_w(cell_w))
        cost += self.wear.at(cell_w) + cell_w * (value / WATT_MINUTES_PER_KWH)
        best = cost.argmin(axis=0), np.arange(len(value))
        return cell_w[best], cost[best]


class _Pieces(NamedTuple):
    """A row for each piece and a column for each minute."""

    flows: PowerFlows
    ends_w: Floats  # at the cells
    price: NDArray[np.uint8]  # 0 for the import price, 1 for the export price, 2 for none
    slope: NDArray[np.uint8]  # which stretch of the loss curve

    @classmethod
    def of(cls, site: Site, curve: LossCurve, load_w: Floats, flows: PowerFlows) -> Self:
        battery, grid, net_w, least_w = site.battery, site.grid, flows.net_w, flows.least_grid_w
        most_grid_w = np.minimum(grid.charging_import_w, load_w + site.inverter.max_ac_w)
        ends_ac_w = [
            np.minimum(0, net_w - np.maximum(least_w, most_grid_w)),
            np.minimum(0, net_w - np.maximum(least_w, 0)),
            np.minimum(0, net_w - least_w),
            np.maximum(0, net_w - np.maximum(least_w, 0)),
            np.maximum(0, net_w - np.maximum(least_w, -grid.battery_export_w)),
        ]
        rates_w = -1000 * battery.max_charge_kw, 1000 * battery.max_discharge_kw
        ends_w = np.clip(curve.cell_w(np.array(ends_ac_w)), *rates_w)
        corners_w = curve.corners_w[(rates_w[0] < curve.corners_w) & (curve.corners_w < rates_w[1])]
        ends_w = np.vstack([ends_w, np.clip(corners_w[:, None], ends_w[0], ends_w[-1])])
        ends_w.sort(axis=0)

        middles_w = (ends_w[:-1] + ends_w[1:]) / 2
        grid_w = net_w - curve.ac_w(middles_w)
        price = np.where(grid_w < least_w, 2, grid_w < 0)
        slope = np.searchsorted(curve.corners_w, middles_w) - 1
        return cls(flows, ends_w, price.astype(np.uint8), slope.astype(np.uint8))
