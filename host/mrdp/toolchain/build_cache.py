"""Runs build tools, and caches their output."""

import hashlib
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from filelock import FileLock

from mrdp.errors import DeviceError
from mrdp.paths import FIRMWARE

_LOG_LINES = 20


def cached_build(place: Path, recipe: object, fill: Callable[[Path], None], failure: str) -> Path:
    """The folder that `fill` builds for `recipe`, which is built only if it is not cached.

    Its name is `place` plus a hash of `repr(recipe)`. It is created atomically.
    """
    folder = Path(f"{place}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:16]}")
    if folder.is_dir():
        return folder
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{place}.lock"):
            if not folder.is_dir():  # Another process may have made it while this one waited.
                with tempfile.TemporaryDirectory(dir=place.parent) as scratch:
                    partial = Path(scratch, place.name)
                    partial.mkdir()
                    fill(partial)
                    partial.rename(folder)
    except OSError as error:
        raise DeviceError(
            f"{failure}: {error}. Set MRDP_CACHE to a folder you can write to."
        ) from error
    return folder


def read_firmware(patterns: Sequence[str]) -> dict[str, bytes]:
    """The firmware's files that match, keyed by their paths within its folder."""
    paths = sorted(path for pattern in patterns for path in FIRMWARE.glob(pattern))
    files = {path.relative_to(FIRMWARE).as_posix(): path for path in paths if path.is_file()}
    return {name: path.read_bytes() for name, path in files.items() if "__pycache__" not in name}


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    environment: Mapping[str, str],
    failure: str,
    banner_end: str | None = None,
) -> str:
    """Run a program and return its output. On failure, raise `failure` with the output's end."""
    result = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="locale",
        errors="replace",
        check=False,
    )
    if result.returncode != 0:
        output = result.stdout.rpartition(banner_end)[2] if banner_end else result.stdout
        log = "\n".join(output.strip().splitlines()[-_LOG_LINES:])
        raise DeviceError(f"{failure}:\n{log}")
    return result.stdout
