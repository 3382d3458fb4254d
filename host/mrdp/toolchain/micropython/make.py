"""Runs MicroPython's builds in a clean environment, and says where they are cached."""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from mrdp.paths import cache_folder
from mrdp.toolchain.build_cache import cached_build, run_tool

# A user's own compiler flags, or an outer make's, must not reach these builds.
_NOT_INHERITED = {"BUILD", "CFLAGS", "CFLAGS_EXTRA", "DEBUG", "LDFLAGS", "MAKEFLAGS", "V"}


def cached_folder(name: str, recipe: object, fill: Callable[[Path], None]) -> Path:
    return cached_build(
        cache_folder() / "micropython" / name, recipe, fill, "Cannot build for MicroPython"
    )


def run(command: Sequence[str | Path], folder: Path, failure: str) -> str:
    inherited = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    overrides = {
        # MicroPython's tools call `python3`, which must be the one with our packages.
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}",
        "PYTHONDONTWRITEBYTECODE": "1",
        # Otherwise a cached source tree would take its version from an enclosing git repository.
        "GIT_CEILING_DIRECTORIES": str(cache_folder()),
    }
    return run_tool(command, folder, inherited | overrides, failure)


def make(folder: Path, settings: Mapping[str, object], failure: str) -> None:
    assignments = [f"{name}={value}" for name, value in settings.items()]
    assignments.append("ECHO=@true")  # Otherwise file names would push an error out of the log.
    run(["make", "--silent", f"--jobs={os.cpu_count() or 1}", *assignments], folder, failure)
