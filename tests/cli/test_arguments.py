"""The names that scripts depend on, and what a mistake in them gets."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from mrdp.cli.tasks import collection
from support.command_line import CHECKOUT, mrdp
from support.meter import readings

HOME = {"--data", "--house", "--site", "--start", "--controller"}
RUN = HOME | {"--days", "--out"}
OPTIONS = {
    "build": {"--board"},
    "flash": HOME | {"--board", "--port"},
    "status": {"--board", "--port"},
    "prices": {"--site", "--board", "--port"},
    "weather": {"--site", "--board", "--port"},
    "hil": RUN | {"--board", "--port"},
    "simulate": RUN,
    "live": {"--site", "--control", "--state", "--data", "--port", "--demo"},
    "train": HOME | {"--out"},
    "inspect": {"--data"},
    "bench": {"--out"},
    "study": {"--data", "--house", "--out"},
}


def options_of(task):
    return set(re.findall(r"^  (--[a-z-]+)", mrdp(task, "--help").out, re.MULTILINE))


def tasks_in(listing):
    return set(re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE))


@pytest.mark.parametrize("arguments", ["", "help", "--help", "--list"])
def test_asking_for_help_lists_the_tasks(arguments):
    assert tasks_in(mrdp(*arguments.split()).out) == set(OPTIONS)


def test_invoke_in_the_checkout_offers_the_same_tasks_and_test():
    command = [sys.executable, "-m", "invoke", "--list"]
    listing = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    assert tasks_in(listing.stdout) == {*OPTIONS, "test"}


@pytest.mark.parametrize("task", OPTIONS)
def test_each_task_keeps_its_options(task):
    assert options_of(task) >= OPTIONS[task]


def test_the_manual_names_every_task_and_option():
    manual = (CHECKOUT / "docs/reference/commands.md").read_text()
    tasks = set(collection().task_names)
    options = set().union(*map(options_of, tasks - {"study", "bench"}))
    assert {name for name in tasks | options if f"`{name}" not in manual} == set()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hill", "There is no task 'hill'. The tasks are build, flash"),
        ("hill --help", "There is no task 'hill'"),
        ("hil --dayz 1", "hil has no option --dayz. Did you mean --days?"),
        ("hil --date_order dmy", "Did you mean --date-order?"),
        ("simulate --board native", "simulate has no option --board. See `simulate --help`"),
        ("inspect home.csv", "'home.csv' belongs to no option"),
        ("hil --keep-flash", "--keep-flash needs a value"),
        ("simulate --days 1.5", "--days takes a whole number, not '1.5'"),
        ("simulate --data home.csv --days 0", "--days must be 1 or more"),
        ("simulate --data home.csv --days 9", "Try --start 2013-05-12 --days 2"),
        ("simulate --data home.csv --start 14/05/2013", "Write it as 2013-04-16"),
        ("simulate --data absent.csv", "absent.csv does not exist"),
        ("simulate --site absent.toml", "absent.toml does not exist"),
        ("simulate --site typo.toml", "did you mean 'capacity_kwh'?"),
        ("simulate --controller best", "Choose from stochastic, mrdp, dp, self-consumption"),
        ("simulate --data home.csv --out home.csv", "it is a file"),
        ("simulate --unit hp", "--unit takes one of"),
        ("build --board uno", "Choose from: f405, microbit, native"),
        ("status --keep-flash absent.bin", "absent.bin does not exist"),
        ("status --keep-flash home.csv --board native", "not the kept flash of a native board"),
        ("hil --port loop:// --keep-flash kept.bin", "--keep-flash is for the emulator"),
        ("flash --tables home.csv", "Run `train` again"),
        ("flash --tables tables.bin --controller dp", "--tables already holds"),
        ("flash --controller dp", "give --data or --site with it"),
    ],
)
def test_bad_input_exits_2_with_one_line_on_standard_error(line, message):
    Path("typo.toml").write_text("[battery]\ncapacity = 5\n")
    result = mrdp(*shlex.split(line), status=2)
    assert result.out == ""
    assert re.fullmatch("Error: .*\n", result.err)
    assert message in result.err
    assert not Path("results").exists()


def test_a_house_missing_from_real_data_lists_the_houses_there():
    Path("data").mkdir()
    for house in ("7", "114"):
        readings().to_csv(f"data/user_{house}.csv", index=False)
    result = mrdp("hil", "--house", 26, "--board", "native", status=2)
    assert "no house 26" in result.err
    assert "7, 114" in result.err
