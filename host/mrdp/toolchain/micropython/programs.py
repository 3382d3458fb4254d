"""Builds MicroPython's compiler and its interpreter for this computer."""

import platform
import shutil
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.toolchain.micropython.make import cached_folder, make, run
from mrdp.toolchain.micropython.source import SourceTree, find_source
from mrdp.toolchain.tools import HOST_COMPILER, require

# Newer compilers warn about MicroPython's own code, which must not fail the build.
_QUIET = "-g0 -Wno-error"
_UNIX = {
    "FROZEN_MANIFEST": "",  # A manifest needs micropython-lib. So there is `tls` but no `ssl`.
    "MICROPY_PY_BTREE": 0,
    "MICROPY_PY_FFI": 0,
    "MICROPY_PY_THREAD": 0,
    "MICROPY_VFS_FAT": 0,
    "MICROPY_VFS_LFS1": 0,
}
_SINGLE_PRECISION = "-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT"
_NO_X87 = "-msse2 -mfpmath=sse"  # The x87 would keep more digits than a board does.


@dataclass(frozen=True)
class Interpreter:
    """MicroPython's unix port, built to behave as much like a Pico's as this computer allows."""

    path: Path
    bits: int  # With 32, objects take the room in the heap that they do on a board.
    arch: str | None  # Of the native modules that it loads, if it loads any.
    has_tls: bool


def mpy_cross() -> Path:
    # Optimising would cost more time than it saves.
    settings = {"CFLAGS_EXTRA": _QUIET, "COPT": "-O0"}
    return build_port(find_source(), "mpy-cross", settings, "mpy-cross")


def interpreter(bits: int | None = None, more_flags: str = "") -> Interpreter:
    """Build the unix port, with single-precision floats, `socket`, `select`, `tls` and littlefs."""
    source = find_source()
    is_pc = sys.platform == "linux" and platform.machine() == "x86_64"
    bits = bits or (32 if sys.maxsize < 2**32 or (is_pc and _compiles_32_bit()) else 64)
    is_narrowed = is_pc and bits == 32
    settings = _UNIX | {
        "MICROPY_FORCE_32BIT": int(is_narrowed),
        "MICROPY_PY_SSL": int(source.has_tls),
        "CFLAGS_EXTRA": f"{_QUIET} {_SINGLE_PRECISION} {_NO_X87 if is_narrowed else ''}",
    }
    if more_flags:
        settings["CFLAGS_EXTRA"] = f"{settings['CFLAGS_EXTRA']} {more_flags}"
    path = build_port(source, "ports/unix", settings, "micropython")
    return Interpreter(path, bits, {32: "x86", 64: "x64"}[bits] if is_pc else None, source.has_tls)


def build_port(source: SourceTree, port: str, settings: Mapping[str, object], product: str) -> Path:
    """Run make in the source's folder `port`, out of tree, and cache the file `product`."""

    def fill(folder: Path) -> None:
        require("make")
        require(HOST_COMPILER)
        with tempfile.TemporaryDirectory() as scratch:  # make needs a build path with no spaces.
            make(source.folder / port, {**settings, "BUILD": scratch}, f"Cannot build {port}")
            shutil.copy(Path(scratch, product), folder)

    return cached_folder(Path(port).name, (source, settings), fill) / product


@cache
def _compiles_32_bit() -> bool:
    compiler = require(HOST_COMPILER)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "probe.c").write_text("#include <errno.h>\nint main(void) { return 0; }\n")
        try:
            run([compiler, "-m32", "probe.c", "-o", "probe"], Path(scratch), "No 32-bit library")
            run([Path(scratch, "probe")], Path(scratch), "No 32-bit programs")
        except (DeviceError, OSError):
            return False
    return True
