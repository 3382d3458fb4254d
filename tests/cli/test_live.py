"""`mrdp live` as an owner types it, on a simulated inverter behind a loopback socket."""

import configparser
import re
import shlex
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from mrdp.live.storage.folder import StateFolder
from mrdp.toolchain.boards import board_named
from mrdp.toolchain.build import build
from mrdp.toolchain.emulator import NativeProgram
from support.command_line import CHECKOUT, MRDP, mrdp, summary_in, trace_in
from support.live_command import LIVE, write_site


def log():
    return pd.read_csv("state/log.csv")


def test_it_watches_says_what_it_would_do_and_writes_nothing(open_home):
    home = open_home("fronius-gen24")
    out = home.live(3, "--data", "home.csv").out
    assert "No profile has met a real inverter" in out
    assert "The readings balance" in out
    assert re.search("would be told to charge at .* W. Charging from the grid", out)
    assert home.inverter.writes == 0
    assert set(log()["mode"]) == {"watching"}


def test_control_starts_with_the_check_once_and_ends_with_the_owners_settings(open_home):
    home = open_home("fronius-gen24")
    bank, powers_w = home.inverter.bank, []
    before = {at: bank[at] for at in home.inverter.writable}

    def note_power():
        powers_w.append(home.inverter.flows.battery_w)

    first = home.live(4, "--control", "--data", "home.csv", last=note_power)
    second = home.live(2, "--control", last=note_power)  # with the export that was kept
    assert "check has passed" in first.out
    assert "check has passed" not in second.out
    assert max(powers_w) < -1000
    assert {at: bank[at] for at in before} == before


def test_a_wrong_sign_is_never_controlled_on(open_home):
    home = open_home("sma", 'reversed = ["grid"]')
    assert "grid reading has the wrong sign" in home.live(8, "--control").out
    assert "controlling" not in set(log()["mode"])


def test_simulate_reads_the_log(open_home):
    home = open_home("sma", "poll_s = 30")
    home.live(180)
    mrdp("simulate", "--data", "state/log.csv", "--site", "home.toml", "--out", "again")
    trace = trace_in("again")
    assert len(trace) > 170
    assert trace["load_w"].to_numpy() == pytest.approx(home.series.load_w[: len(trace)], abs=2)
    assert summary_in("again")


def test_a_board_decides_as_the_core_does(open_home):
    image = build("native").path
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        server.settimeout(60)

        def power_on():
            board = NativeProgram(board_named("native"), image, server.accept()[0])
            stack.callback(board.power_off)
            board.power_on(None)

        # The board lives only as long as the thread that started it.
        powered = stack.enter_context(ThreadPoolExecutor(1)).submit(power_on)
        port = "--board", "native", "--port", f"socket://127.0.0.1:{server.getsockname()[1]}"
        open_home("sma").live(5, "--control", "--data", "home.csv", *port)
        powered.result()
    by_board = log()
    Path("state").rename("board")
    open_home("sma").live(5, "--control", "--data", "home.csv")
    assert by_board["band_high_w"].max() < 0
    assert by_board.equals(log())


@pytest.mark.parametrize(
    ("model", "keys", "options", "words"),
    [
        ("sma", "", (), "Give the inverter's address"),
        ("victron", 'address = "tcp://127.0.0.1:9"', ("--control",), "allow_lasting_writes = true"),
        ("huawei", 'address = "tcp://127.0.0.1:9"', ("--control",), "only reads"),
        ("mqtt", "", (), "needs a broker"),
        ("sma", "", ("--demo",), "brings its own home"),
        ("sma", "", ("--board", "f405"), "board on --port"),
    ],
)
def test_refusals(model, keys, options, words):
    write_site(model, keys)
    assert words in mrdp(*LIVE, *options, status=2).err


def test_a_second_service_is_refused(open_home):
    folder = StateFolder(Path("state"))
    assert "Another `mrdp live`" in open_home("sma").live(0, status=2).err
    folder.close()


def test_what_a_site_leaves_out_is_named(open_home, monkeypatch):
    home = open_home("sma")
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    write_site("sma", f'address = "127.0.0.1:{home.server.port}"', "page.enabled = false\n")
    out = home.live(1).out
    assert all(words in out for words in ("Asia/Tokyo", "capacity_kwh = 2", "made-up prices"))
    assert log()["time"][0] == "2026-01-14T13:00:00+09:00"


def test_the_demo_drives_its_battery_and_ends_well_on_a_signal():
    with subprocess.Popen([*MRDP, "live", "--demo"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert any("Controlling the battery" in line for line in demo.stdout)
        finally:
            demo.terminate()
        assert "Let go" in demo.stdout.read()
    assert demo.returncode == 0


def test_the_systemd_unit_only_watches(open_home, monkeypatch, tmp_path):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(CHECKOUT / "examples/systemd/mrdp@.service")
    _, *arguments, options = shlex.split(unit["Service"]["ExecStart"])
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert "Watching" in open_home("sma").live(1, command=arguments).out
    assert options == "$MRDP_OPTIONS"
    assert (tmp_path / "mrdp" / "log.csv").exists()
