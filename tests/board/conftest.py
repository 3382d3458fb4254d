"""Feeds on loopback, and the board's code."""

from contextlib import closing

import pytest

from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle.assemble import compile_program
from support.feed_services import FeedServer
from support.micropython import output_of


@pytest.fixture
def feeds(micropython):
    with closing(FeedServer(0)) as server:
        yield server


@pytest.fixture
def run_script(micropython, tmp_path):
    """Runs a script in `tmp_path` against the board's minified code, and returns its output."""

    def run(script):
        write_files(tmp_path, compile_program(script))
        return output_of(micropython, "-c", script, cwd=tmp_path)

    return run
