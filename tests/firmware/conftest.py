"""The firmware as a shared library on an instrumented board, compiled once for these tests."""

import pytest

from support.firmware_in_process import InProcessFirmware
from support.harness import HARNESS, WRAP_BOARD, compile_c, firmware_sources


@pytest.fixture(scope="session")
def firmware_library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")
    sources = [*firmware_sources(without=["main.c"]), HARNESS / "instrumented_board.c"]
    shared = ("-shared", "-fPIC", "-fno-semantic-interposition", "-Wl,-Bsymbolic")
    compile_c("gcc", *shared, WRAP_BOARD, *sources, "-o", "firmware.so", folder=folder)
    return folder / "firmware.so"


@pytest.fixture
def firmware(firmware_library):
    return InProcessFirmware(firmware_library)
