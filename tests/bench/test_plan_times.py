"""The solvers that are timed on the host solve the same problem, and are costed alike."""

from dataclasses import replace

import pytest

from mrdp.bench.boards import NON_CONVEX_TARIFFS, with_tariff
from mrdp.bench.lp import is_linear, keys_left_out
from mrdp.bench.plan_times import controller_plans, emhass_plans, forecast_day, highs_plans
from mrdp.data.period import choose_period
from mrdp.data.synthetic import synthetic_house
from mrdp.pricing.billing import settle
from mrdp.simulation.bound import bound_net_saving, bound_of
from mrdp.simulation.case import Case
from mrdp.site import Site

# The fixed wear model has few pieces, which keeps the linear program small.
SITE = Site().replace(wear={"model": "fixed"})
RULES = {"max_export_kw": 0.5, "allow_grid_charging": False, "allow_battery_export": False}


@pytest.fixture(scope="module")
def day():
    return forecast_day(Case.prepare(SITE, *choose_period(synthetic_house("26"), "2014-05-01", 1)))


@pytest.mark.parametrize("grid", [{}, RULES], ids=["free", "ruled"])
def test_highs_reaches_the_bound_and_dp_comes_close(day, grid):
    day = replace(day, site=SITE.replace(grid=grid))
    load_w, pv_w = day.period.load_w, day.period.pv_w
    no_battery = settle(day.site, load_w, pv_w, 0 * load_w, *day.prices).bill_no_battery
    least = no_battery - bound_net_saving(day.site, load_w, pv_w, *day.prices)
    (highs,) = highs_plans(day)
    core = next(controller_plans(day, "dp"))
    assert least < no_battery - 0.1
    assert highs.cost == pytest.approx(least, abs=0.01)
    assert core.cost == pytest.approx(highs.cost, abs=0.02)


def test_non_convex_prices_make_no_linear_program(day):
    assert is_linear(day)
    assert not any(is_linear(with_tariff(day, name)) for name in NON_CONVEX_TARIFFS)


def test_both_kernels_play_the_same_day_and_the_reference_copies_its_cost(day):
    merge, exhaustive, reference = controller_plans(day, "mrdp")
    assert exhaustive.cost == merge.cost
    assert [plan.is_cost_borrowed for plan in (merge, exhaustive, reference)] == [0, 0, 1]


def test_emhass_is_timed_twice_in_one_process_for_each_step(day, stand_in):
    plans = list(emhass_plans(day, stand_in.python()))
    assert [len(problem["buy"]) for problem in stand_in.asked()] == [48, 48, 1440, 1440]
    assert [plan.solver for plan in plans] == ["EMHASS 0.0", "EMHASS 0.0, solved again"] * 2


def test_highs_keeps_the_reserve_and_names_the_keys_that_it_leaves_out(day):
    site = SITE.replace(battery={"reserve_kwh": 1}, wear={"model": "none"})
    day = replace(day, site=site)
    (highs,) = highs_plans(day)
    idle = settle(site, day.period.load_w, day.period.pv_w, 0 * day.period.pv_w, *day.prices)
    assert highs.cost == pytest.approx(idle.bill - bound_of(day), abs=1e-4)
    assert keys_left_out(site) == []
    hybrid = SITE.replace(inverter={"max_ac_kw": 5}, tariff={"demand": {"price_per_kw": 4}})
    assert keys_left_out(hybrid) == ["tariff.demand", "max_ac_kw"]
