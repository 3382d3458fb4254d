"""The tasks run without what only POSIX has, or say that they need Linux."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.command_line import CHECKOUT, EVENING, MRDP, demo_for_a_minute, mrdp, summary_in

HOME = ("--data", "home.csv", *EVENING)


@pytest.fixture(autouse=True)
def _like_windows(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(CHECKOUT / "tests/support/like_windows"), os.pathsep)
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    # A file that is opened in the system's own encoding is then an error.
    monkeypatch.setenv("PYTHONWARNDEFAULTENCODING", "1")
    modules = (CHECKOUT / "host/mrdp").rglob("*.py")
    names = (
        ".".join(path.relative_to(CHECKOUT / "host").with_suffix("").parts) for path in modules
    )
    filters = (f"error::EncodingWarning:{name}" for name in names)
    monkeypatch.setenv("PYTHONWARNINGS", ",".join(filters))


def run(*arguments, status=0):
    result = subprocess.run([*MRDP, *arguments], capture_output=True, encoding="cp1252")
    assert result.returncode == status, result.stderr
    return result


def test_every_module_imports():
    program = """
import importlib, pkgutil, mrdp
for module in pkgutil.walk_packages(mrdp.__path__, "mrdp."):
    if not module.name.endswith(("__main__", "emhass_script")):
        importlib.import_module(module.name)
print(mrdp.toolchain.tools.sys.platform)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "win32\n"


def test_simulate_gives_the_same_result_for_a_house_that_the_code_page_cannot_name():
    Path("home.csv").rename("家.csv")
    assert r"house \u5bb6" in run("simulate", "--data", "家.csv", *EVENING).stdout
    mrdp("simulate", "--data", "家.csv", *EVENING, "--out", "here")
    assert summary_in("results/simulate") == summary_in("here")


def test_a_study_runs():
    run("study", "sizing", "--sizes", "2", *HOME)
    assert Path("results/study-sizing/sizing.png").is_file()


def test_live_runs_and_stops():
    assert len(demo_for_a_minute(MRDP)) > 1


@pytest.mark.parametrize("task", ["build --board pico-w", "status"])
def test_a_task_that_builds_or_emulates_says_that_it_needs_linux(task):
    errors = run(*task.split(), status=1).stderr
    assert errors.startswith("Error: Building, uploading and emulating firmware need Linux.")
