import os
from contextlib import ExitStack

import pytest

from mrdp.device.micropython_session import unix_session
from mrdp.toolchain.micropython.programs import interpreter
from support.micropython import require_micropython, require_native_modules, require_toolchain
from support.micropython_qemu import qemu_session


@pytest.fixture
def start(tmp_path):
    """Starts MicroPython with the module imported: "unix", or for an architecture."""

    def started(where):
        if where in ("x64", "rv32imc") and os.environ.get("MRDP_ACCEPTANCE") not in (
            "all",
            "exact",
        ):
            pytest.skip("another MicroPython to build: set MRDP_ACCEPTANCE=all")
        if where in ("armv6m", "rv32imc"):
            return stack.enter_context(qemu_session(where, tmp_path))
        require_toolchain()
        chosen = interpreter(64) if where == "x64" else require_micropython()
        require_native_modules(chosen)
        return stack.enter_context(unix_session(chosen))

    with ExitStack() as stack:
        yield started


@pytest.fixture
def session(start):
    return start("unix")


@pytest.fixture(params=["unix", "armv6m", "x64", "rv32imc"])
def session_on_each_arch(request, start):
    return start(request.param)
