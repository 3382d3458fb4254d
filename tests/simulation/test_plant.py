"""The plant: the band, then the grid's rules, then the battery's limits."""

from math import inf

import pytest

from mrdp.control import Command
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
