"""No emulator outlives the program that started it."""

import os
import select
import signal
import subprocess
import sys

import pytest

from mrdp.device.connect import connect
from mrdp.errors import DeviceError
from support.emulator import require_emulator

HOLD_A_BOARD = """
import pathlib, signal, sys, time
from mrdp.device.connect import connect
signal.signal(signal.SIGINT, signal.default_int_handler)
with connect("microbit", keep_flash=pathlib.Path(sys.argv[1])) as device:
    print(device.emulator.child.pid, flush=True)
    time.sleep(60)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child with its parent")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_qemu_ends_with_its_parent_which_keeps_the_flash_if_it_can(ending, tmp_path):
    require_emulator()
    command = [sys.executable, "-c", HOLD_A_BOARD, tmp_path / "flash"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, process_group=0) as parent:
        qemu = os.pidfd_open(int(parent.stdout.readline()))
        os.killpg(parent.pid, ending)
    has_ended = select.select([qemu], [], [], 20)[0]
    os.close(qemu)
    assert has_ended
    assert (tmp_path / "flash").exists() == (ending != signal.SIGKILL)


def test_an_emulator_that_cannot_start_says_why(tmp_path, monkeypatch):
    require_emulator()
    qemu = tmp_path / "qemu-system-arm"
    qemu.write_text("#!/bin/sh\necho unsupported machine type >&2\nexit 1\n")
    qemu.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(DeviceError, match="unsupported machine type"), connect("microbit"):
        pass
