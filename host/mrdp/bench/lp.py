"""The problem that dp solves, as a linear program (LP) for HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from mrdp.arrays import Floats
from mrdp.errors import MrdpError
from mrdp.provision.horizon import choose_stages, grids_of
from mrdp.provision.prices import BARRIER_PER_DEAREST, PriceUnit
from mrdp.provision.wear import wear_slopes
from mrdp.simulation.case import Case
from mrdp.site import Site


def is_linear(day: Case) -> bool:
    """Whether the prices are convex. If not, an LP would profit by importing while exporting."""
    buy, sell = day.prices
    return bool(np.all(buy >= sell) and np.all(sell >= 0))


def keys_left_out(site: Site) -> list[str]:
    """The site's keys that the LP ignores. Curtailment matters only at non-convex prices."""
    battery = site.battery
    is_set = {
        "tariff.demand": site.tariff.demand is not None,
        "max_ac_kw": site.inverter.max_ac_kw is not None,
        "standby_w": battery.standby_w > 0,
        "efficiency_curve": bool(battery.efficiency_curve),
        "taper_above_kwh": battery.taper_above_kwh is not None,
    }
    return [key for key in is_set if is_set[key]]


class LinearPlan:
    """The LP of one day. Each variable has a value per minute, in kW or in kW-minutes."""

    def __init__(self, day: Case) -> None:
        site, (buy, sell) = day.site, day.prices
        battery, grid = site.battery, site.grid
        net_kw = (day.period.load_w - day.period.pv_w) / 1000
        cell_kw, wear = _wear_pieces(site)
        start = 60 * battery.initial_kwh
        usable = min(start, 60 * battery.floor_kwh), max(start, 60 * battery.max_kwh)
        least_kw = np.minimum(0, net_kw - grid.charging_import_w / 1000)
        most_kw = np.maximum(0, net_kw + grid.battery_export_w / 1000)
        ac_per_cell = battery.ac_w(cell_kw) / cell_kw
        # Each variable is (price, lower bound, upper bound, coefficient in the home's power
        # balance, coefficient in the inverter's).
        variables: list[tuple[Any, ...]] = [
            (0, least_kw, most_kw, 1, -1),  # battery
            (buy, 0, grid.max_import_w / 1000, 1, 0),  # import
            (BARRIER_PER_DEAREST * site.dearest_price, 0, np.inf, 1, 0),  # import beyond the limit
            (sell, -grid.max_export_w / 1000, 0, 1, 0),  # export
            (0, -day.period.pv_w / 1000, 0, 1, 0),  # curtailment
        ]
        from_cells = [0] * len(variables) + [1] * len(cell_kw)
        variables += [
            (price, min(0, size), max(0, size), 0, ratio)
            for price, size, ratio in zip(wear, cell_kw, ac_per_cell, strict=True)
        ]
        prices, lows, highs, to_home, to_inverter = zip(*variables, strict=True)

        self._minutes = minutes = len(net_kw)
        flows = sparse.kron(
            np.array([to_home, to_inverter, from_cells]), sparse.eye(minutes), "csr"
        )
        gain = sparse.eye(minutes) - sparse.eye(minutes, k=-1)
        stored = sparse.kron(np.array([[0], [0], [1]]), gain, "csr")

        def by_minute(*columns: Any) -> Floats:
            return np.concatenate([np.broadcast_to(each, minutes) for each in columns], dtype=float)

        self._problem = {
            "c": by_minute(*prices, 0),
            "A_eq": sparse.hstack([flows, stored], "csc"),
            "b_eq": by_minute(net_kw, 0, start * (np.arange(minutes) == 0)),
            "bounds": np.column_stack([by_minute(*lows, usable[0]), by_minute(*highs, usable[1])]),
        }

    def solve(self) -> Floats:
        """The battery's AC power in each minute, in watts."""
        result = linprog(**self._problem, method="highs")
        if not result.success:
            raise MrdpError(f"HiGHS found no plan. {result.message}")
        return np.asarray(1000 * result.x[: self._minutes])


def _wear_pieces(site: Site) -> tuple[Floats, Floats]:
    """The signed width in kW and the slope of each straight piece of dp's wear table."""
    (grid,) = grids_of(site.battery, choose_stages(site, "dp"))
    unit = PriceUnit(site.dearest_price)
    widths_kw, prices = [], []
    for sign, actions in (-1, grid.charges), (1, grid.discharges):
        step_w = sign * grid.action_w
        table = wear_slopes(site, step_w * np.arange(actions + 1.0), unit)
        slopes, repeats = np.unique(table, return_counts=True)
        widths_kw.append(repeats * step_w / 1000)
        prices.append(sign * slopes / unit.per_price)
    return np.concatenate(widths_kw), np.concatenate(prices)
