"""Nothing that blocks a board keeps it from an inverter for as long as that one's time-out."""

import ast
import re
import subprocess
from contextlib import closing

import pytest

from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle.assemble import APP, compile_program
from support.board_home import BoardHome
from support.certificates import Authority
from support.feed_services import FeedServer, fed_keys
from support.integrations import Broker
from support.inverters import TIME_OUT_S


@pytest.fixture
def secure_home(micropython, tmp_path):
    """Makes a home with two feeds over TLS, on flash whose writes take time."""
    authority = Authority(tmp_path)
    authority.issue("root", "Root")
    authority.issue("server", "localhost", "root", is_server=True)

    def make(model, **more):
        keys = fed_keys(feeds, "energy-charts", "open-meteo") | more
        keys["board"] = {"ca_file": authority.bundle("root")}
        return BoardHome(model, tmp_path, littlefs=True, feeds=feeds, **keys)

    with closing(FeedServer(0, authority.serving("server"))) as feeds:
        yield make


@pytest.mark.parametrize("model", ["sungrow", "kostal"])
def test_no_gap_between_polls_reaches_the_time_out(model, secure_home):
    """It seeds, calls both feeds, and holds the battery while the hourly weather call is due."""
    with secure_home(model, start="2026-01-14 01:00") as home:
        home.handshake_s, gaps_s = 22, home.record_gaps()
        home.start().run(2 * 3600)
        assert home.status.mode == "controlling", home.console
    assert len(gaps_s) > 500
    assert max(gaps_s) < TIME_OUT_S[model] - 5
    assert len(home.feeds.calls) >= 2
    assert "out of memory" not in " ".join(home.console)


@pytest.mark.parametrize("second", [10, 40])
def test_the_first_prices_get_a_whole_minute_whenever_it_starts(second, secure_home):
    """The first call needs two handshakes, as the first only shows which root to trust."""
    with secure_home("kostal") as home:
        home.handshake_s = 20
        home.timer.sleep(second)
        home.start().run_until(lambda: home.status.mode == "controlling", 300)
    assert not re.search("No price|let go", " ".join(home.console))


def test_a_call_that_has_waited_three_hours_for_a_sungrow_releases_it_first(feeds, tmp_path):
    keys = fed_keys(feeds, "open-meteo") | {"battery": {"capacity_kwh": 40, "max_charge_kw": 2}}
    with BoardHome("sungrow", tmp_path, feeds=feeds, start="2026-01-14 01:00", **keys) as home:
        home.start_charging().run(600)
        held_at_calls, answer = [], lambda call: call.answer({}, 503)
        feeds.fault = lambda call: held_at_calls.append(home.inverter.held) or answer(call)
        waited_s = home.run_until(lambda: held_at_calls, 4 * 3600)
        assert (2.5 * 3600 < waited_s < 3.1 * 3600, held_at_calls) == (True, [False])
        assert "It has let go to call a feed" in " ".join(home.console)
        home.run_until(lambda: home.inverter.held, 1800)


def test_no_name_is_looked_up_while_a_sungrow_is_held(micropython, tmp_path):
    """The broker is lost and comes back, and the hourly call to the time server falls due."""
    broker = Broker(tmp_path)
    keys = {"battery": {"capacity_kwh": 40, "max_charge_kw": 2}, "start": "2026-01-14 01:00"}
    keys["mqtt"] = {"broker": broker.url.replace("127.0.0.1", "localhost")}
    try:
        with BoardHome("sungrow", tmp_path, **keys) as home:
            home.site = home.site.replace(
                board={"time_server": f"localhost:{home.time_server.port}"}
            )
            home.look_up_s, gaps_s = 25, home.record_gaps()
            home.start_charging().run(60)
            broker.stop()
            home.run_until(lambda: "cannot be reached" in home.problems, 300)
            broker.start()
            home.run_until(lambda: "MQTT" not in home.problems, 300)
            home.run(3600)
            assert home.inverter.held
    finally:
        broker.stop()
    assert max(gaps_s) < TIME_OUT_S["sungrow"] - 5


def test_a_console_that_nobody_reads_does_not_block(micropython, tmp_path):
    script = "from mrdp_board.console import log\nfor _ in range(3000): log('x' * 99)"
    write_files(tmp_path, compile_program(script))
    command = [micropython.path, "-c", script]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as board:
        try:
            assert board.wait(60) == 0
        finally:
            board.kill()
        assert 0 < len(board.stdout.read()) < 300_000


def test_only_the_console_module_prints():
    printing = {
        path.name
        for path in APP.glob("mrdp_board/**/*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Name) and node.id == "print"
    }
    assert printing == {"console.py"}
