"""EMHASS in closed loop: what it is told, what is made of its plans, and what it saves."""

import json
import os
import sys
from contextlib import closing
from math import inf
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mrdp.bench.emhass_comparison import compare_with_emhass
from mrdp.bench.emhass_controller import EmhassController, band_of, best_settings
from mrdp.bench.emhass_inputs import SLOT_MIN, EmhassInputs
from mrdp.bench.emhass_process import Answer, Emhass
from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Measurement
from mrdp.data import Series
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.simulation.loop import ClosedLoop
from mrdp.site import Site
from support.command_line import mrdp
from support.homes import during, price_file, sunshine

START = pd.Timestamp("2026-04-06")
BATTERY = {"capacity_kwh": 10, "min_kwh": 0, "max_kwh": 10, "initial_kwh": 0}
NIGHT = {"import": [{"from": "00:00", "to": "05:00", "price": 0.1}, {"price": 0.35}], "export": 0}
SITE = Site().replace(battery=BATTERY, wear={"model": "none"}, tariff=NIGHT)


def series(load_w=500, pv_w=0, past_days=15, hours=24, clock=Clock()):  # noqa: B008 (immutable)
    """What lies before START, and the period. A function is given the hours since START."""
    first = clock.utc(int(START.timestamp()) // 60)
    minutes = np.arange(first - past_days * DAY_MIN, first + 60 * hours)
    hour = (clock.wall(minutes) - START.timestamp() / 60) / 60
    powers_w = [0 * hour + (each(hour) if callable(each) else each) for each in (load_w, pv_w)]
    whole = Series("made up", int(minutes[0]), *powers_w, np.zeros(len(hour), bool), clock)
    return whole.between(0, first), whole.between(first, whole.end_minute)


def daily(profile):
    return lambda hour: profile(hour % 24)


def first_slots(site, before, count=48):
    return EmhassInputs(site, before).slots(
        Measurement(before.end_minute, 0, np.nan, np.nan), count
    )


def forecast_file(folder, hours, values, **more):
    table = {"time": START + pd.to_timedelta(hours, "h"), "irradiance_w_m2": values, **more}
    pd.DataFrame(table).to_csv(folder / "weather.csv", index=False)
    return folder / "weather.csv"


def play(python, site, before, period):
    with closing(Emhass(python, site, SLOT_MIN, **best_settings(site))) as emhass:
        controller = EmhassController(emhass, site, before)
        trace = ClosedLoop(Case.prepare(site, before, period), controller).run()
    return controller, trace


@pytest.mark.parametrize("changed", ["load_w", "pv_w", "prices", "forecast"])
def test_it_sees_nothing_of_the_future(stand_in, tmp_path, changed):
    """Two runs diverge at 13:00, when tomorrow's prices and a new forecast are published too."""

    def asked(folder, factors):
        folder.mkdir()
        factor = dict.fromkeys(["load_w", "pv_w", "prices", "forecast"], 1) | factors
        hours = np.arange(-8 * 24, 48)
        prices = (0.3 + 0.1 * np.sin(hours)) * np.where(hours >= 24, factor["prices"], 1)
        old, new = hours, hours[hours >= 13]
        issued = START + pd.to_timedelta(np.repeat([-9 * 24, 13], [len(old), len(new)]), "h")
        sun = sunshine(500)(np.append(old, new) + 0.5) * np.where(
            issued > START, factor["forecast"], 1
        )
        site = SITE.replace(
            tariff={"prices": price_file(folder, START - pd.Timedelta(days=8), prices, 0.05, "1h")},
            pv={"forecast": forecast_file(folder, np.append(old, new), sun, issued=issued)},
        )
        world = series(
            lambda hour: 500 * np.where(hour >= 13, factor["load_w"], 1),
            lambda hour: sunshine(3000)(hour) * np.where(hour >= 13, factor["pv_w"], 1),
            hours=14,
        )
        play(stand_in.python(), site, *world)
        return stand_in.asked()

    one, other = asked(tmp_path / "one", {}), asked(tmp_path / "other", {changed: 0.5})
    # What is published at 13:00 is known at once, and what is measured a minute later.
    learnt = 26 if changed in ("prices", "forecast") else 27
    assert len(one) == 28
    assert one[:learnt] == other[:learnt]
    assert one[learnt] != other[learnt]


def test_demand_is_the_mean_of_a_fortnight_by_the_wall_clock():
    def load_w(hour):
        return daily(during(18, 19, 1, 0))(hour) * np.select(
            [hour < -336, hour < -168], [9000, 300], 100
        )

    # Sydney's clocks went back the day before.
    before, _ = series(load_w, clock=Clock.of_zone("Australia/Sydney"))
    assert first_slots(SITE, before).load_w.tolist() == [0] * 36 + [200] * 2 + [0] * 10


def test_a_time_of_day_that_was_never_measured_takes_the_mean():
    before, _ = series(daily(during(3, 4, np.nan, 500)))
    assert first_slots(SITE, before).load_w.tolist() == [500] * 48


def test_the_forecast_is_calibrated_by_time_of_day_and_its_holes_take_the_mean(tmp_path):
    hours = np.arange(-8 * 24, 14)
    sun = daily(during(8, 16, 400))(hours) * np.where(hours >= 0, 0.25, 1)
    site = SITE.replace(pv={"forecast": forecast_file(tmp_path, hours, sun)})
    shaded = daily(lambda hour: during(8, 12, 800)(hour) + during(12, 16, 2000)(hour))

    pv_w = first_slots(site, series(pv_w=shaded)[0]).pv_w
    assert pv_w[[12, 18, 26, 30]] == pytest.approx([0, 200, 500, 2000])


def test_unpublished_prices_are_the_median_of_the_days_before(tmp_path):
    by_day = np.array([0.2, 0.9, 0.3, 0.4, 7.0])[:, None] + np.arange(24) / 1000
    prices = price_file(tmp_path, START - pd.Timedelta(days=3), by_day.ravel(), 0.05, "1h")
    slots = first_slots(SITE.replace(tariff={"prices": prices}), series()[0], count=96)
    assert slots.buy[::2] == pytest.approx([*by_day[3], *(by_day[3] - 0.05)])


@pytest.mark.parametrize(
    ("battery_w", "grid_w", "band_w"),
    [
        (400, 0, (-inf, inf)),
        (-400, 1e-6, (-inf, inf)),
        (-2000, 2500, (-inf, -2000)),
        (0, 500, (-inf, 0)),
        (200, 300, (-inf, inf)),
        (2000, -1500, (2000, inf)),
        (0, -500, (0, inf)),
        (-200, -300, (-inf, inf)),
    ],
)
def test_only_a_trade_with_the_grid_closes_an_edge_of_the_band(battery_w, grid_w, band_w):
    assert band_of(Answer([battery_w], [grid_w], 0), has_stress_cost=False) == band_w


def test_a_plan_with_a_stress_cost_is_held_to_its_power():
    assert band_of(Answer([-200], [-300], 0), has_stress_cost=True) == (-200, inf)
    assert band_of(Answer([200], [300], 0), has_stress_cost=True) == (-inf, 200)


def test_its_wear_is_fitted_to_the_sites():
    keys = ("weight_battery_charge", "weight_battery_discharge", "battery_stress_cost")

    def fitted(model):
        settings = best_settings(SITE.replace(wear={"model": model, "calendar_life_years": 1000}))
        return [settings[key] for key in keys]

    nominal = Site().wear.nominal_cost_per_kwh
    assert fitted("none") == [0, 0, 0]
    assert fitted("fixed") == pytest.approx([nominal * 0.948, nominal / 0.948, 0], abs=1e-4)
    charge, discharge, stress = fitted("throughput")
    assert charge < discharge < nominal
    assert stress > 0


def test_an_inverter_that_cannot_follow_gets_the_last_minutes_load(stand_in):
    site = SITE.replace(inverter={"follows_load": False})
    _, trace = play(stand_in.python(), site, *series(during(6.25, 7, 800, 500), hours=7))
    assert (trace.band_low_w == trace.band_high_w).all()
    assert trace.battery_w[[0, 375, 376]] == pytest.approx([-1000, 500, 800])


def test_it_is_told_the_months_peak_so_far(stand_in):
    site = SITE.replace(tariff={"demand": {"price_per_kw": 4, "minutes": 15}})
    play(stand_in.python(), site, *series(during(0.5, 0.625, 2500, 500), hours=2))
    peaks_w = [
        each["current_period_peak"] / each["capacity_charge_window"][0] for each in stand_in.asked()
    ]
    assert peaks_w == pytest.approx([0, 1500, 2500, 2500], rel=0.04)


def test_a_failed_plan_falls_back_to_the_rule_and_is_counted(stand_in):
    before, period = series(pv_w=sunshine(2000))
    comparison = compare_with_emhass(
        Case.prepare(SITE, before, period), before, stand_in.python("fails")
    )
    assert comparison.emhass_plans == comparison.emhass_failed_plans == 48
    assert comparison.net_saving["self-consumption"] > 0.5
    assert comparison.net_saving["emhass"] == pytest.approx(
        comparison.net_saving["self-consumption"]
    )


def test_a_crash_is_reported_in_its_own_words(stand_in):
    with pytest.raises(InputError, match="MemoryError: too many variables"):
        play(stand_in.python("dies"), SITE, *series(hours=1))


@pytest.mark.parametrize("python", [sys.executable, "missing/python", "echo", "true"])
def test_a_python_without_emhass_is_refused(python):
    with pytest.raises(InputError, match="Give --emhass-python"):
        Emhass(Path(python), SITE, SLOT_MIN)


def test_the_task_prints_and_saves_both_savings(stand_in, tmp_path):
    (tmp_path / "site.toml").write_text('currency = "[b]<i>|"')
    options = ("--days", 1, "--site", tmp_path / "site.toml", "--out", tmp_path)
    printed = mrdp("bench", "--savings-only", "--emhass-python", stand_in.python(), *options).out

    saved = json.loads((tmp_path / "bench.json").read_text())
    comparison, markdown = saved["closed_loop"], (tmp_path / "bench.md").read_text()
    savings, bound = comparison["net_saving"], comparison["bound_net_saving"]
    rule = savings["self-consumption"]
    assert (saved["emulated_boards"], comparison["emhass_failed_plans"]) == ({}, 0)
    for name, label in ("stochastic", "stochastic"), ("emhass", "EMHASS 0.0"):
        share = (savings[name] - rule) / (bound - rule)
        assert comparison["share_of_gap"][name] == pytest.approx(share)
        assert f"{label} {savings[name]:.4f} {share:.0%}" in " ".join(printed.split())
        assert f"| {label} | {savings[name]:.4f} | {share:.0%} |" in markdown
    assert "Net saving, [b]<i>|" in printed
    assert r"Net saving, \[b\]\<i\>\| |" in markdown


def test_savings_alone_need_emhass():
    assert "give --emhass-python" in mrdp("bench", "--savings-only", status=2).err


@pytest.fixture
def real():
    if not (python := os.environ.get("MRDP_EMHASS_PYTHON")):
        pytest.skip("MRDP_EMHASS_PYTHON does not name a Python that has EMHASS")
    return Path(python)


def test_the_real_one_nearly_meets_the_bound_where_days_repeat(real):
    before, period = series(pv_w=sunshine(600))
    comparison = compare_with_emhass(Case.prepare(SITE, before, period), before, real)
    assert comparison.emhass_failed_plans == 0
    assert 0.95 < comparison.share_of_gap["emhass"] <= 1


def test_the_real_one_takes_a_reserve_a_shared_inverter_and_a_demand_charge(real):
    site = SITE.replace(
        battery={"reserve_kwh": 3},
        inverter={"max_ac_kw": 3, "can_curtail": True},
        tariff={"demand": {"price_per_kw": 4}},
    )
    controller, trace = play(real, site, *series(hours=5))
    free = play(real, site.replace(tariff={"demand": None}), *series(hours=5))[1]
    assert controller.failures == 0
    # The 19 dear hours need more than the 7 kWh above the reserve, so it fills up either way.
    assert trace.final_energy_wh == pytest.approx(10_000, rel=0.01)
    assert trace.grid_w.max() == pytest.approx(500 + 10_000 / 0.948 / 5, rel=0.01)
    assert free.grid_w.max() == pytest.approx(500 + 3000)
