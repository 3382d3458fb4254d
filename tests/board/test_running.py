"""A Pico W's main.py on real MicroPython: its time, its network, its watchdog and its faults."""

import json
import re
from contextlib import closing
from datetime import UTC, datetime

import pytest

from mrdp.runtime.outage import RETURN_S
from mrdp.site import Site
from mrdp.toolchain.bundle.assemble import APP
from support.board_home import BoardFaultInjector, BoardHome
from support.feed_services import fed_keys
from support.integrations import Broker, Onlooker, until
from support.live_home import settings, slow_keys

pytestmark = pytest.mark.usefixtures("micropython")


@pytest.fixture
def home(tmp_path):
    with BoardHome("kostal", tmp_path, inverter={"poll_s": 10}) as home:
        yield home


@pytest.mark.parametrize(
    ("model", "framing"), [("fronius-gen24", "tcp"), ("sungrow", "rtu"), ("sma", "rtu-over-tcp")]
)
def test_a_night_of_faults_and_kills(model, framing, feeds, tmp_path):
    keys = {"start": "2026-03-29 00:30", "inverter": slow_keys(model, tmp_path)}
    keys |= fed_keys(feeds, "energy-charts", "open-meteo")
    with BoardHome(model, tmp_path, framing=framing, feeds=feeds, **keys) as home:
        owners, injector = settings(home.inverter), BoardFaultInjector(home, seed=1)
        injector.endure(3 * 3600, calm_s=300)
        injector.end()
        assert settings(home.inverter) == owners
    assert injector.seen["faults while held"] > 2
    assert injector.seen["kill"] > 0
    assert injector.modes["controlling"] > 0.3 * injector.modes.total()
    assert "out of memory" not in " ".join(home.console)


def test_without_control_it_writes_nothing(home):
    home.install(control=False).start().run(900)
    assert (home.status.mode, home.problems, home.flashes) == ("watching", "", 2)
    assert home.inverter.writes == 0


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda reply: reply[:1] + b"\0" + reply[2:],  # a kiss of death
        lambda reply: b"\xe4" + reply[1:],  # from a server that is not synchronised
        lambda reply: reply[:24] + bytes(8) + reply[32:],  # to someone else's question
        lambda reply: reply[:40] + (3_155_673_600).to_bytes(4) + reply[44:],  # the year 2000
        lambda reply: reply[:40] + reply[24:28] + reply[44:],  # another time at each asking
        lambda reply: reply[:20],
    ],
    ids=["kiss", "unsynchronised", "stray", "2000", "erratic", "short"],
)
def test_without_a_valid_time_it_only_watches(home, corrupt):
    home.time_server.corrupt = corrupt
    home.start().run(600)
    assert (home.status.mode, home.flashes, home.inverter.writes) == ("let go", 4, 0)
    assert "time" in home.problems or "clock" in home.problems


@pytest.mark.parametrize("year", [2026, 2040])
def test_it_takes_control_soon_after_the_time_comes_and_sets_the_rtc(year, tmp_path):
    with BoardHome("kostal", tmp_path, start=f"{year}-01-14 05:00") as home:
        home.is_wifi_on = False
        home.start().run(300)
        assert "has not joined the Wi-Fi Caf" in home.problems
        home.is_wifi_on = True
        home.run_until(lambda: home.status.mode == "controlling", 240)
        set_to = datetime(*home.rtc[:3], *home.rtc[4:7], tzinfo=UTC)
        assert 0 <= home.timer.utc_s() - set_to.timestamp() < 240
        assert set_to.weekday() == home.rtc[3]


def test_it_releases_the_inverter_without_wifi_and_takes_control_again(home):
    home.start_charging()
    assert home.flashes == 1
    home.is_wifi_on, home.wire.offline = False, True
    home.run(600)
    assert (home.status.mode, home.flashes, home.inverter.held) == ("let go", 4, False)
    home.is_wifi_on, home.wire.offline = True, False
    home.run_until(lambda: home.status.mode == "controlling", 900)


