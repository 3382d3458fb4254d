"""The bound against a linear program, an exhaustive search and runs of the plant."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from mrdp.control import Command
from mrdp.pricing.billing import settle
from mrdp.simulation.bound import bound_net_saving
from mrdp.simulation.plant import Plant
from mrdp.site import Site

GRIDS = [
    {},
    {"max_import_kw": 1.2, "max_export_kw": 0.6},
    {"allow_grid_charging": False},
    {"allow_battery_export": False, "max_export_kw": 0},
]


def house(seed, minutes, *, convex):
    """Demand and PV in whole watt-hours a minute, and prices that change every 20 minutes."""
    rng = np.random.default_rng(seed)
    load_w = 60.0 * rng.integers(0, 40, minutes)
    pv_w = 60.0 * rng.integers(0, 80, minutes // 30).repeat(30) * (np.arange(minutes) % 120 < 60)
    imports, exports = rng.uniform(0.1 if convex else -0.4, 0.8, (2, minutes // 20)).repeat(20, 1)
    return load_w, pv_w, imports, imports * exports if convex else exports


def linear_program(site, load_w, pv_w, imports, exports):
    """The best net saving on convex prices, with wear as the highest of its chords."""
    battery, grid, count = site.battery, site.grid, len(load_w)
    net_kw, one = (load_w - pv_w) / 1000, sparse.eye(count)
    knots_kw = np.linspace(-1, 1, 121) ** 3 * 4
    wear = 60 * site.wear_cost_per_min(1000 * knots_kw)
    slopes = np.diff(wear) / np.diff(knots_kw)
    # Columns: charge, discharge, import, export, curtailment, wear an hour, energy.
    charging, discharging = -one / battery.charge_efficiency, one * battery.discharge_efficiency
    balances = sparse.bmat(
        [
            [charging, discharging, one, -one, -one, 0 * one, None],
            [-one / 60, one / 60, None, None, None, None, one - sparse.eye(count, k=-1)],
        ]
    )
    chords = sparse.kron([[-slope, slope, 0, 0, 0, -1, 0] for slope in slopes], one)
    most_in_kw = np.maximum(0, grid.charging_import_w / 1000 - net_kw) * battery.charge_efficiency
    most_out_kw = (
        np.maximum(0, grid.battery_export_w / 1000 + net_kw) / battery.discharge_efficiency
    )
    highs = [np.minimum(4, most_in_kw), np.minimum(4, most_out_kw), np.inf]
    highs += [grid.max_export_w / 1000, np.inf, np.inf, battery.max_kwh]
    lows = [0, 0, 0, 0, 0, 0, battery.min_kwh]

    def by_minute(columns):
        return np.concatenate([np.broadcast_to(column, count) for column in columns])

    best = linprog(
        by_minute([0, 0, imports, -exports, 0, 1, 0]),
        A_ub=chords,
        b_ub=(slopes * knots_kw[:-1] - wear[:-1]).repeat(count),
        A_eq=balances,
        b_eq=np.concatenate([net_kw, [battery.initial_kwh], np.zeros(count - 1)]),
        bounds=np.column_stack([by_minute(lows), by_minute(highs)]),
    )
    return settle(site, load_w, pv_w, 0 * load_w, imports, exports).bill_no_battery - best.fun / 60


def exhaustive_search(site, load_w, pv_w, imports, exports):
    """The best net saving in whole watt-hours, for a lossless 1 kWh battery of 1.2 kW."""
    battery, grid = site.battery, site.grid
    moves_wh, before_wh = np.arange(-20, 21)[:, None], np.arange(1001)
    after_wh, battery_w = before_wh - moves_wh, 60.0 * moves_wh
    fits = after_wh >= np.minimum(before_wh, round(1000 * battery.min_kwh))
    fits &= after_wh <= np.maximum(before_wh, round(1000 * battery.max_kwh))
    to_go = np.zeros(len(before_wh))
    for net_w, buy, sell in zip((load_w - pv_w)[::-1], imports[::-1], exports[::-1], strict=True):
        allowed = battery_w >= min(0, net_w - grid.charging_import_w)
        allowed &= battery_w <= max(0, net_w + grid.battery_export_w)
        grid_w = np.maximum(net_w - battery_w, -grid.max_export_w)
        cost = grid_w * np.where(grid_w > 0, buy, sell) / 60_000 + site.wear_cost_per_min(battery_w)
        to_go = np.where(fits & allowed, cost + to_go.take(after_wh, mode="clip"), np.inf).min(0)
    no_battery = settle(site, load_w, pv_w, 0 * load_w, imports, exports).bill_no_battery
    return no_battery - to_go[round(1000 * battery.initial_kwh)]


@pytest.mark.parametrize("model", ["throughput", "fixed", "none"])
@pytest.mark.parametrize("seed", range(len(GRIDS)))
def test_it_meets_the_linear_program_on_convex_prices(seed, model):
    site = Site().replace(grid=GRIDS[seed], wear={"model": model})
    run = house(seed, 120, convex=True)
    best = linear_program(site, *run)
    assert best <= bound_net_saving(site, *run) + 1e-9 <= best * 1.001


def test_a_price_spike_does_not_loosen_it():
    site = Site().replace(wear={"model": "none"})
    load_w, pv_w, imports, exports = house(9, 120, convex=True)
    imports[100] *= 10_000
    load_w[100] = 0  # so that the spike widens the search and adds nothing to the saving
    best = linear_program(site, load_w, pv_w, imports, exports)
    assert bound_net_saving(site, load_w, pv_w, imports, exports) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("initial_kwh", [0, 0.14, 0.5, 1])
@pytest.mark.parametrize("seed", range(len(GRIDS)))
def test_it_stays_just_above_the_best_run_on_any_prices_from_any_start(seed, initial_kwh):
    size = {"capacity_kwh": 1, "max_kwh": 0.9, "initial_kwh": initial_kwh}
    rates = {"max_charge_kw": 1.2, "max_discharge_kw": 1.2}
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    site = Site().replace(battery=size | rates | lossless, grid=GRIDS[seed])
    run = house(seed, 480, convex=False)
    best = exhaustive_search(site, *run)
    outside_kwh = max(0, site.battery.min_kwh - initial_kwh, initial_kwh - site.battery.max_kwh)
    slack = 0.02 * best + outside_kwh * np.abs(run[2:]).max()
    assert best <= bound_net_saving(site, *run) <= best + slack


@pytest.mark.parametrize("seed", range(12))
def test_no_run_of_the_plant_beats_it(seed):
    rng = np.random.default_rng(seed)
    battery = {"capacity_kwh": 1, "initial_kwh": rng.choice([0, 0.5, 1]), "max_charge_kw": 30}
    site = Site().replace(battery=battery, grid=GRIDS[seed % len(GRIDS)])
    load_w, pv_w, imports, exports = run = house(seed, 240, convex=False)
    bound = bound_net_saving(site, *run)
    for cheap, dear, power_w in rng.uniform([-0.2, 0.2, 0], [0.2, 0.6, 4000], (20, 3)):
        plant = Plant(site)
        low_w, high_w = power_w * np.sign(exports - dear), power_w * np.sign(imports - cheap)
        commands = map(Command, np.minimum(low_w, high_w), high_w)
        battery_w = np.array(list(map(plant.step, commands, load_w, pv_w)))[:, 0]
        assert settle(site, load_w, pv_w, battery_w, imports, exports).net_saving <= bound


def test_free_electricity_leaves_only_the_calendar_wear():
    bound = bound_net_saving(Site(), *np.zeros((4, 5000)))
    assert bound == pytest.approx(-5000 * 0.152103e-3, rel=1e-3)
