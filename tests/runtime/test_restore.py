"""Restoring the inverter when the first tries fail, and what is said meanwhile."""

import pytest

from mrdp.runtime.drivers.interface import NoConnectionError
from mrdp.runtime.write_limiter import WRITES_A_DAY
from support.live_home import settings
from support.scripted_home import ScriptedHome

CHARGE = (-2000, -2000)


def paused_with_writes_left(left):
    """A Victron, whose mode never lapses."""
    home = ScriptedHome("victron", inverter={"poll_s": 5})
    home.control(CHARGE, 60)
    while home.state.budget.used("mode") < WRITES_A_DAY - left:
        home.state.budget.spend("mode")
    home.loop.supervisor.is_paused = True
    return home


@pytest.mark.parametrize("left", [1, 5])
def test_lost_writes_spend_no_budget_and_delay_no_release(left):
    home = paused_with_writes_left(left)
    home.wire.loses_writes = True
    home.run(900)
    assert home.inverter.held
    assert "not back yet" in home.problems
    home.wire.loses_writes = False
    assert home.run_until(lambda: not home.inverter.held, 60) <= 5
    assert home.state.budget.used("mode") == WRITES_A_DAY - left + 1


def test_with_the_budget_spent_a_release_is_still_tried_once_an_hour():
    home = paused_with_writes_left(1)
    home.inverter.faults.drops_writes = True
    home.run(2.5 * 3600)
    assert home.state.budget.used("mode") == WRITES_A_DAY + 2
    home.inverter.faults.drops_writes = False
    home.run_until(lambda: not home.inverter.held, 3600)


def test_a_wait_to_retry_does_not_delay_the_release_of_a_later_command():
    home = paused_with_writes_left(15)
    home.inverter.faults.drops_writes = True
    home.run(20)
    home.inverter.faults.drops_writes = home.loop.supervisor.is_paused = False
    home.run(10)
    home.loop.supervisor.is_paused = True
    home.run(5)
    assert not home.inverter.held


def test_a_stop_outlasts_a_dropout_of_some_seconds():
    home = ScriptedHome("fronius-gen24")
    owners = settings(home.inverter)
    home.control(CHARGE, 60)
    home.wire.offline, back_s = True, home.timer.steady_s() + 8

    def sleep(duration_s):
        home.timer.sleep(duration_s)
        home.wire.offline = home.timer.steady_s() < back_s

    assert home.loop.restore(sleep)
    assert settings(home.inverter) == owners


def test_nothing_is_commanded_until_what_the_last_run_left_is_undone():
    home = ScriptedHome("sunspec")
    home.control(CHARGE)
    home.kill()
    home.wire.loses_writes = True
    home.start()
    for _ in range(40):
        home.run(5)
        assert home.status.mode == "let go"
    assert "not back yet" in home.problems
    assert "takes no commands" not in home.problems


def test_a_fronius_that_cannot_be_connected_to_is_polled_on():
    def refuse(*_):
        raise NoConnectionError("no connection")

    home = ScriptedHome("fronius-gen24")
    home.control(CHARGE, 60)
    home.bus.read = refuse
    home.run(60)
    del home.bus.read
    home.run(5)
    assert home.status.mode == "controlling"


@pytest.mark.parametrize("model", ["kostal", "mqtt"])
def test_a_command_that_can_only_lapse_is_not_said_to_be_over_until_it_has(model):
    home = ScriptedHome(model)
    home.control(CHARGE, 60)
    home.wire.offline = model == "mqtt"
    home.timer.sleep(5)
    home.loop.supervisor.is_paused, restorer = True, home.loop.supervisor.restorer
    home.run(10)
    assert restorer.may_be_forced(home.timer.steady_s())
    assert home.loop.restore(home.timer.sleep) == (model == "kostal")
    home.run(120)
    assert not restorer.may_be_forced(home.timer.steady_s())


@pytest.mark.parametrize("model", ["fronius-gen24", "sunspec", "sma", "sungrow", "victron", "mqtt"])
def test_any_other_is_known_to_be_over_at_once(model):
    home = ScriptedHome(model)
    home.control(CHARGE)
    assert home.loop.restore(home.timer.sleep)
    assert not home.loop.supervisor.restorer.may_be_forced(home.timer.steady_s())


def test_a_release_beyond_the_budget_does_not_need_the_time_of_day():
    home = paused_with_writes_left(1)
    home.kill()
    home.timer.error_s, home.inverter.faults.drops_writes = -home.timer.utc_s(), True
    home.start().run(600)
    assert home.state.budget.used("mode") == WRITES_A_DAY
    home.inverter.faults.drops_writes = False
    home.run_until(lambda: not home.inverter.held, 3600)
