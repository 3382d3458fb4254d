"""A real `mrdp live --control`, on the computer's own clock, meets signals and blocked output."""

import os
import select
import signal
import subprocess
import termios
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from support.command_line import MRDP
from support.integrations import until
from support.live_home import LiveHome, settings

# It is paid to charge for the next hour or two, so it does so at any time of any day.
SITE = """timezone = "UTC"
page.enabled = false
battery = {{ capacity_kwh = 10, max_charge_kw = 2, max_discharge_kw = 4 }}
wear = {{ replacement_cost_per_kwh = 400, cycle_life = 6000 }}
tariff.import = [{{ from = "{0:%H}:00", to = "{1:%H}:00", price = -1 }}, {{ price = 0.9 }}]
tariff.export = [{{ from = "{0:%H}:00", to = "{1:%H}:00", price = -1 }}, {{ price = 0.5 }}]
inverter = {{ model = "fronius-gen24", address = "{2}", poll_s = 1 }}
"""


@pytest.fixture
def home(tmp_path):
    now = datetime.now(UTC)
    keys = {"start": f"{now - timedelta(minutes=30):%F %H:%M}", "timezone": "UTC"}
    with LiveHome("fronius-gen24", tmp_path, framing="tcp", powers_w=(300, 0), **keys) as home:
        home.owners = settings(home.inverter)
        home.history.pv_w[:] = 0
        home.start().run(180)  # The check takes two minutes, so it is passed in simulated ones.
        home.stop()
        site = SITE.format(now, now + timedelta(hours=2), home.site.inverter.address)
        (tmp_path / "home.toml").write_text(site)
        yield home


def until_charging(home, process):
    until(lambda: process.poll() or home.inverter.flows.battery_w < -500, 240)


@contextmanager
def charging(home, **options):
    folder = home.folder
    command = [*MRDP, "live", "--control", "--site", folder / "home.toml", "--state", folder]
    with subprocess.Popen(command, **options) as process:
        try:
            until_charging(home, process)
            yield process
        finally:
            process.kill()


def test_sigkill_lapses_and_sigterm_restores(home):
    with charging(home) as process:
        process.send_signal(signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    assert home.inverter.held
    home.run(120)
    assert not home.inverter.held
    assert settings(home.inverter) != home.owners

    with charging(home) as process:
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    assert settings(home.inverter) == home.owners


def test_ctrl_z_restores_before_it_suspends_and_ctrl_backslash_before_it_quits(home):
    # The system suspends only a process group that has a parent outside it.
    with charging(home, process_group=0) as process:
        process.send_signal(signal.SIGTSTP)
        assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])
        assert settings(home.inverter) == home.owners
        process.send_signal(signal.SIGCONT)
        until_charging(home, process)
        process.send_signal(signal.SIGQUIT)
        assert process.wait(60) == 0
    assert settings(home.inverter) == home.owners


def test_a_terminal_that_ctrl_s_has_stopped_blocks_neither_control_nor_a_stop(home):
    ours, theirs = os.openpty()
    termios.tcflow(theirs, termios.TCOOFF)
    try:
        with charging(home, stdout=theirs, stderr=theirs) as process:
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        assert not select.select([ours], [], [], 0)[0]
    finally:
        os.close(ours)
        os.close(theirs)
    assert settings(home.inverter) == home.owners
