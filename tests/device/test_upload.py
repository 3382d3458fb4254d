"""Finding a board and uploading to it, with stand-ins for the USB bus and for OpenOCD."""

import os
from types import SimpleNamespace

import pytest

import mrdp.device.upload
from mrdp.device.build import build
from mrdp.device.upload import find_board, upload
from mrdp.errors import DeviceError, InputError
from support.emulator import require_emulator

MICROBIT = SimpleNamespace(device="/dev/ttyACM1", vid=0x0D28, pid=0x0204)
MODEM = SimpleNamespace(device="/dev/ttyACM0", vid=0x1234, pid=0x0204)


@pytest.fixture
def attached(monkeypatch):
    ports = [MODEM, MICROBIT]
    monkeypatch.setattr(mrdp.device.upload, "comports", lambda: ports)
    return ports


@pytest.fixture
def openocd(tmp_path, monkeypatch):
    """Records its arguments and the image that it is given."""
    script = tmp_path / "openocd"
    script.write_text(
        f'#!/bin/sh\necho "$@" > {tmp_path}/arguments\n'
        f"cp .pio/build/microbit/firmware.bin {tmp_path}/image\n"
    )
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    return tmp_path


def test_a_board_is_found_by_its_usb_ids(attached):
    assert [find_board(name) for name in ("microbit", "f405", "native")] == [
        MICROBIT.device,
        None,
        None,
    ]


def test_platformio_hands_openocd_the_image_that_the_emulator_runs(attached, openocd):
    require_emulator()
    upload("microbit", "loop://")
    assert (openocd / "arguments").read_text().strip() == (
        "-f interface/cmsis-dap.cfg -f target/nrf51.cfg "
        "-c program {.pio/build/microbit/firmware.bin} verify reset exit 0x00000000"
    )
    assert (openocd / "image").read_bytes() == build("microbit").path.read_bytes()


def test_an_upload_that_could_reach_the_wrong_board_is_refused(attached, openocd):
    attached.append(MICROBIT)
    with pytest.raises(DeviceError, match="Several boards"):
        upload("microbit", "loop://")


def test_what_an_upload_lacks_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match="Cannot open the port"):
        upload("microbit", str(tmp_path / "ttyACM9"))
    with pytest.raises(DeviceError, match=r"apt-get install .* openocd"):
        upload("microbit", "loop://")
    with pytest.raises(InputError, match="nothing to upload"):
        upload("native", "loop://")
