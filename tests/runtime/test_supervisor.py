"""When the supervisor takes control and lets go, on every driver."""

import re
from functools import partial
from itertools import pairwise

import pytest

from mrdp.provision.runtime_config import poll_interval_s
from mrdp.runtime.drivers.interface import BatteryCommand
from mrdp.runtime.outage import RETURN_S
from mrdp.runtime.supervisor import TRANSITIONS
from support.command_line import CHECKOUT
from support.inverters import DRIVERS, AutomatedInverter
from support.live_home import settings
from support.scripted_home import ScriptedHome

every_driver = pytest.mark.parametrize("model", DRIVERS)
HOLD, CHARGE = (0, 0), (-2000, -2000)


def modes_over(home, duration_s):
    poll_s = poll_interval_s(home.site, control=True)
    return [home.run(poll_s) or home.status.mode for _ in range(0, duration_s, poll_s)]


def is_released(home):
    """A Kostal's set-point cannot be withdrawn, only left to lapse."""
    home.run(60 if home.model == "kostal" else 0)
    return not home.inverter.held


def test_the_diagram_in_the_docs_has_exactly_its_transitions():
    page = (CHECKOUT / "docs/design/supervisor.md").read_text(encoding="utf-8")
    drawn = re.findall(r"^ +(\w+) --> (\w+): (.+)$", page, re.MULTILINE)
    assert {(old.replace("_", " "), new.replace("_", " "), event) for old, new, event in drawn} == {
        (old, new, event) for old, events in TRANSITIONS.items() for event, new in events.items()
    }


@every_driver
def test_watching_writes_nothing(model):
    home = ScriptedHome(model).start(control=False)
    home.band = CHARGE
    assert set(modes_over(home, 300)) == {"watching"}
    assert home.loop.restore(home.timer.sleep)
    assert home.inverter.writes == 0


@every_driver
def test_a_pause_releases_at_the_next_poll_and_control_resumes_after_it(model):
    home = ScriptedHome(model)
    home.control(CHARGE)
    home.loop.supervisor.is_paused = True
    assert modes_over(home, 5) == ["paused"]
    assert is_released(home)
    assert set(modes_over(home, 300)) == {"paused"}
    assert not home.inverter.held
    home.loop.supervisor.is_paused = False
    assert home.control(CHARGE).battery_w < -1900


@every_driver
def test_a_minute_with_no_plan_releases(model):
    home = ScriptedHome(model)
    home.control(CHARGE)
    home.band = None
    assert modes_over(home, 65)[-1] == "let go"
    assert is_released(home)
    assert home.problems == "There is no plan."


@every_driver
def test_with_no_grid_it_lets_go_at_the_next_poll_and_stays_so(model):
    home = ScriptedHome(model)
    home.control(HOLD)
    assert home.inverter.held
    home.inverter.faults.power_cut = True
    home.timer.sleep(1)
    home.run(4)
    assert (home.status.mode, "grid is down" in home.problems) == ("let go", True)
    assert is_released(home)
    assert set(modes_over(home, 1800)) == {"let go"}
    assert home.inverter.flows.battery_w > 500
    for back_s in (RETURN_S - 60, RETURN_S - 10):  # The first time, it fails again.
        home.inverter.faults.power_cut = True
        home.run(10)
        home.inverter.faults.power_cut = False
        assert set(modes_over(home, back_s)) == {"let go"}
    assert modes_over(home, 30)[-1] == "controlling"


@pytest.mark.parametrize("model", ["fronius-gen24", "mqtt"])
def test_time_without_readings_does_not_count_toward_the_grids_return(model):
    home = ScriptedHome(model)
    home.control(HOLD)
    home.inverter.faults.power_cut = True
    home.run(10)
    home.inverter.faults.power_cut = False
    home.run(10)
    home.wire.offline = True
    home.run(900)
    home.wire.offline = False
    assert set(modes_over(home, RETURN_S - 90)) == {"let go"}


def test_the_release_does_not_wait_for_the_planner():
    home, held = ScriptedHome("fronius-gen24"), []
    home.control(HOLD)
    home.run(-home.timer.utc_s() % 60)
    decide, home.inverter.faults.power_cut = home.decide, True
    home.decide = lambda *inputs: held.append(home.inverter.held) or decide(*inputs)
    home.run(5)
    assert held == [False]


def test_the_wait_after_a_fault_doubles_up_to_six_hours():
    home = ScriptedHome("sma", inverter={"poll_s": 30}, days=1.2)
    home.control(CHARGE, 60)
    home.inverter.faults.stuck, retries_s = True, []
    for _ in range(8):
        home.run_until(lambda: home.status.mode == "let go", 400)
        assert not home.inverter.held
        retries_s.append(home.run_until(lambda: home.status.mode == "controlling", 22_000))
    assert retries_s == pytest.approx([600, 1200, 2400, 4800, 9600, 19200, 21600, 21600], abs=30)


@pytest.mark.parametrize("model", ["fronius-gen24", "sma", "kostal", "victron"])
def test_writes_that_keep_failing_are_a_fault_and_a_single_one_is_not(model):
    home = ScriptedHome(model)
    home.control(CHARGE)
    for _ in range(4):
        home.wire.lose_write_replies = 1
        assert set(modes_over(home, 90)) == {"controlling"}
    home.wire.loses_writes = True
    home.run_until(lambda: home.status.mode == "let go", 90)
    assert "takes no commands" in home.problems


