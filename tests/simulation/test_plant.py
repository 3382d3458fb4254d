"""The plant: the band, then the grid's rules, then the battery's limits."""

from math import inf

import numpy as np
import pytest

from mrdp.control import Command
from mrdp.pricing.power_flows import PowerFlows
from mrdp.simulation.plant import Plant
from mrdp.site import Site

LOSSLESS = Site().replace(battery={"charge_efficiency": 1, "discharge_efficiency": 1})
FOLLOW, IDLE = Command(-inf, inf), Command(0, 0)
CHARGE, DISCHARGE = Command(-9000, -9000), Command(9000, 9000)


@pytest.mark.parametrize(
    ("load_w", "battery_w"), [(0, -300), (900, -100), (1200, 200), (3000, 500)]
)
def test_the_battery_follows_the_net_load_within_the_band(load_w, battery_w):
    assert Plant(LOSSLESS).step(Command(-300, 500), load_w, 1000) == (battery_w, 1000)


@pytest.mark.parametrize(
    ("changes", "command", "load_w", "pv_w", "expected"),
    [
        ({"max_export_kw": 1.5}, DISCHARGE, 0, 0, (1500, 0)),
        ({"max_export_kw": 1.5}, DISCHARGE, 200, 3000, (0, 1700)),
        ({"max_export_kw": 0}, Command(-1000, -1000), 200, 3000, (-1000, 1200)),
        ({"allow_battery_export": False}, DISCHARGE, 700, 200, (500, 200)),
        ({"allow_battery_export": False}, DISCHARGE, 200, 700, (0, 700)),
        ({"allow_grid_charging": False}, CHARGE, 200, 700, (-500, 700)),
        ({"allow_grid_charging": False}, CHARGE, 700, 200, (0, 200)),
        ({"max_import_kw": 5}, CHARGE, 3000, 0, (-2000, 0)),
        ({"max_import_kw": 5}, CHARGE, 6000, 0, (1000, 0)),
        ({"max_import_kw": 5}, IDLE, 12_000, 0, (4000, 0)),
    ],
)
def test_the_rules_of_the_grid_override_the_band(changes, command, load_w, pv_w, expected):
    assert Plant(LOSSLESS.replace(grid=changes)).step(command, load_w, pv_w) == expected


def test_a_set_point_inverter_only_stops_charging_at_the_import_limit():
    site = LOSSLESS.replace(grid={"max_import_kw": 5}, inverter={"follows_load": False})
    assert Plant(site).step(CHARGE, 6000, 0) == (0, 0)


@pytest.mark.parametrize(
    ("command", "battery_w", "energy_wh"), [(DISCHARGE, 2700, 950), (CHARGE, -1500, 1020)]
)
def test_rate_limits_apply_at_the_cells(command, battery_w, energy_wh):
    rates = {"max_charge_kw": 1.2, "max_discharge_kw": 3}
    losses = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    plant = Plant(Site().replace(battery=rates | losses))
    assert (plant.step(command, 0, 0)[0], plant.energy_wh) == pytest.approx((battery_w, energy_wh))


@pytest.mark.parametrize(
    ("initial_kwh", "command", "battery_w", "energy_wh"),
    [
        (0.31, DISCHARGE, 600, 300),
        (1.89, CHARGE, -600, 1900),
        (0.1, DISCHARGE, 0, 100),
        (0.1, Command(-600, -600), -600, 110),
        (2.0, CHARGE, 0, 2000),
        (2.0, Command(600, 600), 600, 1990),
    ],
)
def test_the_battery_never_moves_out_of_its_range(initial_kwh, command, battery_w, energy_wh):
    plant = Plant(LOSSLESS.replace(battery={"initial_kwh": initial_kwh}))
    assert (plant.step(command, 0, 0)[0], plant.energy_wh) == pytest.approx((battery_w, energy_wh))


@pytest.mark.parametrize("valid_min", [1, 2, 3])
def test_a_command_expires_unless_it_is_refreshed(valid_min):
    plant = Plant(LOSSLESS)
    follow = FOLLOW._replace(valid_min=valid_min)
    powers_w = [plant.step(command, 60, 0)[0] for command in (None, follow, *[None] * 3, follow)]
    assert powers_w == [0, *[60] * valid_min, *[0] * (4 - valid_min), 60]


@pytest.mark.parametrize(
    ("initial_kwh", "command", "battery_w"),
    [(1.01, DISCHARGE, 600), (1.0, IDLE, 0), (0.5, FOLLOW, 0), (0.5, CHARGE, 0)],
)
def test_the_reserve_is_kept_even_over_the_import_limit(initial_kwh, command, battery_w):
    battery = {"reserve_kwh": 1, "initial_kwh": initial_kwh}
    plant = Plant(LOSSLESS.replace(battery=battery, grid={"max_import_kw": 5}))
    assert plant.step(command, 8000, 0)[0] == pytest.approx(battery_w)


