"""Builds the firmware with PlatformIO, in a copy of its sources, and keeps the result."""

import json
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.paths import cache_folder
from mrdp.toolchain.boards import board_named
from mrdp.toolchain.build_cache import cached_build, read_firmware, run_tool, write_files
from mrdp.toolchain.tools import compiler_for, install_advice, missing_tools, require

__all__ = ["Image", "build", "install_advice", "missing_tools", "run_platformio"]

_SOURCES = ("platformio.ini", "boards/**/*", "lib/**/*", "platform/**/*", "src/**/*")
_PRODUCTS = ("firmware", "firmware.bin", "firmware.elf", "sizes.json")
_OFFLINE = {"PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no", "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true"}
_BANNER_END = "*" * 40 + "\n"  # The end of the banner that PlatformIO prints for a new project.


@dataclass(frozen=True)
class Image:
    """Built firmware. The numbers are 0 for the native program, which has no size limits."""

    path: Path  # A raw image, with firmware.elf beside it; or the native program.
    board: str
    build_id: int = 0  # As a device that runs this image reports it.
    code_bytes: int = 0
    static_ram_bytes: int = 0
    stack_bytes: int = 0  # The worst case, from the call graph.


def build(board: str) -> Image:
    """The firmware for a board. It is built only if the sources or the compiler have changed."""
    described = board_named(board)
    compiler = Path(require(compiler_for(described)))
    sources = read_firmware(_SOURCES)

    def fill(folder: Path) -> None:
        with _built(board, sources) as products:
            for name in _PRODUCTS:
                if (products / name).is_file():
                    shutil.copy(products / name, folder)

    recipe = sources, compiler.stat().st_mtime_ns
    folder = cached_build(
        cache_folder() / "firmware" / board, recipe, fill, "Cannot build the firmware"
    )
    if not described.machine:
        return Image(folder / "firmware", board)
    path = folder / "firmware.bin"
    sizes = json.loads((folder / "sizes.json").read_text(encoding="utf-8"))
    return Image(path, board, zlib.crc32(path.read_bytes()), **sizes)


def run_platformio(board: str, target: str) -> None:
    """Builds afresh, then runs a PlatformIO target such as `upload`."""
    require(compiler_for(board_named(board)))
    try:
        with _built(board, read_firmware(_SOURCES), "--target", target):
            pass
    except OSError as error:
        raise DeviceError(f"Cannot build the firmware: {error}.") from error


@contextmanager
def _built(board: str, sources: dict[str, bytes], *options: str) -> Iterator[Path]:
    """Build in a temporary copy, so no stale state is reused, and yield the output folder."""
    # The user's own PlatformIO settings could move the build, or change its flags.
    inherited = {name: value for name, value in os.environ.items() if "PLATFORMIO_" not in name}
    command = [sys.executable, "-m", "platformio", "run", "--silent", "--environment", board]
    failure = f"PlatformIO failed for {board}"
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch)
        write_files(project, sources)
        run_tool([*command, *options], project, inherited | _OFFLINE, failure, _BANNER_END)
        yield project / ".pio" / "build" / board
