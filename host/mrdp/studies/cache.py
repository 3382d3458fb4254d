"""Caches each job's result in a file, named by a hash of its inputs and of the code."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from mrdp.paths import FIRMWARE, SPEC
from mrdp.report.files import make_folder, replacing
from mrdp.studies.definition import Job


@cache
def code_version() -> str:
    """A digest of the host package, the firmware and the spec."""
    sources = {Path(__file__).parents[1]: "*.py", FIRMWARE: "*.[ch]", SPEC: "*.toml"}
    digest = hashlib.sha256()
    for folder, pattern in sources.items():
        for path in sorted(folder.rglob(pattern)):
            if not any(
                part.startswith((".", "_bundled")) for part in path.parts[len(folder.parts) :]
            ):
                digest.update(path.read_bytes())
    return digest.hexdigest()


class Cache:
    """Reads and writes the results under one folder, which is safe to delete."""

    def __init__(self, folder: Path) -> None:
        self._folder = make_folder(folder)
        self._version = code_version()

    def path_of(self, job: Job) -> Path:
        digest = hashlib.sha256()
        function = (job.function.__module__, job.function.__qualname__)
        for part in _content((self._version, function, job.arguments)):
            digest.update(part)
        return self._folder / f"{digest.hexdigest()[:32]}.json"

    @staticmethod
    def read(path: Path) -> dict[str, float] | None:
        """None if the result is missing or damaged."""
        try:
            result = json.loads(path.read_bytes())
        except (OSError, ValueError):
            return None
        return result if isinstance(result, dict) else None

    @staticmethod
    def write(path: Path, result: dict[str, float]) -> None:
        with replacing(path) as partial:
            partial.write_text(json.dumps(result), encoding="utf-8")


def _content(value: object) -> Iterator[bytes]:
    """Serialise a value for hashing. Unlike a pickle, it is the same in every process."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, BaseModel):
        yield from _content(tuple(value))
    elif is_dataclass(value):
        yield from _content([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, tuple | list):
        yield b"("
        for item in value:
            yield from _content(item)
        yield b")"
    else:
        yield f"{sorted(value) if isinstance(value, set | frozenset) else value!r},".encode()
