"""The plant beside bslib's model of a storage system that HTW Berlin measured."""

from dataclasses import replace
from math import sqrt
from pathlib import Path

import numpy as np
import pytest
from bslib.bslib import ACBatMod

from mrdp.control import Command
from mrdp.data.period import choose_period
from mrdp.data.synthetic import synthetic_house
from mrdp.pricing.billing import settle
from mrdp.simulation.case import Case
from mrdp.simulation.loop import ClosedLoop
from mrdp.simulation.simulate import core_loop
from mrdp.site import load_site

SITE = load_site(Path(__file__).parents[2] / "examples/sites/measured.toml")
FLAT = SITE.replace(battery={"standby_w": 0, "efficiency_curve": []})


def measured_run(trace):
    """The measured system's AC power and stored energy under the trace's commands."""
    system, battery, period = ACBatMod("S2"), trace.case.site.battery, trace.case.period
    wanted_w = np.clip(period.load_w - period.pv_w, trace.band_low_w, trace.band_high_w)
    charge, rows = battery.initial_kwh / battery.capacity_kwh, []
    for power_w in wanted_w.tolist():
        result = system.simulate(p_load=-power_w, soc=charge, dt=60)
        rows.append((-result.p_bs, 1000 * charge * battery.capacity_kwh))
        charge = result.soc
    return np.array(rows).T


class Replay:
    def __init__(self, trace):
        self._commands = map(Command, trace.band_low_w, trace.band_high_w)

    def step(self, _):
        return next(self._commands)


def errors(trace):
    """In the bill's saving and the energy lost, as shares, and in the stored energy, in Wh."""
    case = trace.case
    battery_w, energy_wh = measured_run(trace)
    ledger = settle(case.site, case.period.load_w, case.period.pv_w, battery_w, *case.prices)
    lost_wh, our_lost_wh = (
        stored_wh[0] - stored_wh[-1] - power_w[:-1].sum() / 60
        for power_w, stored_wh in ((battery_w, energy_wh), (trace.battery_w, trace.energy_wh))
    )
    return (
        trace.ledger().net_saving / ledger.net_saving - 1,
        our_lost_wh / lost_wh - 1,
        sqrt(np.mean((trace.energy_wh - energy_wh) ** 2)),
    )


@pytest.mark.parametrize("controller", ["self-consumption", "mrdp"])
def test_the_same_commands_give_the_same_saving_losses_and_charge(controller):
    case = Case.prepare(SITE, *choose_period(synthetic_house("26"), "2014-05-01", 7))
    trace = core_loop(case, controller).run()
    saving, lost, stored_wh = errors(trace)
    assert abs(saving) < 0.004
    assert abs(lost) < 0.05
    assert stored_wh < 20

    flat_saving, flat_lost, _ = errors(ClosedLoop(replace(case, site=FLAT), Replay(trace)).run())
    assert flat_saving > 0.005
    assert flat_lost < -0.05
