"""The reference model, run as a controller and used to check another controller's commands."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.data import PriceRows
from mrdp.forecast_model import untrained
from mrdp.provision.horizon import choose_stages
from mrdp.reference import Reference
from mrdp.reference.check import forecast_excess, regret_limit
from mrdp.simulation.checker import reference_for
from mrdp.simulation.loop import ClosedLoop
from mrdp.site import Site
from support.agreement import SPRING, case_of

PAPER = Site()
EVENING = SPRING + 19 * 60

planners = pytest.mark.parametrize("controller", ["stochastic", "mrdp"])


def steady(controller, site=PAPER):
    """A home that always draws 500 W."""
    load_w, stages = np.full(3 * DAY_MIN, 500.0), choose_stages(site, controller)
    first_minute = SPRING - 2 * DAY_MIN
    return Reference(
        site, untrained(), Clock(), controller, stages, first_minute, load_w, 0 * load_w
    )


def regret_of(reference, energy_wh, low_w, high_w):
    columns = (np.array([float(value)]) for value in (energy_wh, low_w, high_w))
    return reference.regret(np.array([EVENING]), *columns)[0]


def test_a_steady_load_is_forecast_to_stay():
    load_w, pv_w = steady("mrdp").forecast(np.array([SPRING, EVENING]))
    np.testing.assert_allclose(load_w, np.full((2, DAY_MIN), 500))
    assert not pv_w.any()


@pytest.mark.parametrize("controller", ["stochastic", "mrdp", "self-consumption"])
def test_its_own_closed_loop_has_no_regret_even_after_pickling(controller):
    case = case_of(PAPER, EVENING, 20)
    reference = reference_for(case, controller)
    trace = ClosedLoop(case, reference).run()
    copy = pickle.loads(pickle.dumps(reference))
    regret = copy.regret(trace.minutes, trace.energy_wh, trace.band_low_w, trace.band_high_w)
    assert regret.max() < regret_limit(PAPER) / 10
    assert trace.final_energy_wh < trace.energy_wh[0]


@planners
def test_changing_the_future_changes_no_decision(controller):
    case = case_of(PAPER, EVENING, 60)
    load_w = np.where(case.period.minutes >= EVENING + 30, 0, case.period.load_w)
    changed = replace(case, period=replace(case.period, load_w=load_w))
    bands, changed_bands = (
        np.array(reference_for(one, controller).decide(case.period.minutes, np.full(60, 1800.0)))
        for one in (case, changed)
    )
    np.testing.assert_array_equal(bands[:, :31], changed_bands[:, :31])
    assert (bands[:, 31:] != changed_bands[:, 31:]).any()


def test_regret_is_the_money_that_a_command_loses():
    site = PAPER.replace(wear={"model": "none"}, tariff={"import": 0.4, "export": 0.0})
    # A level exported for nothing would have met the load later, at 0.40.
    level_kwh, level_w = 0.948 / 512, 60_000 * 0.948 / 512
    five, six = (regret_of(steady("mrdp", site), 1000, *[round(n * level_w)] * 2) for n in (5, 6))
    assert six - five == pytest.approx(0.4 * level_kwh, rel=0.1)


def test_an_edge_that_no_scenario_reaches_still_counts():
    reference = steady("stochastic")
    _, (high_w,) = reference.decide(np.array([EVENING]), np.array([1800.0]))
    assert high_w > 1000
    assert regret_of(reference, 1800, 0, 600) > 10 * regret_limit(PAPER)


@pytest.mark.parametrize(
    ("controller", "changes", "energy_wh", "band_w"),
    [
        pytest.param("stochastic", {}, 1000, (0, 3800), id="past the rate limit"),
        pytest.param("stochastic", {}, 301, (0, 60), id="past the range"),
        pytest.param("stochastic", {}, 0, (-600, -520), id="recovers too slowly"),
        pytest.param("stochastic", {}, 1000, (200, 100), id="crossed edges"),
        pytest.param("stochastic", {"inverter": {"follows_load": False}}, 1000, (0, 1), id="band"),
        pytest.param("mrdp", {}, 1000, (0, 111), id="a band for a set-point"),
        pytest.param("mrdp", {}, 1000, (50, 50), id="no whole action"),
        pytest.param("mrdp", {}, 290, (0, 0), id="rests below the range"),
        pytest.param("self-consumption", {}, 1000, (-4219, 3780), id="not the widest band"),
    ],
)
def test_an_impossible_command_has_infinite_regret(controller, changes, energy_wh, band_w):
    assert regret_of(steady(controller, PAPER.replace(**changes)), energy_wh, *band_w) == np.inf


def test_with_no_whole_action_allowed_the_nearest_power_is_expected():
    site = PAPER.replace(battery={"max_charge_kw": 0.2})
    assert regret_of(steady("mrdp", site), 0, -210, -210) == 0
    assert regret_of(steady("mrdp", site), 0, -124, -124) == np.inf


def test_the_regret_limit_grows_with_prices_above_one():
    assert regret_limit(PAPER) == 0.00005
    assert regret_limit(PAPER.replace(tariff={"import": 40})) == pytest.approx(0.002)


def test_a_spike_widens_the_regret_limit_only_while_it_is_near():
    minutes = SPRING + 60 * np.arange(14 * 24)
    buy = np.where(minutes == SPRING + 5 * DAY_MIN, 15.0, 0.3)
    site = PAPER.replace(tariff={"prices": PriceRows(minutes, False, 60, buy, 0 * buy)})
    limits = steady("stochastic", site).regret_limits(SPRING + DAY_MIN * np.array([0, 5]))
    assert limits == pytest.approx([0.00005, 15 * 0.00005])


def test_a_forecast_may_differ_by_5_watts_or_half_a_percent():
    expected_w = np.array([100.0, 4000])
    assert forecast_excess(expected_w, np.array([95.0, 4020])) == 0
    assert forecast_excess(expected_w, np.array([93.0, 4000])) == 2
    assert forecast_excess(expected_w, np.array([100.0, 4023])) == 3
