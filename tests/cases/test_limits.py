"""The battery's range and the grid's rules."""

import numpy as np
import pytest

from mrdp.spec import ENUMS
from support.homes import BATTERIES, PLANNERS, during, home, kwh, noisy, run, sunshine

pytestmark = pytest.mark.parametrize("controller", PLANNERS)

FLAGS = ENUMS["flag"]
LARGE = BATTERIES["13.5kWh"]


@pytest.mark.parametrize("start", ["2026-06-10 03:00", "2026-06-10 18:00"])
@pytest.mark.parametrize("percent", [0, 14, 100])
@pytest.mark.parametrize("capacity_kwh", [2, 13.5, 100])
def test_a_battery_outside_its_range_moves_back(controller, capacity_kwh, percent, start):
    low_kwh, high_kwh, initial_kwh = (capacity_kwh * p / 100 for p in (15, 90, percent))
    battery = {
        "capacity_kwh": capacity_kwh,
        "min_kwh": low_kwh,
        "max_kwh": high_kwh,
        "initial_kwh": initial_kwh,
    }
    trace = run(home(start=start, hours=4, battery=battery), controller)

    stored_kwh = trace.energy_wh / 1000
    outside_kwh = abs(stored_kwh - stored_kwh.clip(low_kwh, high_kwh))
    assert stored_kwh[0] == pytest.approx(initial_kwh)
    assert trace.flags[0] & FLAGS["FLAG_OUT_OF_RANGE"]
    assert np.diff(outside_kwh).max() < 1e-9
    assert outside_kwh[-1] < 0.001
    assert not trace.flags[-1] & FLAGS["FLAG_OUT_OF_RANGE"]


@pytest.mark.parametrize("follows_load", [True, False])
@pytest.mark.parametrize("size", BATTERIES)
def test_no_stored_energy_reaches_the_grid_where_export_is_off(controller, size, follows_load):
    def sold_kwh(allowed):
        case = home(
            noisy(600, 400),
            sunshine(2000),
            start="2026-06-10 15:00",
            hours=3,
            battery=BATTERIES[size],
            wear={"model": "none"},
            tariff={"import": 0.07, "export": 0.15},
            grid={"allow_battery_export": allowed},
            inverter={"follows_load": follows_load},
        )
        trace = run(case, controller)
        return kwh(np.minimum(trace.battery_w, -trace.grid_w).clip(min=0))

    assert sold_kwh(allowed=True) > 0.5
    assert sold_kwh(allowed=False) < 1e-9


@pytest.mark.parametrize("follows_load", [True, False])
@pytest.mark.parametrize("limit_kw", [0, 1.5])
def test_the_export_limit_holds_when_the_load_drops(controller, limit_kw, follows_load):
    case = home(
        2500,
        start="2026-06-10 18:00",
        hours=2,
        today={"load_w": during(18, 19, 2500)},
        battery={**LARGE, "initial_kwh": 12},
        tariff={"export": [{"from": "18:00", "to": "20:00", "price": 0.39}, {"price": 0.05}]},
        grid={"max_export_kw": limit_kw},
        inverter={"follows_load": follows_load},
    )
    trace = run(case, controller)

    assert trace.battery_w[59] > 2000
    assert trace.grid_w.min() >= -1000 * limit_kw - 1e-6


@pytest.mark.parametrize("follows_load", [True, False])
@pytest.mark.parametrize("size", ["13.5kWh", "100kWh"])
def test_charging_keeps_under_the_import_limit_and_starts_in_time(controller, size, follows_load):
    battery = BATTERIES[size]
    case = home(
        3000,
        start="2026-06-10 03:00",
        hours=4,
        battery={**battery, "initial_kwh": 0.15 * battery["capacity_kwh"]},
        wear={"replacement_cost_per_kwh": 200},
        grid={"max_import_kw": 5},
        inverter={"follows_load": follows_load},
    )
    trace = run(case, controller)

    assert trace.battery_w.min() >= -2000 - 1e-6
    assert kwh(-trace.battery_w) > 0.85 * 4 * 2


def test_an_import_limit_beyond_the_battery_gets_its_best_and_a_flag(controller):
    case = home(
        start="2026-06-10 02:00",
        hours=1,
        today={"load_w": during(2.25, 2.5, 12_000, 500)},
        battery=LARGE,
        grid={"max_import_kw": 5},
    )
    trace = run(case, controller)

    assert trace.battery_w[15:30] == pytest.approx(5000 * 0.948)
    assert np.flatnonzero(trace.flags & FLAGS["FLAG_LIMIT_UNMET"]).tolist() == [*range(16, 31)]
