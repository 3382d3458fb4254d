"""Reads and writes the board's files. A power cut never leaves one half written."""

import json
import os

from mrdp.runtime.state import StoredState, restore_conflict
from mrdp_board.console import log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NO_SPACE = 28
PAGE_PATH = "state/page.json"  # The last reply of a feed. It is not needed after the call.

_NO_SUCH_FILE, _EXISTS = 2, 17
_STATE_PATH = "state/inverter.json"

problems: list[str] = []  # Why something has not been saved in this run, for the owner


def make_folder(path: str) -> None:
    try:
        os.mkdir(path)
    except OSError as error:
        if error.errno != _EXISTS:
            report_unsaved(error)


def remove(path: str) -> None:
    """The file need not exist."""
    try:
        os.remove(path)
    except OSError:
        pass


def has_room(size_bytes: int) -> bool:
    block_bytes, _, _, free_blocks = os.statvfs(os.getcwd())[:4]  # type: ignore[attr-defined, unused-ignore]
    return bool(block_bytes * free_blocks >= size_bytes)


def report_unsaved(error: OSError) -> None:
    """Shows a failed write as a problem, and frees what room can be freed."""
    remove(PAGE_PATH)
    if error.errno == NO_SPACE:
        text = "The flash is full, so not all is saved. Remove files of your own with mpremote."
    else:
        text = f"A write to the flash has failed, so not all is saved: {error}."
    problems[:] = [text]


def set_aside(path: str) -> None:
    """Renames a damaged file, so that it is made anew. `mrdp status` lists such files."""
    try:
        os.rename(path, path + ".unread")
        log(f"{path} cannot be read. It is set aside as {path}.unread.")
    except OSError as error:
        report_unsaved(error)


def opened(path: str, mode: str = "rb") -> "Any":
    """The open file, or None if there is no such file."""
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
        # Without a size, `read` grows its buffer piece by piece, which needs more heap.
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
            advice = "Flash again."
            if path == _STATE_PATH:  # `flash` keeps this file, and refuses while it is damaged.
                advice = "Set the battery's mode yourself, and remove the file with mpremote's rm."
            raise ValueError(f"{path} is damaged. {advice}") from None


def read_secret(name: str) -> str:
    secret: str = (read_json("site/secrets.json") or {}).get(name, "")
    return secret


def load(path: str, use: "Callable[[bytes], object]") -> bool | None:
    """Passes a file's content to `use`, which raises ValueError or TypeError if it is damaged.

    Returns True if that worked, False if the file has been set aside, and None if there is none.
    """
    try:
        content = read(path)
        if content is None:
            return None
        use(content)
    except (OSError, ValueError, TypeError):
        set_aside(path)
        return False
    return True


def write(path: str, *parts: "Any") -> None:
    """If it fails, it makes room and tries once more before it raises OSError."""
    for is_last in (False, True):
        try:
            with open(path + ".new", "wb") as file:
                for part in parts:
                    file.write(part)
            os.rename(path + ".new", path)
            return
        except OSError as error:
            remove(path + ".new")
            remove(PAGE_PATH)
            if is_last:
                report_unsaved(error)
                raise


def try_to_write(path: str, *parts: "Any") -> bool:
    """For a file that the board can run without."""
    try:
        write(path, *parts)
    except OSError:
        return False
    return True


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
