"""Every test of the command line starts in an empty folder that holds one small home."""

import shutil
from contextlib import ExitStack

import pytest

import mrdp.toolchain.upload
from support.command_line import write_home
from support.live_command import CommandHome


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return write_home(tmp_path_factory.mktemp("series") / "home.csv")


@pytest.fixture(autouse=True)
def _own_folder(home, tmp_path, monkeypatch):
    shutil.copy(home, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _no_board_attached(monkeypatch):
    """A board on the developer's desk must never be flashed by a test."""
    monkeypatch.setattr(mrdp.toolchain.upload, "comports", list)


@pytest.fixture
def open_home(monkeypatch):
    with ExitStack() as stack:
        yield lambda *arguments: CommandHome(stack, monkeypatch, *arguments)
