"""Each profile reads its simulated inverter, over each kind of wire."""

from functools import partial

import numpy as np
import pytest

from mrdp.demo import Fronius, SunSpec
from support.input_faults import FLAGS
from support.inverters import CONTROLLED, WATCHED, Kostal
from support.live_home import LiveHome

VARIANTS = {
    **{model: (model, None, {}) for model in CONTROLLED | WATCHED},
    "fronius with floats": ("fronius-gen24", partial(Fronius, floats=True), {}),
    "fronius with three strings": ("fronius-gen24", partial(Fronius, strings=3), {}),
    "sunspec at 0": ("sunspec", partial(SunSpec, base=0), {}),
    "sunspec at 50000": ("sunspec", partial(SunSpec, base=50000), {}),
    "kostal high first": ("kostal", partial(Kostal, low_first=False), {"word_order": "high"}),
}
POWERS_W = {"importing": (7300, 0), "discharging": (2600, 900), "exporting": (400, 9000)}


@pytest.mark.parametrize("powers_w", POWERS_W.values(), ids=POWERS_W)
@pytest.mark.parametrize(("model", "build", "keys"), VARIANTS.values(), ids=VARIANTS)
def test_watching_shows_the_ac_flows_and_writes_nothing(model, build, keys, powers_w, tmp_path):
    keys = {"inverter": keys, "battery": {"initial_kwh": 6}}
    with LiveHome(model, tmp_path, build=build, powers_w=powers_w, **keys) as home:
        home.start(control=False, history=None).run(150)
        shown, true = home.status.flows, home.inverter.flows
        assert (home.status.mode, home.problems) == ("watching", "")
        for name in ("load_w", "pv_w", "battery_w", "grid_w"):
            assert getattr(shown, name) == pytest.approx(getattr(true, name), abs=10), name
        assert shown.soc_percent == pytest.approx(home.house.soc_percent, abs=0.6)
        home.stop()
    assert home.inverter.writes == 0


@pytest.mark.parametrize("framing", ["tcp", "rtu-over-tcp", "rtu"])
def test_a_charge_is_driven_over(framing, tmp_path):
    with LiveHome("sungrow", tmp_path, framing=framing, inverter={"poll_s": 15}) as home:
        home.start_charging()
        home.wire.exception = 6
        home.run(15)
        home.wire.exception, home.wire.lose_replies = 0, 1
        home.run(300)
        assert home.status.mode == "controlling"
        assert home.inverter.flows.battery_w < -500
        home.stop()
        assert not home.inverter.held


def test_a_watched_battery_that_stays_empty_is_not_taken_for_a_frozen_gauge(tmp_path):
    """The controller would charge it from the grid all the while."""
    load_w = 3000 + 40 * (np.arange(1440) % 3)
    with LiveHome("sma", tmp_path, powers_w=(load_w, 0)) as home:
        home.start(control=False).run(120)
        commands = []
        for _ in range(55):
            home.run(60)
            commands.append(home.service._planner.command)
    assert sum(min(0, command.high_w) for command in commands) / 60 < -1000
    assert not any(command.flags & FLAGS["BAD_ENERGY"] for command in commands)
