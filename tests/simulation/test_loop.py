"""The closed loop hands the plant its prices, and the ledger its clock."""

from math import inf
from pathlib import Path

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.control import Command
from mrdp.data.period import choose_period
from mrdp.data.synthetic import synthetic_house
from mrdp.device.core import Core
from mrdp.progress import silent
from mrdp.simulation.bound import bound_of
from mrdp.simulation.case import Case
from mrdp.simulation.loop import ClosedLoop
from mrdp.simulation.simulate import Run, core_loop
from mrdp.site import load_site
from support.weather import with_forecast

SITES = Path(__file__).parents[2] / "examples/sites"
HYBRID = load_site(SITES / "hybrid.toml")


class Listener:
    def __init__(self):
        self.pv_w = []

    def step(self, measurement):
        self.pv_w.append(measurement.pv_w)
        return Command(0, inf)


@pytest.fixture(scope="module")
def case():
    site = HYBRID.replace(battery={"standby_w": 15})
    return Case.prepare(site, *choose_period(synthetic_house("26"), "2014-04-30", 2))


def test_pv_is_held_back_but_the_controller_is_told_all_of_it(case):
    listener = Listener()
    trace = ClosedLoop(case, listener).run()
    is_negative = case.prices[1] < 0
    assert (case.period.pv_w - case.period.load_w)[is_negative].max() > 100
    assert trace.grid_w[is_negative].min() == pytest.approx(0, abs=1e-9)
    assert listener.pv_w[1:] == case.period.pv_w[:-1].tolist()


def test_the_bill_is_the_traces_grid_power_and_its_monthly_peaks(case):
    trace = ClosedLoop(case, Listener()).run()
    ledger, grid_kw = trace.ledger(), trace.grid_w / 1000
    peaks_kw = grid_kw.clip(0).reshape(2, -1, 15).mean(axis=2).max(axis=1)
    energy_cost = grid_kw @ np.where(grid_kw > 0, *case.prices) / 60
    assert ledger.bill == pytest.approx(energy_cost + 4 * peaks_kw @ [1 / 30, 1 / 31])
    assert ledger.net_saving < bound_of(case)
    assert any("3.33% of 2014-04 and 3.23% of 2014-05" in note for note in case.notes)


def test_a_run_that_stops_at_once_costs_nothing(case):
    assert ClosedLoop(case, Listener()).trace().ledger().bill == 0


@pytest.mark.parametrize(("controller", "history_days"), [("stochastic", 3), ("mrdp", 0)])
@pytest.mark.parametrize("name", ["paper", "hybrid", "measured", "dynamic"])
def test_minutes_that_run_in_c_are_those_that_python_steps_through(name, controller, history_days):
    before, period = choose_period(synthetic_house("26"), "2013-07-09", 2)
    before = before.between(before.end_minute - history_days * DAY_MIN, before.end_minute)
    case = Case.prepare(load_site(SITES / f"{name}.toml"), before, period)
    case = with_forecast(case) if name == "hybrid" else case
    quick, stepped = (Run(case, Core(), case.tables(controller), 1000, silent) for _ in range(2))
    quick.run("", silent)
    list(stepped.steps("", silent))
    np.testing.assert_equal(*(vars(run.loop.trace()) | {"case": 0} for run in (quick, stepped)))
    assert quick.forecasts
    np.testing.assert_equal(quick.forecasts, stepped.forecasts)


def test_our_controller_is_not_stepped_from_python(case, monkeypatch):
    monkeypatch.delattr(Core, "step")
    assert len(core_loop(case, "stochastic").run()) == len(case.period)