@pytest.mark.parametrize("away_s", [24, 50, 140])
def test_on_weak_wifi_it_carries_on_and_names_the_link(away_s):
    home, modes, problems = ScriptedHome("fronius-gen24", battery={"initial_kwh": 9}), [], set()
    home.control(HOLD)
    for _ in range(20):
        for is_away, duration_s in ((True, away_s), (False, 156)):
            home.wire.mute = is_away
            for _ in range(round(duration_s / 5)):
                modes += modes_over(home, 5)
                problems.add(home.problems)
    assert "check its Wi-Fi or cable" in " ".join(problems)
    assert not re.search("nother controller|next try", " ".join(problems))
    assert modes.count("controlling") > (0.9 if away_s == 24 else 0.1) * len(modes)


def test_a_fronius_that_hears_but_cannot_answer_is_left_to_its_time_out():
    home = ScriptedHome("fronius-gen24")
    home.control(CHARGE)
    home.wire.lose_replies = 10_000
    assert home.run_until(lambda: not home.inverter.held, 180) > 120
    assert "stopped polling" in home.problems


@pytest.mark.parametrize("model", ["fronius-gen24", "sunspec"])
def test_a_controller_on_another_computer_is_left_alone(model):
    first = ScriptedHome(model)
    owners = settings(first.inverter)
    first.control(CHARGE)
    second = ScriptedHome(model)
    second.inverter, second.wire, second.timer = first.inverter, first.wire, first.timer
    second.start()
    for _ in range(200):
        second.poll()
        first.run(5)
    assert (first.status.mode, second.status.mode) == ("controlling", "let go")
    assert ("no record of" in second.problems, second.state.record["saved"]) == (True, {})
    assert first.loop.restore(first.timer.sleep)
    assert settings(first.inverter) == owners


def test_a_command_that_something_else_renews_costs_one_silence_an_hour():
    first, second, read = ScriptedHome("fronius-gen24"), ScriptedHome("fronius-gen24"), []
    first.control(HOLD)
    second.inverter, second.wire, second.timer = first.inverter, first.wire, first.timer
    second.start(control=False)
    for _ in range(1400):
        second.poll()
        first.run(5)
        read.append(bool(second.loop.validator.sample))
    assert sum(was and not now for was, now in pairwise(read)) == 2


@pytest.mark.parametrize("offset_s", [0, 63, 130, 299])
def test_readings_that_refresh_every_five_minutes_pass_the_test_and_are_controlled(offset_s):
    home = ScriptedHome("mqtt", build=partial(AutomatedInverter, refresh_s=300))
    home.timer.sleep(1)
    home.timer.sleep(offset_s)
    home.band = CHARGE
    assert "let go" not in modes_over(home.start(), 1800)
    for band in (HOLD, CHARGE, HOLD):
        home.band = band
        assert set(modes_over(home, 670)) == {"controlling"}


def test_slow_readings_do_not_hide_an_inverter_that_ignores_the_test():
    home = ScriptedHome("mqtt", build=partial(AutomatedInverter, refresh_s=300)).start()
    home.inverter.faults.ignores_commands = True
    home.run_until(lambda: "The test asked" in home.problems, 750)


def test_a_broker_that_is_away_is_a_problem_and_no_fault():
    home = ScriptedHome("mqtt")
    home.control(CHARGE)
    home.wire.offline = True
    assert modes_over(home, 25)[-1] == "let go"
    assert "cannot reach the MQTT broker" in home.problems
    home.wire.offline = False
    assert modes_over(home, 10)[-1] == "controlling"


@pytest.mark.parametrize("error_s", [-29 * 86400, 2 * 86400])
def test_a_clock_that_was_wrong_for_a_while_does_not_refill_the_write_budget(error_s):
    home = ScriptedHome("sungrow")
    home.control(CHARGE)
    for home.timer.error_s in (error_s, 0):
        used, changes = home.state.budget.used(), len(home.state.record["changes"])
        home.run(4500)
        assert home.status.mode == "controlling"
        assert home.state.budget.used() > used
        assert len(home.state.record["changes"]) > changes


def test_the_wait_after_a_fault_starts_afresh_after_six_good_hours():
    home = ScriptedHome("sma", inverter={"poll_s": 10})
    for _ in range(2):
        home.control(CHARGE, 60)
        home.inverter.faults.stuck = True
        home.run_until(lambda: home.status.mode == "let go", 400)
        assert "after 10 minutes" in home.problems
        home.inverter.faults.stuck, home.band = False, HOLD
        home.run(6.3 * 3600 * (home.timer.steady_s() < 3600))


def test_a_command_that_has_expired_is_not_applied():
    home = ScriptedHome("fronius-gen24")
    home.control(CHARGE, 60)
    home.decide = lambda minute, *_: BatteryCommand(CHARGE, 60 * minute + 20)
    home.run(60 - home.timer.utc_s() % 60 + 30)
    assert (home.status.mode, home.inverter.held) == ("let go", False)


def test_weak_wifi_spends_none_of_the_days_changes():
    home = ScriptedHome("sunspec", battery={"initial_kwh": 2})
    home.control(CHARGE)
    changes, writes = list(home.state.record["changes"]), home.inverter.writes
    for _ in range(20):
        for home.wire.mute, duration_s in ((True, 24), (False, 156)):
            home.run(duration_s)
    assert (home.state.record["changes"], home.inverter.writes) == (changes, writes)
    assert home.inverter.flows.battery_w < -1900


def test_but_a_setting_from_before_a_long_dropout_is_not_taken_up_again():
    home = ScriptedHome("sungrow")
    home.control(CHARGE)
    home.wire.mute, home.band = True, (-4000, 4000)
    home.run(600)
    home.wire.mute = False
    home.run(10)
    assert (home.status.mode, home.inverter.held) == ("controlling", False)
