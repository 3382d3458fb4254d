"""Finding a board and uploading to it, with stand-ins for the USB bus and for OpenOCD."""

import os
import re
from types import SimpleNamespace

import pytest

import mrdp.toolchain.upload
from mrdp.device.connect import connect
from mrdp.errors import DeviceError, InputError
from mrdp.toolchain.build import build
from mrdp.toolchain.upload import find_board, upload
from support.command_line import mrdp as run
from support.device_inputs import HISTORY_MIN, provision
from support.emulator import require_emulator

MICROBIT = SimpleNamespace(device="/dev/ttyACM1", vid=0x0D28, pid=0x0204, serial_number="99013a")
MODEM = SimpleNamespace(device="/dev/ttyACM0", vid=0x1234, pid=0x0204, serial_number="9900")


@pytest.fixture
def attached(monkeypatch):
    ports = [MODEM, MICROBIT]
    monkeypatch.setattr(mrdp.toolchain.upload, "comports", lambda: ports)
    return ports


@pytest.fixture
def openocd(tmp_path, monkeypatch):
    """Records its arguments and the image that it is given."""
    script = tmp_path / "openocd"
    script.write_text(
        f'#!/bin/sh\nprintf "%s\\n" "$@" > {tmp_path}/arguments\n'
        f"cp .pio/build/*/firmware.bin {tmp_path}/image\n"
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
    assert (openocd / "arguments").read_text().strip().replace("\n", " ") == (
        "-f interface/cmsis-dap.cfg -f target/nrf51.cfg "
        "-c program {.pio/build/microbit/firmware.bin} verify reset exit 0x00000000"
    )
    assert (openocd / "image").read_bytes() == build("microbit").path.read_bytes()


def test_an_upload_that_could_reach_the_wrong_board_is_refused(attached, openocd):
    attached.append(MICROBIT)
    with pytest.raises(DeviceError, match="Several boards"):
        upload("microbit", "loop://")


def test_openocds_flash_loader_does_not_overwrite_the_f405s_store(attached, openocd):
    require_emulator()
    upload("f405", "loop://")
    arguments = (openocd / "arguments").read_text()
    area = re.search(
        r"configure -work-area-phys (\w+) -work-area-size (\w+)\n-c\nprogram", arguments
    )
    address, size_bytes = (int(number, 0) for number in area.groups())
    assert 0x2000_0000 < address < address + size_bytes <= 0x2002_0000

    with connect("f405") as device:
        provision(device)
        before, debugger = device.status(), device.emulator.debugger
        debugger.halt()
        debugger.write(address, bytes([0x5A]) * size_bytes)
        store = debugger.read(0x2000_0000, device.emulator.board.store_bytes)
        device.emulator.power_off()
        device.emulator.power_on(store)
        after = device.status()
    assert (after.tables_crc, after.history_min) == (before.tables_crc, HISTORY_MIN)


def daplink(serial_number, device="loop://"):
    return SimpleNamespace(device=device, vid=0x0D28, pid=0x0204, serial_number=serial_number)


@pytest.mark.parametrize(
    ("serial_number", "is_found"),
    [("9900aa", True), ("9901aa", True), (None, True), ("9904aa", False), ("0240aa", False)],
)
def test_only_a_v1_is_taken_for_a_microbit(attached, serial_number, is_found):
    attached[:] = [daplink(serial_number)]
    assert (find_board("microbit") is not None) == is_found


@pytest.mark.parametrize("start", ["9903", "9904", "9905", "9906"])
@pytest.mark.parametrize("device", ["loop://", "/dev/ttyACM2"])
def test_a_microbit_v2_is_never_overwritten(attached, openocd, start, device):
    attached[:] = [daplink(f"{start}aa", device)]
    with pytest.raises(DeviceError, match=f"{device} is a micro:bit v2"):
        upload("microbit", "loop://")
    assert not (openocd / "arguments").exists()


def test_flash_says_why_it_skips_a_v2(attached, openocd):
    require_emulator()
    attached[:] = [daplink("9904aa")]
    result = run("flash")
    assert "is a micro:bit v2" in result.err
    assert "microbit, emulated" in result.out
    assert not (openocd / "arguments").exists()


def test_another_board_with_the_same_probe_is_overwritten_only_if_it_is_named(attached, openocd):
    require_emulator()
    attached[:] = [daplink("12A0aa", "/dev/ttyACM2")]
    with pytest.raises(DeviceError, match="name it with --port"):
        upload("microbit", "loop://")
    assert not (openocd / "arguments").exists()
    attached[:] = [daplink("12A0aa")]
    upload("microbit", "loop://")
    assert (openocd / "arguments").exists()


def test_what_an_upload_lacks_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(DeviceError, match="Cannot open the port"):
        upload("microbit", str(tmp_path / "ttyACM9"))
    with pytest.raises(DeviceError, match=r"apt-get install .* openocd"):
        upload("microbit", "loop://")
    with pytest.raises(InputError, match="nothing to upload"):
        upload("native", "loop://")
