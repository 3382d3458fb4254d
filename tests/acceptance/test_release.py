"""Each reason to let go, met in the middle of a charge from the grid."""

from contextlib import suppress

import pytest

from mrdp.demo import sunspec
from mrdp.errors import InputError
from support.inverters import DRIVERS, TIME_OUT_S, sma, sungrow
from support.live_home import Killed, LiveHome, settings

every_model = pytest.mark.parametrize("home", DRIVERS, indirect=True)


@pytest.fixture
def home(request, tmp_path):
    with LiveHome(request.param, tmp_path, inverter={"poll_s": 10}) as home:
        home.owners = settings(home.inverter)
        yield home.start_charging()


def lets_go(home, within_s, words=""):
    home.run_until(lambda: home.status.mode == "let go", within_s)
    assert words in home.problems
    # A Kostal's set-point cannot be withdrawn, only left to lapse.
    home.run_until(lambda: not home.inverter.held, 70 if home.model == "kostal" else 20)


def resumes(home, within_s):
    home.run_until(lambda: home.status.mode == "controlling", within_s)
    home.run_until(lambda: home.inverter.flows.battery_w < -500, 300)


@every_model
def test_frozen_readings(home):
    home.inverter.faults.frozen = True
    lets_go(home, 330)
    home.inverter.faults.frozen = False
    resumes(home, 660)


@pytest.mark.parametrize("model", ["kostal", "victron"])
def test_a_meter_that_alone_is_frozen_does_not_drain_the_battery(model, tmp_path):
    keys = {"start": "2026-01-14 18:00", "powers_w": (600, 0), "battery": {"initial_kwh": 9}}
    with LiveHome(model, tmp_path, **keys) as home:
        home.start().run_until(lambda: home.status.mode == "controlling", 600)
        home.run(120)
        home.inverter.faults.misread = lambda flows: flows._replace(grid_w=200)
        lets_go(home, 180, "meter")


@every_model
@pytest.mark.parametrize("fault", ["stuck", "ignores_commands"])
def test_a_battery_that_does_not_respond(home, fault):
    setattr(home.inverter.faults, fault, True)
    lets_go(home, 240, "does not respond")


@every_model
@pytest.mark.parametrize("error_s", [-56 * 365 * 86400, -3600, 86400], ids=str)
def test_a_clock_that_is_not_believable(home, error_s):
    home.timer.error_s = error_s
    lets_go(home, 10, "clock")
    home.run(120)
    home.timer.error_s = 0
    resumes(home, 720)


@pytest.mark.parametrize("home", ["fronius-gen24", "sunspec"], indirect=True)
def test_another_controller_keeps_what_it_wrote_for_as_long_as_that_stands(home):
    inverter, at = home.inverter, home.inverter.storage
    inverter.write(1, 16, at + sunspec.OUT_W_RTE, [0])
    inverter.write(1, 16, at + sunspec.STOR_CTL_MOD, [2])
    home.run_until(lambda: home.status.mode == "let go", 20)
    assert "nother controller" in home.problems
    for _ in range(30):
        assert inverter.bank[at + sunspec.STOR_CTL_MOD] == 2
        assert inverter.bank[at + sunspec.OUT_W_RTE] == 0
        home.run(30)


@pytest.mark.parametrize("home", ["sungrow"], indirect=True)
def test_an_app_that_forces_a_discharge_keeps_it(home):
    theirs = {sungrow.POWER: 700, sungrow.COMMAND: sungrow.DISCHARGE, sungrow.MODE: sungrow.FORCED}
    for at, word in theirs.items():
        home.inverter.write(1, 6, at, [word])
    home.run(900)
    assert home.status.mode == "let go"
    home.stop()
    assert {at: home.inverter.bank[at] for at in theirs} == theirs


@pytest.mark.parametrize("home", ["sma"], indirect=True)
def test_another_controller_of_registers_that_cannot_be_read(home):
    for _ in range(60):
        home.service.poll()
        home.inverter.write(3, 16, sma.MODE, [0, sma.DEFAULT])
        home.inverter.write(3, 16, sma.LEAST_CHARGE, [0] * 10)
        home.timer.sleep(5)
    assert home.status.mode == "let go"


@every_model
def test_writes_that_are_lost_while_reads_go_on(home):
    home.wire.loses_writes = True
    home.inverter.faults.frozen = True
    if home.model != "victron":
        home.run_until(lambda: not home.inverter.held, 400 + TIME_OUT_S[home.model])
    home.wire.loses_writes = False
    home.run(600)
    assert not home.inverter.held


@every_model
def test_a_restart_of_the_inverter_is_no_fault(home):
    home.inverter.restart()
    home.run(60)
    assert (home.status.mode, home.problems) == ("controlling", "")
    assert home.inverter.flows.battery_w < -500
    home.stop()
    home.run(300)
    assert settings(home.inverter) == home.owners


@every_model
def test_a_stop_restores_every_setting(home):
    assert home.service.close() == []
    home.service = None
    home.run(60 if home.model == "kostal" else 0)
    assert not home.inverter.held
    assert settings(home.inverter) == home.owners


@every_model
def test_a_crash_lapses_and_the_next_start_restores_even_if_it_only_watches(home):
    home.kill()
    home.run(TIME_OUT_S[home.model])
    assert home.inverter.held == (home.model == "victron")
    home.start(control=False).run(90)
    assert not home.inverter.held
    assert settings(home.inverter) == home.owners
    writes = home.inverter.writes
    home.run(120)
    home.stop()
    assert home.inverter.writes == writes


@pytest.mark.parametrize("home", ["fronius-gen24"], indirect=True)
def test_a_charge_left_by_a_crash_is_not_taken_for_the_owners_once_the_state_is_lost(home):
    home.kill()
    (home.folder / "inverter.json").unlink()
    home.start_charging()
    home.inverter.faults.frozen = True
    lets_go(home, 330)


@pytest.mark.parametrize("model", ["fronius-gen24", "sungrow", "victron"])
def test_a_crash_at_each_write_of_the_check_and_the_exit(model, tmp_path):
    for writes in range(100):
        with LiveHome(model, tmp_path / str(writes), inverter={"poll_s": 15}) as home:
            owners = settings(home.inverter)
            home.start(history=None).bus.writes_left = writes
            with suppress(Killed):
                home.run_until(lambda: home.inverter.held, 300)
                home.stop()
                break
            home.kill()
            home.run(TIME_OUT_S[model])
            assert model == "victron" or not home.inverter.held
            home.start(control=False, history=None).run(1)
            assert settings(home.inverter) == owners
    assert 3 <= writes < 99


def test_a_lasting_setting_needs_consent(tmp_path):
    with LiveHome("victron", tmp_path, inverter={"allow_lasting_writes": False}) as home:
        with pytest.raises(InputError, match="allow_lasting_writes"):
            home.start()
        assert home.inverter.writes == 0


def test_a_fronius_with_no_timer_needs_consent_too(tmp_path):
    with LiveHome("fronius-gen24", tmp_path) as home:
        home.inverter.writable.remove(home.inverter.storage + sunspec.RVRT_TMS)
        home.start().run(1)
        home.run_until(lambda: home.inverter.held or home.problems, 300)
        assert "allow_lasting_writes" in home.problems
        assert not home.inverter.held
