"""Small files that are whole after a power cut, and the loop's state in one."""

import json
import os

from mrdp.runtime.state import StoredState, restore_conflict

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_SUCH_FILE, _EXISTS = 2, 17
_STATE_PATH = "state/inverter.json"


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


class FileState(StoredState):
    """The loop's state. It is written only when it has changed."""

    def __init__(self, model: str, address: str, may_control: bool) -> None:
        record: Any = read_json(_STATE_PATH) or {}
        if restore_conflict(record, model, address, may_control):
            raise ValueError(
                f"Settings of the {record['model']} at {record['address']} are still to be "
                + f"restored. Flash once with that model and --control, or delete {_STATE_PATH}."
            )
        super().__init__(record, model, address)

    def save(self) -> None:
        content = json.dumps(self.record).encode()
        if content != read(_STATE_PATH):
            write(_STATE_PATH, content)
