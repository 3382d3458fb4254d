"""The C core as a shared library for this computer: the wheel's own, or one compiled on first use.

A library's file name is a hash of its sources and flags, so a stale one is never loaded. The
wheel's build imports this module before any dependency is installed, so it must need none.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.paths import FIRMWARE, SOURCE_ROOT, cache_folder
from mrdp.toolchain.tools import HOST_COMPILER, install_advice

# A wheel runs on other computers, so no flag may be specific to this processor.
FLAGS = ("-O3", "-flto", "-fno-semantic-interposition", "-ffp-contract=off", "-DMRDP_FAVOUR_SPEED")

_CORE = FIRMWARE / "lib" / "mrdp"
_BINDINGS = FIRMWARE / "bindings"
_SUFFIX = ".dll" if sys.platform == "win32" else ".so"
_MINGW_ADVICE = "Not found on PATH: gcc. Install MinGW-w64's, which MSYS2 has, or use WSL."


def load() -> ctypes.CDLL:
    # It may be missing, or made for another C library than this system's.
    with suppress(OSError):
        return ctypes.CDLL(str(SOURCE_ROOT / "core" / _name(FLAGS)))
    return ctypes.CDLL(str(compile_core(*FLAGS)))


def compile_core(*flags: str, folder: Path | None = None) -> Path:
    """The core and its bindings, built once for these sources and flags. Kept in the cache."""
    library = (folder or cache_folder() / "core") / _name(flags)
    if library.is_file():
        return library
    partial = library.with_suffix(f".{os.getpid()}")
    command = [_compiler(), "-std=c11", "-shared", "-fPIC", *flags, "-o", str(partial)]
    command += [f"-I{folder}" for folder in (_CORE / "include", _CORE / "src", _BINDINGS)]
    command += [str(path) for path in _sources() if path.suffix == ".c"]
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            command, check=True, capture_output=True, encoding="locale", errors="replace"
        )
        partial.replace(library)
    except subprocess.CalledProcessError as error:
        raise DeviceError(f"Cannot compile the core:\n{error.stderr}") from error
    except OSError as error:
        raise DeviceError(
            f"Cannot compile the core: {error}. Set MRDP_CACHE to a folder you can write to."
        ) from error
    return library


def _compiler() -> str:
    if path := shutil.which(HOST_COMPILER):
        return path
    raise DeviceError(_MINGW_ADVICE if sys.platform == "win32" else install_advice([HOST_COMPILER]))


def _sources() -> list[Path]:
    return sorted([*_CORE.glob("*/*.[ch]"), *_BINDINGS.glob("*.[ch]")])


def _name(flags: Sequence[str]) -> str:
    inputs = sysconfig.get_platform(), tuple(flags), [path.read_bytes() for path in _sources()]
    return f"libmrdp-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}{_SUFFIX}"
