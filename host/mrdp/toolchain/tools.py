"""The programs that building, emulating and uploading need, and how to get them."""

import shutil
import sys

from mrdp.errors import DeviceError
from mrdp.toolchain.boards import Board, board_named

CROSS_COMPILER = "arm-none-eabi-gcc"
HOST_COMPILER = "gcc"
RISCV_COMPILER = "riscv64-unknown-elf-gcc"
QEMU = "qemu-system-arm"
OPENOCD = "openocd"

_APT_PACKAGES = {
    CROSS_COMPILER: "gcc-arm-none-eabi",
    HOST_COMPILER: "gcc libc6-dev",
    RISCV_COMPILER: "gcc-riscv64-unknown-elf",
}


def check_system() -> None:
    """Raise on Windows: the builds need make and a shell, and an emulator inherits sockets."""
    if sys.platform == "win32":
        raise DeviceError(
            "Building, uploading and emulating firmware need Linux. Run this task under WSL. "
            "A board that already has its firmware is reached with --port, as in --port COM3."
        )


def compiler_for(board: Board) -> str:
    return CROSS_COMPILER if board.machine else HOST_COMPILER


def missing_tools(board: str) -> list[str]:
    """The programs that are needed to build and emulate a board, and are not on PATH."""
    check_system()
    described = board_named(board)
    needed = [compiler_for(described), *([QEMU] if described.machine else [])]
    return [tool for tool in needed if not shutil.which(tool)]


def install_advice(tools: list[str]) -> str:
    packages = " ".join(_APT_PACKAGES.get(tool, tool) for tool in tools)
    return (
        f"Not found on PATH: {', '.join(tools)}. On Debian or Ubuntu, run: "
        f"sudo apt-get install --no-install-recommends {packages}"
    )


def require(tool: str) -> str:
    """The path of a program that must be there."""
    check_system()
    if path := shutil.which(tool):
        return path
    raise DeviceError(install_advice([tool]))