def test_the_watchdog_ends_a_hang(home):
    home.start().run(120)
    home.event = "hang"
    home.run(30)
    assert home.restarts == 1
    assert 80 < int(home.console[-1].removeprefix("The watchdog reset it after ")[:-3]) < 100


def test_an_interrupt_restores_the_inverter_and_frees_the_console(tmp_path):
    with BoardHome("fronius-gen24", tmp_path) as home:
        owners = settings(home.inverter)
        home.start_charging().stop()
        assert settings(home.inverter) == owners
        assert home.console[-1] == "It has ended, and the watchdog is off."
        info = home.info()
        assert not info.is_restore_pending
        assert home.timer.utc_s() // 60 - info.controller["history_end_minute"] <= 1


def test_a_fault_releases_the_inverter_is_stored_and_restarts_the_board(feeds, tmp_path):
    keys = fed_keys(feeds, "awattar") | {"start": "2026-01-14 04:50"}
    with BoardHome("fronius-gen24", tmp_path, feeds=feeds, **keys) as home:
        owners = settings(home.inverter)
        home.start().run_until(lambda: settings(home.inverter) != owners, 300)
        (home.root / "site/tariff.json").write_text("?")
        home.run_until(lambda: not home.service, 1500)
        assert (home.restarts, settings(home.inverter)) == (1, owners)
    fault = (home.root / "state/fault.txt").read_text()
    assert (
        'feeds.tariff", in __init__\n  File "mrdp_board.files", in read_json\nValueError' in fault
    )
    frames = re.findall(r'"(mrdp_board[\w.]+)", in (\w+)\n', fault)
    assert len(frames) == fault.count("File ")
    for module, function in frames:
        assert f"def {function}(" in (APP / f"{module.replace('.', '/')}.py").read_text()


def test_an_interrupt_after_a_fault_frees_the_console(home):
    home.install()
    (home.root / "site/profile.json").write_text("?")
    home.start().run(20)
    home.stop()
    assert home.console[-1] == "It has ended, and the watchdog is off."
    assert "site/profile.json is damaged. Flash again." in home.info().fault


def test_the_advice_for_a_damaged_record_of_the_inverter_works(home):
    record = home.install().root / "state/inverter.json"
    record.parent.mkdir()
    record.write_text("{?")
    home.start().run(20)
    home.stop()
    assert "mode yourself, and remove the file with mpremote's rm." in home.info().fault
    record.unlink()
    home.start().run_until(lambda: home.status.mode == "controlling", 300)


def test_it_leaves_and_joins_a_network_that_carries_no_traffic(home):
    home.start().run(60)
    home.event, home.wire.offline = "drop-traffic", True
    home.run(120)
    home.wire.offline = False
    home.run(300)
    assert "no connection" in home.problems
    home.run_until(lambda: "no connection" not in home.problems and home.flashes != 4, 300)


def test_settings_still_to_be_restored_to_another_inverter_are_not_forgotten(home):
    pending = {"model": "Other", "address": "tcp://other", "holds": True}
    home.install()
    (home.root / "state").mkdir()
    (home.root / "state/inverter.json").write_text(json.dumps(pending))
    home.start().run(90)
    assert "Settings of the Other at tcp://other are still to be restored" in home.info().fault
    assert json.loads((home.root / "state/inverter.json").read_text()) == pending
    assert home.wire.requests == 0


