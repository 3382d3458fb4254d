"""Small homes that owners of other controllers complain of, each with its right answer."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.spec import ENUMS
from support.homes import during, kwh, plain_home, price_file, run, squared_sun, within

FLAG = ENUMS["flag"]


def prices(other, *periods):
    """Each period is its first hour, its end and its price."""
    keys = ("from", "to", "price")
    return [*(dict(zip(keys, period, strict=True)) for period in periods), {"price": other}]


def planned(*args, **keys):
    return run(plain_home(*args, **keys), "stochastic")


def stored_kwh(trace, hour):
    return trace.energy_wh[round(60 * hour)] / 1000


def changed(days_ago, before_w, since_w):
    """Demand for a home with eight past days and one to run."""
    return lambda hour: np.where(np.arange(len(hour)) < (8 - days_ago) * DAY_MIN, before_w, since_w)


def test_a_small_load_on_a_large_battery_is_bought_for_at_night():
    trace = planned(
        300,
        battery={"capacity_kwh": 40},
        tariff={"import": prices(0.35, ("00:00", "05:00", 0.10))},
        grid={"allow_battery_export": False},
    )
    assert stored_kwh(trace, 5) == pytest.approx(5.7, abs=0.1)
    assert trace.ledger().net_saving == pytest.approx(1.425, rel=0.01)


def test_charging_starts_in_time_at_any_rate():
    trace = planned(
        600,
        battery={"max_charge_kw": 3.6, "max_discharge_kw": 3.6, "initial_kwh": 3},
        tariff={"import": prices(0.28, ("00:00", "05:00", 0.07))},
    )
    assert stored_kwh(trace, 5) == pytest.approx(10, abs=0.05)


def test_unpublished_prices_are_forecast_from_the_days_before(tmp_path):
    export = during(6, 13, 1.0, 0.6)(np.arange(12 * 24) % 24)
    file = price_file(tmp_path, "2026-06-02", np.full(len(export), 2.5), export, "1h")
    known = {"import": 2.5, "export": prices(0.6, ("06:00", "13:00", 1.0))}
    guessed, foreseen = (
        planned(600, squared_sun(3600, 16), hours=72, battery={"initial_kwh": 4}, tariff=tariff)
        .ledger()
        .net_saving
        for tariff in ({"prices": file}, known)
    )
    assert guessed == pytest.approx(foreseen, rel=0.01)
    assert guessed > 42.5


def test_prices_that_are_published_past_a_day_ahead_count(tmp_path):
    import_price = np.repeat([0.15, 0.40, 0.15], [8 * 24 + 16, 32, 48])
    trace = planned(
        1000,
        battery={"capacity_kwh": 40, "max_charge_kw": 15, "max_discharge_kw": 15},
        tariff={"prices": price_file(tmp_path, "2026-06-02", import_price, 0.05, "1h")},
    )
    assert stored_kwh(trace, 16) == pytest.approx(32, abs=0.3)


def test_a_rise_in_demand_is_followed_after_a_day():
    tariff = {"import": prices(0.35, ("00:00", "07:00", 0.12), ("13:00", "16:00", 0.12))}
    assert stored_kwh(planned(changed(1, 500, 1200), tariff=tariff), 16) == pytest.approx(9.6, 0.04)


def test_a_fall_in_demand_is_followed_too():
    trace = planned(
        changed(3, 900, 150),
        squared_sun(1500),
        battery={"initial_kwh": 3},
        tariff={"import": prices(0.35, ("00:00", "05:00", 0.15))},
    )
    assert kwh(np.minimum(-trace.battery_w, trace.grid_w).clip(min=0)) < 0.01


def test_certain_energy_beats_hoped_for_sun():
    sun = squared_sun(4000)
    trace = planned(
        500,
        sun,
        today={"pv_w": lambda hour: sun(hour) * np.where(hour < 9.5, 1, 0.1)},
        battery={"initial_kwh": 4},
        tariff={"import": prices(0.28, ("07:30", "09:30", 0.0)), "export": 0},
    )
    assert stored_kwh(trace, 9.5) == pytest.approx(10, abs=0.1)


def test_a_reserve_is_refilled_when_that_is_cheap_and_then_kept():
    trace = planned(
        500,
        start="2026-06-10 17:00",
        hours=30,
        battery={"reserve_kwh": 3, "initial_kwh": 1},
        tariff={"import": prices(0.28, ("16:00", "20:00", 0.50), ("00:00", "05:00", 0.10))},
    )
    assert not trace.battery_w[: 7 * 60].any()
    assert trace.energy_wh[12 * 60 :].min() > 2999


@pytest.mark.parametrize("can_curtail", [True, False])
def test_nothing_is_exported_at_a_loss_where_pv_can_be_held_back(can_curtail):
    trace = planned(
        400,
        squared_sun(6000),
        battery={"max_charge_kw": 3.6, "max_discharge_kw": 3.6, "initial_kwh": 5},
        tariff={
            "import": prices(0.25, ("12:00", "15:00", -0.10)),
            "export": prices(0.08, ("12:00", "15:00", -0.20)),
        },
        inverter={"can_curtail": can_curtail},
    )
    glut = within(trace, 12, 15)
    assert (trace.grid_w[glut].min() >= 0) == can_curtail
    for flag in ("FLAG_HOLD_EXPORTS", "FLAG_HOLD_PV"):
        assert np.array_equal(trace.flags & FLAG[flag] != 0, glut & can_curtail)


def test_pv_and_the_battery_share_a_hybrid_inverter():
    trace = planned(
        during(12, 14, 8000),
        squared_sun(4500),
        battery={"initial_kwh": 10},
        tariff={"import": 0.3},
        inverter={"max_ac_kw": 5},
    )
    given_w = trace.case.period.load_w - trace.grid_w
    assert given_w.max() < 5000.5
    assert given_w[within(trace, 12, 14)].min() > 4990


def busy_nights(**keys):
    return planned(
        lambda hour: during(0, 6, 1400)(hour) + during(18, 20, 4000, 600)(hour),
        battery={"max_charge_kw": 4, "max_discharge_kw": 4},
        start="2026-06-01 00:00",
        **keys,
    )


NIGHT = prices(0.35, ("00:00", "06:00", 0.15))


def test_a_demand_charge_gets_the_peak_that_just_fills_the_battery():
    trace = busy_nights(hours=30 * 24, tariff={"import": NIGHT, "demand": {"price_per_kw": 4}})
    (peak,) = trace.ledger().peaks
    assert peak.kw == pytest.approx(3.7, abs=0.15)
    assert trace.energy_wh[6 * 60 :: DAY_MIN][1:].min() > 9900


# Each limit leaves another remainder of energy for the last minute of following the load.
@pytest.mark.parametrize("limit_kw", [2.5, 2.8, 3, 3.13, 3.4, 3.77])
def test_an_import_limit_is_kept_when_the_load_jumps(limit_kw):
    trace = busy_nights(hours=72, tariff={"import": NIGHT}, grid={"max_import_kw": limit_kw})
    assert trace.grid_w.max() < 1000 * limit_kw + 1


def test_a_car_in_the_cheap_window_gets_nothing_from_the_battery():
    trace = planned(
        during(1, 4, 7400, 400),
        battery={"initial_kwh": 5},
        tariff={"import": prices(0.35, ("00:00", "05:00", 0.10))},
    )
    assert kwh(trace.battery_w[within(trace, 1, 4)].clip(min=0)) < 0.01


def test_an_export_event_gets_full_power():
    trace = planned(500, tariff={"import": 0.25, "export": prices(0.05, ("18:00", "19:00", 1.0))})
    assert trace.battery_w[within(trace, 18, 19)].mean() > 4950


def test_the_best_four_of_eight_export_slots_are_used(tmp_path):
    slots = np.array([0.62, 0.95, 0.66, 0.85, 0.90, 0.70, 0.80, 0.60])
    export = np.full(96, 0.05)
    export[32:40] = slots
    file = price_file(
        tmp_path, "2026-06-10", np.repeat([0.2, 1.0, 0.2], [32, 8, 56]), export, "30min"
    )
    trace = planned(0, tariff={"import": 0.2, "prices": file})
    sold_w = trace.battery_w[within(trace, 16, 20)].reshape(8, 30).mean(axis=1)
    assert sold_w == pytest.approx(5000 * (slots > 0.75), abs=170)  # A minute of a slot.


def test_room_is_kept_for_sun_that_an_export_limit_would_waste():
    case = plain_home(400, squared_sun(9000), tariff={"import": 0.3}, grid={"max_export_kw": 6})
    wasted_kwh = {
        name: kwh(case.period.pv_w - case.period.load_w + trace.grid_w + trace.battery_w)
        for name in ("stochastic", "self-consumption")
        for trace in [run(case, name)]
    }
    assert wasted_kwh["stochastic"] < 0.2
    assert wasted_kwh["self-consumption"] > 5
