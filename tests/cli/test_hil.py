"""`hil` on each board, over a bad link, on a port, and when it fails or is stopped."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread

import pandas as pd
import pytest

from mrdp.simulation.case import Case
from mrdp.toolchain.build import build
from support.command_line import EVENING, EVENING_MIN, MRDP, mrdp, summary_in, trace_in
from support.emulator import require_emulator
from support.faulty_link import inject_into_connections
from support.micropython import require_native_modules

RUN = ("--data", "home.csv", *EVENING)
RESULTS = Path("results/hil")

# Halts the run in a known step, so that the test need not guess when to press Ctrl-C.
PAUSE_IN_STEP_131 = """
import itertools, time
from mrdp.device.device import Device
def step(*arguments, real=Device.step, steps=itertools.count(1)):
    if next(steps) == 131:
        print("paused", flush=True)
        time.sleep(600)
    return real(*arguments)
Device.step = step
"""


def simulated_trace(*options):
    mrdp("simulate", *options, "--out", "simulated")
    return Path("simulated/trace.csv").read_text()


@pytest.mark.parametrize("board", ["microbit", "f405", "native"])
def test_every_build_decides_as_the_core_in_process_does(board):
    require_emulator(board)
    result = mrdp("hil", *RUN, *(("--board", board) if board != "microbit" else ()))
    assert (RESULTS / "trace.csv").read_text() == simulated_trace(*RUN)
    assert trace_in(RESULTS).battery_w.nunique() > 10
    assert (RESULTS / "report.html").is_file()

    summary = summary_in(RESULTS)
    reference, device = summary["reference"], summary["device"]
    assert (reference["checked"], reference["failed"]) == (EVENING_MIN, 0)
    assert reference["max_regret"] <= 5e-5
    assert f"{EVENING_MIN} steps, 0 failed" in result.out
    assert (device["board"], device["emulated"]) == (board, board != "native")
    if board == "native":
        assert "instructions_per_step" not in device
    else:
        counts = device["instructions_per_step"]
        assert 10_000 < counts["median"] <= counts["max"]
        assert 1000 < device["ram_bytes"] < 128 * 1024
        assert 1000 < device["code_bytes"] < 48 * 1024
        assert f"{counts['max']:,} at most" in result.out
        assert "emulated (not silicon)" in result.out


@pytest.mark.parametrize(("board", "is_dated"), [("microbit", False), ("native", True)])
def test_link_faults_and_power_cuts_change_nothing_in_the_trace(monkeypatch, board, is_dated):
    require_emulator(board)
    options = RUN
    if is_dated:
        rows = [f"2013-05-{14 + h // 24} {h % 24:02}:00,{(1 + h % 5) / 10},0.05" for h in range(48)]
        Path("prices.csv").write_text("\n".join(["time,import_price,export_price", *rows]))
        Path("site.toml").write_text('[tariff]\nprices = "prices.csv"\npublished_at = "21:45"\n')
        options += ("--site", "site.toml")
    cuts = {("STEP", 20): "before", ("STEP", 60): "during", ("STEP", 90): "after"}
    ports = inject_into_connections(monkeypatch, rate=0.01, cuts=cuts)
    mrdp("hil", *options, "--board", board)
    assert ports[0].faults["cut"] == 3
    assert ports[0].faults.total() > 6
    assert (RESULTS / "trace.csv").read_text() == simulated_trace(*options)
    assert summary_in(RESULTS)["reference"]["failed"] == 0


def test_a_forecast_and_a_demand_charge_pass_the_reference_check_through_power_cuts(monkeypatch):
    """A dull afternoon is forecast, and the forecast is sent again at 12:00."""
    require_emulator()
    hourly = pd.read_csv("home.csv", index_col=0, parse_dates=True).pv_w.resample("1h").mean()
    hourly["2013-05-14 13:00":] *= 0.2
    (hourly / 5).rename("irradiance_w_m2").rename_axis("time").to_csv("weather.csv")
    Path("noon.csv").write_text("\n".join(Path("home.csv").read_text().split("\n")[: 61 * 60 + 1]))
    Path("alone.toml").write_text("[tariff.demand]\nprice_per_kw = 4\n")
    Path("site.toml").write_text(Path("alone.toml").read_text() + '[pv]\nforecast = "weather.csv"')
    options = ("--data", "noon.csv", "--start", "2013-05-14 11:00", "--site")
    cuts = {("WEATHER", 3): "after", ("WEATHER", 6): "during", ("STEP", 70): "after"}
    ports = inject_into_connections(monkeypatch, rate=0, cuts=cuts)
    mrdp("hil", *options, "site.toml")

    summary, trace = summary_in(RESULTS), (RESULTS / "trace.csv").read_text()
    assert ports[0].faults["cut"] == 3
    assert (summary["reference"]["checked"], summary["reference"]["failed"]) == (120, 0)
    assert (summary["device"]["emulated"], summary["flags"]) == (True, {})
    assert simulated_trace(*options, "alone.toml") != trace
    assert simulated_trace(*options, "site.toml") == trace


@pytest.fixture
def native_port():
    """The URL of a loopback socket with the native program behind it, for one connection."""
    program = build("native").path
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with suppress(OSError), server.accept()[0] as line:
                subprocess.run([program], stdin=line, stdout=line, check=False)

        Thread(target=serve, daemon=True).start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


def test_a_port_may_be_a_pyserial_url(native_port):
    mrdp("hil", *RUN, "--board", "native", "--port", native_port)
    assert (RESULTS / "trace.csv").read_text() == simulated_trace(*RUN)
    assert summary_in(RESULTS)["device"]["emulated"] is False


def test_another_board_on_the_port_exits_1(native_port):
    assert "is native, not microbit" in mrdp("hil", *RUN, "--port", native_port, status=1).err


def test_a_dead_port_exits_1(monkeypatch):
    monkeypatch.setattr("mrdp.device.device._IDENTIFY_PATIENCE_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        result = mrdp("hil", *RUN, "--port", url, status=1)
    assert "Error: The device gave no answer" in result.err
    assert not (RESULTS / "trace.csv").exists()


def test_a_failed_reference_check_exits_1_and_still_writes_the_results(monkeypatch):
    def with_a_wrong_tariff(case, controller, real=Case.tables):
        site = case.site.replace(tariff={"import": 0.01, "export": 0})
        return real(Case(site, case.period, case.model, [], []), controller)

    monkeypatch.setattr(Case, "tables", with_a_wrong_tariff)
    result = mrdp("hil", *RUN, "--board", "native", status=1)
    assert "Error: The reference check failed. First: at 2013-05-14 21:" in result.err
    assert summary_in(RESULTS)["reference"]["failed"] > 10


def running_in_session(session):
    """The names of the live processes in a session, which holds every descendant of its leader."""
    names = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            name, _, rest = stat.read_text().partition("(")[2].rpartition(")")
            state, _, _, its_session, *_ = rest.split()
            if int(its_session) == session and state != "Z":
                names.append(name)
    return names


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ctrl_c_keeps_the_trace_so_far_and_leaves_no_process_behind():
    require_emulator()
    *python, program = MRDP
    # A test run in the background would pass on its SIGINT as ignored.
    default_sigint = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [*python, "\n".join([default_sigint, PAUSE_IN_STEP_131, program])]
    command += ["hil", "--data", "home.csv", "--start", "2013-05-14 12:00"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as run:
        try:
            assert run.stdout.readline() == "paused\n"
            before = running_in_session(run.pid)
            os.killpg(run.pid, signal.SIGINT)
            _, errors = run.communicate(timeout=120)
        finally:
            run.kill()

    assert sum(name.startswith("qemu") for name in before) == 1
    assert len(before) > 2
    assert run.returncode == 130
    assert "The first 130 minutes are in results/hil/trace.csv" in errors
    assert "Traceback" not in errors
    assert len(trace_in(RESULTS)) == 130
    assert not (RESULTS / "summary.json").exists()
    for _ in range(100):  # Python's resource tracker ends just after its parent.
        if running_in_session(run.pid):
            time.sleep(0.1)
    assert running_in_session(run.pid) == []


def test_the_micropython_module_passes_the_reference_check(micropython):
    require_native_modules(micropython)
    mrdp("hil", *RUN, "--board", "micropython")
    summary = summary_in(RESULTS)
    assert (summary["reference"]["checked"], summary["reference"]["failed"]) == (EVENING_MIN, 0)
    assert summary["device"]["board"] == "micropython"
    simulated_trace(*RUN)
    battery_w = trace_in(RESULTS).battery_w
    assert battery_w.nunique() > 10
    assert (battery_w - trace_in("simulated").battery_w).abs().max() <= 1


@pytest.mark.parametrize(
    ("option", "advice"),
    [(("--controller", "dp"), "--controller stochastic"), (("--port", "loop://"), "leave out")],
)
def test_what_the_micropython_module_cannot_do_is_refused(option, advice):
    assert advice in mrdp("hil", *RUN, "--board", "micropython", *option, status=2).err
