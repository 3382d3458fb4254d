"""`simulate` holds the plant to what the site's inverter can be told."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.control import Command
from mrdp.data.synthetic import synthetic_house
from mrdp.demo.home import SITE
from mrdp.simulation.capabilities import InverterCapabilities
from mrdp.simulation.case import Case
from mrdp.simulation.simulate import RULE, core_loop
from mrdp.site import Site
from support.input_faults import FLAGS
from support.inverters import CONTROLLED
from support.live_home import LiveHome


@pytest.fixture(scope="module")
def run():
    house = synthetic_house("demo")
    start = house.start_minute + 14 * DAY_MIN
    periods = house.between(0, start), house.between(start, start + 2 * DAY_MIN)
    site = Site().replace(**SITE).replace(timezone=None)

    def run(controller="stochastic", **inverter):
        return core_loop(Case.prepare(site.replace(inverter=inverter), *periods), controller).run()

    return run


def test_an_inverter_that_takes_any_band_changes_nothing(run):
    assert np.array_equal(run(model="fronius-gen24").battery_w, run().battery_w)


@pytest.mark.parametrize("model", ["sungrow", "sunspec"])
def test_a_write_budget_costs_some_of_the_lead_over_the_rule_and_says_so(run, model):
    write_limited = run(model=model)
    savings = [trace.ledger().net_saving for trace in (run(RULE), write_limited, run())]
    assert savings[0] < savings[1] < savings[2]
    assert "16 changes a day" in " ".join(write_limited.case.notes)


@pytest.mark.parametrize("model", ["sungrow", "sunspec"])
def test_a_battery_that_the_write_limiter_keeps_still_is_not_taken_for_a_frozen_gauge(model):
    trace = LiveHome(model, None, start="2026-02-09 00:00", days=7).predicted()
    assert not (trace.flags & FLAGS["BAD_ENERGY"]).any()


def test_the_rule_is_not_write_limited(run):
    assert np.array_equal(run(RULE, model="sungrow").battery_w, run(RULE).battery_w)


def test_a_profile_that_cannot_force_a_charge_never_charges_from_the_grid(run, tmp_path):
    (tmp_path / "own.toml").write_text('extends = "sma"\ncontrol.charge = {}')
    for model, does in (("sma", True), (str(tmp_path / "own.toml"), False)):
        trace = run(model=model)
        surplus_w = (trace.case.period.pv_w - trace.case.period.load_w).clip(0)
        assert (-trace.battery_w > surplus_w + 1).any() == does


def test_no_profile_curtails(run):
    case = run(model="sma", can_curtail=True).case
    assert not case.site.inverter.can_curtail
    assert "can_curtail is left out" in " ".join(case.notes)


@pytest.mark.parametrize("model", CONTROLLED)
def test_an_inverter_is_left_out_of_the_loop_only_if_it_changes_no_band(model):
    capabilities = InverterCapabilities(Site().replace(inverter={"model": model}))
    edges_w = np.sort(np.random.default_rng(0).uniform(-3000, 3000, (200, 2)))
    commands = [Command(*band) for band in edges_w.tolist()]
    held = [
        capabilities.carried_out(c, 25_000_000 + n, 1000, 300, 0) for n, c in enumerate(commands)
    ]
    assert capabilities.changes_bands == (held != commands)