@pytest.mark.parametrize(
    ("grid", "command", "load_w", "pv_w", "expected"),
    [
        ({}, FOLLOW, 8000, 2500, (500, 2500)),
        ({}, DISCHARGE, 8000, 3500, (0, 3000)),
        ({}, Command(-200, -200), 0, 3500, (-200, 3200)),
        ({}, CHARGE, 0, 500, (-3500, 500)),
        ({"allow_grid_charging": False}, CHARGE, 8000, 3500, (-500, 3500)),
        ({"allow_grid_charging": False}, CHARGE, 1000, 3500, (-2500, 3500)),
        ({"max_import_kw": 1}, IDLE, 8000, 2500, (500, 2500)),
        ({"max_import_kw": 1}, CHARGE, 8000, 3500, (-500, 3500)),
        ({"max_import_kw": 1}, IDLE, 8000, 3500, (0, 3000)),
    ],
)
def test_pv_and_battery_share_a_hybrid_inverter(grid, command, load_w, pv_w, expected):
    site = LOSSLESS.replace(grid=grid, inverter={"max_ac_kw": 3})
    assert Plant(site).step(command, load_w, pv_w) == expected


@pytest.mark.parametrize(
    ("prices", "command", "pv_w", "expected"),
    [
        ((0.2, 0), IDLE, 3000, (0, 3000)),
        ((0.2, -0.1), IDLE, 3000, (0, 400)),
        ((0.2, -0.1), FOLLOW, 3000, (-2600, 3000)),
        ((0.2, -0.1), DISCHARGE, 100, (300, 100)),
        ((-0.1, -0.2), IDLE, 3000, (0, 0)),
        ((-0.1, 0), FOLLOW, 3000, (400, 0)),
        ((-0.1, 0.05), IDLE, 3000, (0, 3000)),
    ],
)
def test_pv_is_held_back_at_negative_prices(prices, command, pv_w, expected):
    site = LOSSLESS.replace(inverter={"can_curtail": True})
    assert Plant(site).step(command, 400, pv_w, *prices) == expected
    assert Plant(LOSSLESS).step(IDLE, 400, pv_w, *prices) == (0, pv_w)


@pytest.mark.parametrize(
    ("command", "battery_w", "energy_wh"),
    [(IDLE, -20, 1000), (FOLLOW, 580, 990), (Command(-620, -620), -620, 1010)],
)
def test_standby_comes_from_the_home_when_idle_and_else_out_of_the_command(
    command, battery_w, energy_wh
):
    plant = Plant(LOSSLESS.replace(battery={"standby_w": 20}))
    assert (plant.step(command, 580, 0)[0], plant.energy_wh) == (battery_w, energy_wh)


@pytest.mark.parametrize("standby_w", [0, 15])
@pytest.mark.parametrize(
    ("load_w", "cell_w"), [(240, 300), (1800, 2000), (1020, 1150), (-240, -192), (-1800, -1620)]
)
def test_a_loss_curve_holds_at_the_terminals_whatever_the_standby(load_w, cell_w, standby_w):
    curve = [{"kw": 0.24, "efficiency": 0.8}, {"kw": 1.8, "efficiency": 0.9}]
    plant = Plant(Site().replace(battery={"efficiency_curve": curve, "standby_w": standby_w}))
    assert plant.step(FOLLOW, max(load_w, 0), max(-load_w, 0))[0] == pytest.approx(load_w)
    assert 60 * (1000 - plant.energy_wh) == pytest.approx(cell_w)


def test_charging_tapers_in_a_straight_line_to_a_tenth_at_the_top():
    plant = Plant(LOSSLESS.replace(battery={"max_charge_kw": 1.2, "taper_above_kwh": 1.3}))
    while (power_w := -plant.step(CHARGE, 0, 0)[0]) and plant.energy_wh < 1900:
        assert power_w == pytest.approx(np.interp(plant.energy_wh, [1300, 1900], [1200, 120]))
    assert plant.energy_wh == pytest.approx(1900)


@pytest.mark.parametrize("seed", range(8))
def test_the_ledger_sees_the_grid_that_the_plant_leaves(seed):
    rng = np.random.default_rng(seed)
    site = Site().replace(
        inverter={"max_ac_kw": rng.uniform(1, 4), "can_curtail": bool(seed % 2)},
        grid={"max_export_kw": rng.uniform(0, 3), "max_import_kw": rng.uniform(1, 4)},
    )
    load_w, pv_w = rng.uniform(0, 5000, (2, 500))
    prices = rng.integers(-1, 2, (2, 500))
    commands = map(Command, *np.sort(rng.uniform(-5000, 5000, (2, 500)), axis=0))
    battery_w, used_w = np.array(list(map(Plant(site).step, commands, load_w, pv_w, *prices))).T
    grid_w = PowerFlows.of(site, load_w, pv_w, *prices).grid_w(battery_w)
    assert grid_w == pytest.approx(load_w - used_w - battery_w)
    assert np.abs(used_w + battery_w).max() <= site.inverter.max_ac_w + 1e-9
