"""The bound with a reserve, a hybrid inverter, curtailment, a demand charge and real losses."""

import numpy as np
import pytest

from mrdp.control import Command
from mrdp.pricing.billing import settle
from mrdp.simulation import lp, multipliers
from mrdp.simulation.bound import bound_net_saving
from mrdp.simulation.plant import Plant
from mrdp.site import Site
from support.best_run import best_run

MARCH = int(np.datetime64("2024-03-01T00:00").astype(np.int64))
CURVE = [
    {"kw": 0.3, "efficiency": 0.8},
    {"kw": 1.5, "efficiency": 0.95},
    {"kw": 6, "efficiency": 0.85},
]
SMALL = Site().replace(
    battery={"capacity_kwh": 1, "max_kwh": 0.7, "max_charge_kw": 3, "max_discharge_kw": 3},
    wear={"model": "none"},
    inverter={"follows_load": False},
)
KEYS = {
    "reserve": {"battery": {"reserve_kwh": 0.4}},
    "hybrid": {"inverter": {"max_ac_kw": 1.5}},
    "curtailing": {"inverter": {"can_curtail": True}},
    # An hour pays a seven-hundredth of a month's charge.
    "demand": {"tariff": {"demand": {"price_per_kw": 400, "minutes": 10}}},
    "standby": {"battery": {"standby_w": 30}},
    "curve": {"battery": {"efficiency_curve": CURVE}},
    "taper": {"battery": {"taper_above_kwh": 0.2}},
}
GRIDS = [
    {},
    {"allow_grid_charging": False},
    {"max_import_kw": 2, "max_export_kw": 1},
    {"allow_battery_export": False},
]


def with_keys(names, grid, site=SMALL):
    for name in names:
        site = site.replace(**KEYS[name])
    return site.replace(grid=grid)


