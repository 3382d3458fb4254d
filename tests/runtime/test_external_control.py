"""A battery that the owner's automation drives, by the set-point that mrdp publishes."""

import pytest

from support.scripted_home import ScriptedHome

FOLLOW = (-4000, 4000)


def exported_wh(home, duration_s):
    """It follows the load meanwhile."""
    home.band, total_wh = FOLLOW, 0
    for _ in range(duration_s // 5):
        home.run(5)
        total_wh += max(0, -home.inverter.flows.grid_w) * 5 / 3600
    return total_wh


def test_watching_makes_no_test():
    home = ScriptedHome("mqtt").start(control=False)
    home.run(720)
    assert (home.status.mode, home.inverter.writes) == ("watching", 0)


def test_each_start_repeats_the_test_as_the_automation_can_change_unseen():
    home = ScriptedHome("mqtt")
    home.control(FOLLOW, 60)
    home.kill()
    home.start().run(5)
    assert home.status.mode == "checking"


def test_a_grid_sensor_with_the_other_sign_does_not_drain_the_battery():
    home = ScriptedHome("mqtt").start()
    home.inverter.faults.misread = lambda flows: flows._replace(grid_w=-flows.grid_w)
    assert exported_wh(home, 600) < 5
    assert home.status.mode == "let go"
    assert '"grid" to reversed' in home.problems


def test_a_grid_sensor_that_freezes_does_not_drain_the_battery():
    home = ScriptedHome("mqtt")
    home.control(FOLLOW, 60)
    home.inverter.faults.misread = lambda flows: flows._replace(grid_w=200)
    assert exported_wh(home, 420) < 100
    assert (home.status.mode, "meter" in home.problems) == ("let go", True)


@pytest.mark.parametrize(("after_s", "words"), [(0, "The test asked"), (300, "does not respond")])
def test_commands_that_are_not_carried_out_are_noticed(after_s, words):
    home = ScriptedHome("mqtt").start()
    home.band = (-2000, -2000)
    home.run(after_s)
    home.inverter.faults.ignores_commands = True
    home.run(400)
    assert (home.status.mode, words in home.problems) == ("let go", True)
