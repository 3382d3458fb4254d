"""The rig, compiled once for all of these tests."""

import pytest

from support.harness import HARNESS, WRAP_BOARD, compile_c, firmware_sources
from support.rig import Rig


@pytest.fixture(scope="session")
def rig_library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rig")
    sources = [*firmware_sources(without=["main.c"]), HARNESS / "rig.c"]
    shared = ("-shared", "-fPIC", "-fno-semantic-interposition", "-Wl,-Bsymbolic")
    compile_c("gcc", *shared, WRAP_BOARD, *sources, "-o", "rig.so", folder=folder)
    return folder / "rig.so"


@pytest.fixture
def rig(rig_library):
    return Rig(rig_library)