def home(rng, minutes, *, negative):
    """Demand, PV, the two prices and the wall clock of a run across the end of a month."""
    load_w = rng.uniform(0, 2500, minutes // 6).repeat(6) * rng.uniform(0.5, 1.5, minutes)
    pv_w = rng.uniform(-2000, 4000, minutes // 12).repeat(12).clip(0)
    imports = rng.uniform(-0.3 if negative else 0.1, 0.8, minutes // 6).repeat(6)
    exports = imports - rng.uniform(0, 0.3 if negative else 0.1, minutes // 6).repeat(6)
    wall_minutes = MARCH + np.arange(minutes) - rng.integers(minutes // 4, 3 * minutes // 4)
    return load_w, pv_w, imports, exports, wall_minutes


def ledger_of(site, commands, load_w, pv_w, imports, exports, wall_minutes):
    steps = map(Plant(site).step, commands, load_w, pv_w, imports, exports)
    battery_w = np.array([power_w for power_w, _ in steps])
    return settle(site, load_w, pv_w, battery_w, imports, exports, wall_minutes)


def bound_of(site, run):
    return bound_net_saving(site, *run[:4], wall_minutes=run[4])


def best_saving(site, run):
    """What the program's schedule saves in the plant, whose bill must be the program's."""
    bill, powers_w = best_run(site, *run)
    powers_w -= site.battery.standby_w
    ledger = ledger_of(site, map(Command, powers_w, powers_w), *run)
    assert ledger.bill == pytest.approx(bill, abs=1e-5)
    return ledger.net_saving


@pytest.mark.parametrize("seed", range(len(GRIDS)))
@pytest.mark.parametrize("names", [*([name] for name in KEYS), list(KEYS)], ids="+".join)
def test_it_stays_just_above_the_best_run(names, seed):
    site = with_keys(names, GRIDS[seed])
    run = home(np.random.default_rng(seed), 36, negative="curtailing" in names)
    best = best_saving(site, run)
    assert best <= bound_of(site, run) + 1e-9 <= 1.01 * best


@pytest.mark.parametrize("seed", range(len(GRIDS)))
def test_a_start_under_the_reserve_loosens_it_by_less_than_the_refill_is_worth(seed):
    site = with_keys(["reserve"], GRIDS[seed]).replace(battery={"initial_kwh": 0.1})
    run = home(np.random.default_rng(seed), 36, negative=False)
    best = best_saving(site, run)
    assert best <= bound_of(site, run) + 1e-9 <= best + 0.3 * run[2].max()


@pytest.mark.parametrize(("peak_price", "saving"), [(0.5, 2 * 0.4 - 2 * 0.1), (0.15, 0)])
def test_it_pays_to_fill_the_reserve_or_else_saves_nothing(peak_price, saving):
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    levels = {"capacity_kwh": 10, "max_kwh": 10, "initial_kwh": 1, "reserve_kwh": 3}
    site = SMALL.replace(battery=lossless | levels)
    imports = np.repeat([peak_price, 0.1, peak_price], 240)
    bound = bound_net_saving(site, np.full(720, 500.0), np.zeros(720), imports, np.zeros(720))
    assert bound == pytest.approx(saving, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_no_run_of_the_plant_beats_it(seed):
    rng = np.random.default_rng(seed)
    site = with_keys([name for name in KEYS if rng.random() < 0.6], GRIDS[seed % len(GRIDS)])
    site = site.replace(
        battery={"initial_kwh": rng.choice([0, 0.35, 0.5, 1])},
        wear={"model": rng.choice(["none", "throughput"]), "replacement_cost_per_kwh": 100},
        inverter={"follows_load": True},
    )
    _, _, imports, exports, _ = run = home(rng, 240, negative=True)
    bound = bound_of(site, run)
    for cheap, dear, power_w in rng.uniform([-0.3, 0.2, 0], [0.3, 0.8, 3000], (20, 3)):
        low_w, high_w = power_w * np.sign(exports - dear), power_w * np.sign(imports - cheap)
        commands = map(Command, np.minimum(low_w, high_w), high_w)
        assert ledger_of(site, commands, *run).net_saving <= bound + 1e-9


@pytest.mark.parametrize(
    ("module", "limits", "slack"),
    [
        (lp, {"_USUAL_BLOCKS": 1}, 0.01),
        (lp, {"_USUAL_BLOCKS": 1, "_MOST_BLOCKS": 300}, 0.1),
        (lp, {"_MOST_ROUNDS": 1}, np.inf),
        (multipliers, {"_SPAN_MIN": 5000}, 0.005),
    ],
    ids=["long blocks", "joined windows", "stopped early", "month by month"],
)
def test_the_short_cuts_of_long_runs_only_loosen_it(monkeypatch, module, limits, slack):
    battery = {"capacity_kwh": 5, "max_kwh": 5, "taper_above_kwh": 3}
    site = SMALL.replace(battery=battery, tariff={"demand": {"price_per_kw": 10, "minutes": 15}})
    load_w, pv_w, imports, exports, wall_minutes = home(
        np.random.default_rng(0), 7200, negative=False
    )
    run = load_w, pv_w, imports[::120].repeat(120), exports[::120].repeat(120), wall_minutes
    fine = bound_of(site, run)
    for name, limit in limits.items():
        monkeypatch.setattr(module, name, limit)
    assert fine * (1 - 1e-3) < bound_of(site, run) < fine * (1 + slack)


@pytest.mark.parametrize("scale", [1e-4, 1e6])
def test_it_is_the_same_in_any_currency(scale):
    site = with_keys(KEYS, {})
    load_w, pv_w, imports, exports, wall = run = home(np.random.default_rng(0), 240, negative=True)
    scaled = site.replace(tariff={"demand": {"price_per_kw": 400 * scale}})
    bound = bound_of(scaled, (load_w, pv_w, scale * imports, scale * exports, wall))
    assert bound / scale == pytest.approx(bound_of(site, run), rel=1e-3)


def test_a_demand_charge_alone_is_worth_the_peak_that_the_battery_can_shave():
    site = with_keys(["demand"], {}).replace(battery={"discharge_efficiency": 1})
    load_w, none = np.repeat([2000.0, 0], 30), np.zeros(60)
    bound = bound_of(site, (load_w, none, none, none, MARCH + np.arange(60)))
    assert bound == pytest.approx((0.5 - 0.15) / 0.5 * 400 / (31 * 24), rel=1e-3)
