"""Finds an attached board, and writes the firmware to it with PlatformIO and OpenOCD."""

from serial.tools.list_ports import comports

from mrdp.device.boards import board_named
from mrdp.device.build import run_platformio
from mrdp.device.link import open_port
from mrdp.device.tools import OPENOCD, require
from mrdp.errors import DeviceError, InputError


def find_board(board: str) -> str | None:
    """The serial port of an attached board of this kind, told by its USB ids."""
    return min(_ports_of(board), default=None)


def upload(board: str, port: str) -> None:
    """Replaces the firmware of the board on `port`. Its store is kept."""
    if not board_named(board).machine:
        raise InputError(f"'{board}' is a program for this computer: there is nothing to upload.")
    open_port(port).close()
    require(OPENOCD)
    # OpenOCD takes the first debug probe that it finds, which need not be the one behind `port`.
    if len(ports := _ports_of(board)) > 1:
        raise DeviceError(f"Several boards are attached ({', '.join(ports)}). Leave only one.")
    run_platformio(board, "upload")


def _ports_of(board: str) -> list[str]:
    usb_ids = board_named(board).usb_ids
    return sorted(port.device for port in comports() if (port.vid, port.pid) in usb_ids)
