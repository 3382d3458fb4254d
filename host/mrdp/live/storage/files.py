"""Replaces a file atomically, or renames one that cannot be read."""

import os
import sys
from itertools import count
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """A kill or a power cut leaves either the old content or the new."""
    partial = path.with_name(f"{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    if sys.platform != "win32":  # Windows cannot open a folder.
        _sync(path.parent)


def set_aside(path: Path) -> Path:
    """Renames it without replacing any other file, and returns its new path."""
    names = (f"{path.stem}-unread{f'-{n}' * (n > 1)}{path.suffix}" for n in count(1))
    return path.rename(next(new for new in map(path.with_name, names) if not new.exists()))


def set_aside_damaged(path: Path) -> str:
    """For a file that can be rebuilt. Returns a note for the owner."""
    try:
        return f"{path} cannot be read. It is kept as {set_aside(path).name}, and not used."
    except OSError:
        return f"{path} cannot be read, and is not used."


def _sync(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
