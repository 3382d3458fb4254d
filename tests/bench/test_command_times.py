"""Timing commands beside another version's. No test asserts a time."""

import sys
from pathlib import Path

import pytest

from mrdp.bench import command_times
from mrdp.bench.command_times import Usage, Workload
from mrdp.errors import InputError
from support.command_line import mrdp

HOLDER = "import sys; held = b'x' * 100 * 2**20; print(flush=True); sys.stdin.read()"
FAMILY = f"""
import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", {HOLDER!r}], stdin=-1, stdout=-1)
held = b"x" * 100 * 2**20
child.stdout.readline()
time.sleep(1)
"""


def test_both_versions_get_the_same_options_and_the_table_has_their_ratio(tmp_path, monkeypatch):
    asked = []

    def run(python, work, environment):
        asked.append((python, work.arguments))
        return Usage(1.0, 100) if python == sys.executable else Usage(4.0, None)

    monkeypatch.setattr(command_times, "_run", run)
    monkeypatch.chdir(tmp_path)
    mrdp("bench", "--against", "old/python", "--data", "home.csv", "--days", 365, "--flip-pv")
    arguments = "study", "sizing", f"--data={tmp_path / 'home.csv'}", "--days=365", "--flip-pv"
    assert asked[-2:] == [(sys.executable, arguments), (str(tmp_path / "old/python"), arguments)]
    table = Path("results/bench/commands.md").read_text()
    assert "| simulate | 1.00 | 4.00 | 0.25 | 0.50 | 0.25 | 100 | - |" in table


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_memory_is_that_of_all_the_processes(monkeypatch):
    monkeypatch.setattr(command_times, "_PROGRAM", FAMILY)
    assert 200 < command_times._run(sys.executable, Workload("", (), 1, 0, 0), {}).memory_mb < 260


def test_a_command_that_fails_is_not_timed(tmp_path):
    with pytest.raises(InputError, match=r"`mrdp hill` failed under .*There is no task 'hill'"):
        command_times._run(sys.executable, Workload("", ("hill",), 1, 0, 0), {})
    assert (
        "Cannot run" in mrdp("bench", "--against", "absent/python", "--out", tmp_path, status=2).err
    )
