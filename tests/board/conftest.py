"""Feeds on loopback, and the board's code."""

from contextlib import closing

import pytest

from mrdp.toolchain.bundle.assemble import assemble
from support.feed_services import FeedServer
from support.micropython import require_native_modules


@pytest.fixture
def feeds(micropython):
    with closing(FeedServer(0)) as server:
        yield server


@pytest.fixture
def board_files(micropython, tmp_path):
    """A folder with the board's code, as it is minified and compiled."""
    require_native_modules(micropython)
    assemble("micropython", None).write(tmp_path / "board")
    return tmp_path / "board"
