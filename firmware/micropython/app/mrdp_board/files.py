"""Small files that are whole after a power cut, and the loop's memory in one."""

import json
import os

from mrdp.runtime.state import Memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_SUCH_FILE, _EXISTS = 2, 17
_MEMORY_PATH = "state/inverter.json"


def make_folder(path: str) -> None:
    try:
        os.mkdir(path)
    except OSError as error:
        if error.errno != _EXISTS:
            raise


def opened(path: str, mode: str = "rb") -> "Any":
    """None if there is no such file."""
    try:
        return open(path, mode)
    except OSError as error:
        if error.errno != _NO_SUCH_FILE:
            raise
        return None


def read(path: str) -> bytes | None:
    file = opened(path)
    if file is None:
        return None
    with file:
        # Given no size, it would grow its buffer piece by piece.
        content: bytes = file.read(os.stat(path)[6])
        return content


def read_json(path: str) -> "Any":
    file = opened(path, "r")
    if file is None:
        return None
    with file:
        try:
            return json.load(file)
        except ValueError:
            raise ValueError(f"{path} is damaged. Flash again.") from None


def write(path: str, *parts: "Any") -> None:
    with open(path + ".new", "wb") as file:
        for part in parts:
            file.write(part)
    os.rename(path + ".new", path)


def write_json(path: str, content: object) -> None:
    write(path, json.dumps(content).encode())


class KeptMemory(Memory):
    """It is written only when it has changed."""

    def __init__(self, model: str, address: str, control: bool) -> None:
        facts = read_json(_MEMORY_PATH) or {}
        is_other = facts.get("model", model) != model
        has_moved = facts.get("address", address) != address
        if (facts.get("saved") or facts.get("holds")) and (is_other or (has_moved and not control)):
            raise ValueError(
                f"Settings of the {facts['model']} at {facts['address']} are still to be restored. "
                + f"Flash once with that model and --control, or delete {_MEMORY_PATH}."
            )
        super().__init__({} if is_other else facts)
        self.facts.update(model=model, address=address)

    def save(self) -> None:
        content = json.dumps(self.facts).encode()
        if content != read(_MEMORY_PATH):
            write(_MEMORY_PATH, content)
