"""Under many faults, no hold outlasts its time-out, no budget is passed, and memory stays level."""

import numpy as np
import pytest

from mrdp.live.service import Service
from support.fault_injection import DAY_S, FaultInjector, memory_blocks
from support.inverters import Sungrow
from support.live_home import LiveHome, settings, slow_keys
from support.modbus_faults import CLOSING

# Clocks go forward on 29 March, and back on 25 October.
MARCH, OCTOBER = "2026-03-05 00:00", "2026-10-01 00:00"
MONTHS = {"sungrow": OCTOBER, "fronius-gen24": MARCH, "sunspec": OCTOBER, "sma": MARCH}
MONTHS |= {"kostal": OCTOBER, "victron": MARCH, "mqtt": OCTOBER}
LEVEL_BLOCKS = 2000  # under one object for every five minutes of a week
# So much demand that the battery is charged or held for most of a night
HEAVY_LOAD_W = 2500 + 40 * (np.arange(1440) % 3), 0


@pytest.mark.parametrize("model", MONTHS)
def test_a_month(model, tmp_path, long_run):
    keys = {"start": MONTHS[model], "inverter": long_run(model, model in ("sungrow", "mqtt"))}
    with LiveHome(model, tmp_path, days=31, **keys) as home:
        owners, injector = settings(home.inverter), FaultInjector(home, seed=1)
        injector.endure(21 * DAY_S, calm_s=7200)
        # A kill would hide a leak, so one service lives through the rest, and the clock change.
        injector.endure(2 * DAY_S, calm_s=3600, kills=False)
        blocks = memory_blocks()
        injector.endure(7 * DAY_S, calm_s=3600, kills=False)
        grown = memory_blocks() - blocks
        injector.end()
        print(f"\n{model}: {grown=} {injector}")
        assert settings(home.inverter) == owners
    assert grown < LEVEL_BLOCKS
    assert injector.seen["faults while held"] > 30
    assert injector.modes["controlling"] > 0.7 * injector.modes.total()


def run_a_night(model, folder, wire_faults=(), hours=6, **keys):
    keys = {
        "start": "2026-03-29 00:30",
        "powers_w": HEAVY_LOAD_W,
        "inverter": slow_keys(model, folder),
        **keys,
    }
    with LiveHome(model, folder, **keys) as home:
        home.history.load_w[:], home.history.pv_w[:] = 2500, 0
        owners, injector = settings(home.inverter), FaultInjector(home, seed=1)
        vars(home.wire).update(wire_faults)
        injector.endure(hours * 3600, calm_s=300)
        injector.end()
        assert settings(home.inverter) == owners
        return injector


@pytest.mark.parametrize("model", ["fronius-gen24", "sungrow", "mqtt"])
def test_a_night_on_which_the_clocks_go_forward(model, tmp_path):
    assert run_a_night(model, tmp_path).seen["faults while held"] > 3


@pytest.mark.parametrize(
    ("framing", "fault"), [("tcp", "closes_after_reply"), ("rtu-over-tcp", "closes_after_idle_s")]
)
def test_a_night_with_a_device_that_closes_its_connection(framing, fault, tmp_path):
    # Each late reply costs a real time-out.
    keys = {"inverter": {"poll_s": 30, "reply_timeout_s": 0.25}, "framing": framing}
    injector = run_a_night("fronius-gen24", tmp_path, {fault: CLOSING[fault]}, 5, **keys)
    assert injector.seen["faults while held"] > 3
    assert bool(injector.seen["answer_late"]) == (framing != "tcp")


def test_a_kostal_whose_command_has_lapsed_is_not_put_to_rest(tmp_path):
    with LiveHome("kostal", tmp_path) as home:
        home.start().run(300)
        assert home.inverter.held
        home.wire.offline = True
        home.run(90)
        home.wire.offline = False
        home.stop()
        assert not home.inverter.held


def test_it_catches_a_hold_that_does_not_lapse(tmp_path, monkeypatch):
    monkeypatch.setattr(Sungrow, "_lapse", lambda _: None)
    with LiveHome("sungrow", tmp_path) as home:
        injector = FaultInjector(home, seed=1)
        home.run_until(lambda: home.status.mode == "controlling" and home.inverter.held, 1200)
        injector._run(30)
        home.kill()
        with pytest.raises(AssertionError, match="held for"):
            injector._run(120)


def test_it_catches_a_register_that_is_wrongly_taken_for_volatile(tmp_path, monkeypatch):
    monkeypatch.setattr(Sungrow, "stored", Sungrow.writable)
    with pytest.raises(AssertionError, match="writes in a day"):
        run_a_night("sungrow", tmp_path)


def test_it_catches_a_leak_of_one_status_a_minute(tmp_path, monkeypatch):
    kept = {}
    monkeypatch.setattr(Service, "_show", lambda s, status: kept.update({s._minute: status}))
    with LiveHome("kostal", tmp_path, inverter=slow_keys("kostal", tmp_path)) as home:
        home.start().run(600)
        blocks = memory_blocks()
        home.run(5 * 3600)
        assert memory_blocks() - blocks > LEVEL_BLOCKS
