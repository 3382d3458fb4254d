"""Finds an attached board, and writes the firmware to it with PlatformIO and OpenOCD."""

from pathlib import Path

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from mrdp.errors import DeviceError, InputError
from mrdp.toolchain.boards import Board, board_named
from mrdp.toolchain.build import run_platformio
from mrdp.toolchain.serial_port import open_port
from mrdp.toolchain.tools import OPENOCD, require


def find_board(board: str) -> str | None:
    """The serial port of an attached board of this kind, told by its USB ids and serial number."""
    described = board_named(board)
    return next((each.device for each in _probes(described) if _is_own(described, each)), None)


def lookalike_notes(board: str) -> list[str]:
    """A note for each attached board that has this board's USB ids but is another kind."""
    described = board_named(board)
    return [
        _wrong_board_message(described, p) for p in _probes(described) if not _is_own(described, p)
    ]


def upload(board: str, port: str) -> None:
    """Replaces the firmware of the board on `port`. Its store is kept."""
    described = board_named(board)
    if not described.machine:
        raise InputError(f"'{board}' is a program for this computer: there is nothing to upload.")
    open_port(port).close()
    # OpenOCD takes the first debug probe that it finds, which need not be the one behind `port`.
    probes = _probes(described)
    for probe in probes:
        is_named = Path(probe.device).resolve() == Path(port).resolve()
        if _lookalike(described, probe) or not (_is_own(described, probe) or is_named):
            raise DeviceError(
                f"{_wrong_board_message(described, probe)} Unplug it to flash another."
            )
    require(OPENOCD)
    if len(probes) > 1:
        ports = ", ".join(probe.device for probe in probes)
        raise DeviceError(f"Several boards are attached ({ports}). Leave only one.")
    run_platformio(board, "upload")


def _probes(board: Board) -> list[ListPortInfo]:
    probes = (port for port in comports() if (port.vid, port.pid) in board.usb_ids)
    return sorted(probes, key=lambda probe: probe.device)


def _serial(probe: ListPortInfo) -> str:
    return getattr(probe, "serial_number", None) or ""


def _is_own(board: Board, probe: ListPortInfo) -> bool:
    """Where there is no serial number to go by, the USB ids decide."""
    serial = _serial(probe)
    return not (serial and board.usb_serials) or serial.startswith(board.usb_serials)


def _lookalike(board: Board, probe: ListPortInfo) -> str | None:
    names = (name for start, name in board.lookalikes.items() if _serial(probe).startswith(start))
    return next(names, None)


def _wrong_board_message(board: Board, probe: ListPortInfo) -> str:
    if name := _lookalike(board, probe):
        return f"The board on {probe.device} is a {name}, which cannot run this firmware."
    return (
        f"The board on {probe.device} is no {board.name}: its serial number does not start with "
        f"{' or '.join(board.usb_serials)}. If it has the same chip and pins, name it with --port."
    )
