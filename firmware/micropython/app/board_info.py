"""Prints a board's `BoardInfo` as JSON. `flash` and `status` send it to the board to run."""

import binascii
import gc
import hashlib
import json
import os
import sys

assert sys.platform != "win32"  # For the type checker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_BYTES = 4096
MAIN_PATHS = ["main.py", "main.py.own", "main.py.new"]


def text_of(path: str) -> str | None:
    try:
        with open(path) as file:
            return file.read()
    except (OSError, UnicodeError):
        return None


def digest_of(path: str) -> str | None:
    digest = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while part := file.read(512):
                digest.update(part)
    except OSError:
        return None
    return binascii.hexlify(digest.digest()[:8]).decode()


def blocks_of(path: str) -> int:
    try:
        return -(-os.stat(path)[6] // BLOCK_BYTES)
    except OSError:
        return 0


def paths_in(folder: str) -> list[str]:
    try:
        return [folder + "/" + name for name in os.listdir(folder)]
    except OSError:
        return []


def room_blocks(paths: list[str]) -> int:
    """The blocks that are free, and those that mrdp's files hold."""
    paths = paths + [path for path in paths_in("state") if not path.endswith(".unread")]
    unit_bytes, _, _, free = os.statvfs(os.getcwd())[:4]
    folders = {path.rpartition("/")[0] for path in paths}
    held = 2 * len(folders) + sum(blocks_of(path) for path in paths)
    return unit_bytes * free // BLOCK_BYTES + held


def has_wifi() -> bool:
    try:
        import network
    except ImportError:
        return False
    return hasattr(network, "WLAN")


class ErasedStorage:
    """Stands for a missing history. With no storage, the controller would allocate 40 KB."""

    def readblocks(self, number: int, block: bytearray) -> None:
        block[:] = b"\xff" * len(block)

    def writeblocks(self, number: int, block: bytearray) -> None:
        pass


def controller_status() -> "Any":
    """The controller's status, or why the module, the tables or the history does not open."""
    try:
        import mrdp_core

        history: Any = ErasedStorage()
        if "state/history.bin" in paths_in("state"):
            from mrdp_board.history import History

            history = History("state/history.bin", is_read_only=True)
        with open("site/tables.bin", "rb") as tables:
            return mrdp_core.Controller(tables, history).status()
    except Exception as error:
        return repr(error)


def board_info() -> "dict[str, Any]":
    # This comes first: the module's code needs 25 KB of the heap in one piece.
    gc.collect()
    controller = controller_status()
    try:
        identity = json.loads(text_of("identity.json") or "")
        identity = identity if identity["product"] == "mrdp" else None
    except (ValueError, KeyError, TypeError):
        identity = None
    paths = list(identity["files"]) if identity else []
    return {
        "mpy": getattr(sys.implementation, "_mpy", None),
        "machine": getattr(sys.implementation, "_machine", sys.platform),
        "release": ".".join(str(part) for part in sys.implementation.version[:3]),
        "has_wifi": has_wifi(),
        "identity": identity,
        "digests": {path: digest_of(path) for path in paths + MAIN_PATHS},
        "room_blocks": room_blocks(paths),
        "heap_bytes": gc.mem_alloc() + gc.mem_free(),  # type: ignore[attr-defined]
        "controller": controller if identity else None,
        "set_aside": [p for p in paths_in("state") + paths_in("site") if p.endswith(".unread")],
        "fault": text_of("state/fault.txt"),
        "inverter": text_of("state/inverter.json"),
    }


print(json.dumps(board_info()))