def test_it_reports_over_mqtt_takes_a_pause_and_outlasts_its_broker(feeds, tmp_path):
    broker = Broker(tmp_path)
    keys = fed_keys(feeds, "awattar") | {"mqtt": {"broker": broker.url, "allow_commands": True}}

    def state_once(condition):
        def is_published():
            home.run(5)
            return condition(json.loads(onlooker.heard.get("mrdp/state", "{}")))

        until(is_published)
        return json.loads(onlooker.heard["mrdp/state"])

    try:
        with BoardHome("kostal", tmp_path, feeds=feeds, **keys) as home:
            with closing(Onlooker(broker)) as onlooker:
                onlooker.say("mrdp/pause/set", "ON", retain=True)
                onlooker.say("mrdp/pause/set", "x" * 5000)
                home.start()
                state = state_once(lambda state: state.get("mode") == "controlling")
                offered = [json.loads(v) for k, v in onlooker.heard.items() if "config" in k and v]
                assert {each["unique_id"].removeprefix("mrdp_mrdp_") for each in offered} == set(
                    state
                )
                assert state["load_w"] == pytest.approx(state["grid_w"] + state["battery_w"], abs=2)
                assert 0.1 < state["import_price"] < 0.7
                onlooker.say("mrdp/pause/set", "x" * 5000)
                onlooker.say("mrdp/pause/set", "ON")
                state_once(lambda state: state["mode"] == "paused")
                home.run(90)
                assert not home.inverter.held
            broker.stop()
            home.run_until(lambda: "The MQTT broker" in home.problems, 120)
            broker.start()
            with closing(Onlooker(broker)) as onlooker:
                state_once(lambda state: state.get("problems") == [])
                home.kill()
                until(lambda: onlooker.heard["mrdp/availability"] == "offline")
            home.start().run(120)
            assert home.status.mode == "paused"
    finally:
        broker.stop()


def test_it_needs_no_more_heap_than_release_25b7e3c(feeds, tmp_path):
    """In this home, that release ran in 141 KB but not in 140, and used 117,648 bytes at rest."""
    broker = Broker(tmp_path)
    keys = fed_keys(feeds, "energy-charts", "open-meteo")
    keys |= {"mqtt": {"broker": broker.url, "allow_commands": True}, "inverter": {"poll_s": 30}}
    try:
        with BoardHome("kostal", tmp_path, feeds=feeds, start="2026-05-14 18:00", **keys) as home:
            home.heap_bytes = 141 * 1024
            home.start().run(600)
    finally:
        broker.stop()
    assert (home.status.mode, home.problems, len(feeds.calls)) == ("controlling", "", 2)
    assert home.heap_used[-1] <= 117_648 * home.interpreter.bits // 32


def test_a_first_start_waits_for_the_first_prices_and_says_so(feeds, tmp_path):
    with BoardHome("kostal", tmp_path, feeds=feeds) as home:
        tariff = Site().replace(**fed_keys(feeds, "octopus")).tariff  # It has no periods.
        home.site = home.site.model_copy(update={"tariff": tariff})
        home.start().run_until(lambda: home.status.mode == "controlling", 300)
    assert home.console == [
        "mrdp: starting. Waiting for the time.",
        "mrdp: checking. Waiting for the first prices.",
        "mrdp: checking.",
        "mrdp: controlling.",
    ]


def test_with_no_grid_it_lets_go_at_the_next_poll_and_until_the_grid_has_stayed(tmp_path):
    with BoardHome("fronius-gen24", tmp_path) as home:
        home.start_charging().inverter.faults.power_cut = True
        home.run(7)
        assert (home.status.mode, home.inverter.held) == ("let go", False)
        assert "grid is down" in home.problems
        home.run(600)
        assert not home.inverter.held
        home.inverter.faults.power_cut = False
        back_s = home.run_until(lambda: home.status.mode == "controlling", 600)
        assert back_s == pytest.approx(RETURN_S, abs=15)


def test_a_command_that_it_has_no_record_of_is_named_and_left_to_lapse(tmp_path):
    with BoardHome("fronius-gen24", tmp_path) as home:
        home.start_charging().kill()
        (home.root / "state/inverter.json").unlink()
        home.start().run_until(lambda: not home.inverter.held, 150)
        assert "no record of" in " ".join(home.console)


def test_on_weak_wifi_it_carries_on_and_names_the_link(tmp_path):
    with BoardHome("fronius-gen24", tmp_path, start="2026-01-14 04:00") as home:
        home.start_charging()
        for _ in range(8):
            home.wire.offline = True
            home.run(24)
            home.wire.offline = False
            home.run(156)
            assert home.status.mode == "controlling"
    assert "check its Wi-Fi or cable" in " ".join(home.console)
    assert not re.search("nother controller|next try", " ".join(home.console))
