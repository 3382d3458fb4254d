"""While mrdp only watches, the battery ignores its commands, and that is no fault of the gauge."""

import pytest

from mrdp.live.planner.serial_target import SerialTarget
from support.board_home import BoardHome
from support.input_faults import FLAGS
from support.live_home import LiveHome

# The battery soon empties and stays empty, through the cheap hours in which mrdp would charge it.
START = "2026-01-14 01:00"
NIGHT_S = 4 * 3600


@pytest.mark.parametrize("is_serial", [False, True])
def test_a_watched_homes_still_gauge_is_not_called_frozen(tmp_path, is_serial):
    target = SerialTarget("native", None) if is_serial else None
    with LiveHome("kostal", tmp_path, start=START) as home:
        home.start(control=False, plans_ahead=is_serial, target=target).run(NIGHT_S)
        command = home.service._planner.command
        assert command.high_w < -500
        assert abs(home.inverter.flows.battery_w) < 50
        assert not command.flags & FLAGS["BAD_ENERGY"]
        assert len(home.status.plan) == 48 * is_serial
    if target:
        target.close()


def test_nor_is_it_on_a_board(tmp_path):
    with BoardHome("kostal", tmp_path, idle_ms=0, start=START) as home:
        home.install(control=False).start().run(NIGHT_S)
        home.stop()
        assert abs(home.inverter.flows.battery_w) < 50
        assert home.info().controller["bad_energy"] == 0
