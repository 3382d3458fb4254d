"""Installs a bundle on a board with mpremote, and queries a board's state."""

import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, cast

from serial.tools.list_ports import comports

from mrdp.errors import DeviceError
from mrdp.runtime.state import OTHER_MODEL, is_restore_pending, restore_conflict
from mrdp.toolchain.bundle.assemble import APP, IDENTITY, MAIN, Bundle, digest_of
from mrdp.toolchain.bundle.site_files import SECRETS_PATH
from mrdp.toolchain.micropython.boards import BOARDS, check_can_load
from mrdp.toolchain.micropython.module import MODULE_FILE

if TYPE_CHECKING:
    from mrdp.runtime.state import Record

OWN_MAIN = "main.py.own"
STATE_PATH = "state/inverter.json"

_NEW_MAIN = "main.py.new"
_USB_IDS = {"pico-w": (0x2E8A, 5), "pico2-w": (0x2E8A, 5), "esp32-c3": (0x303A, 0x1001)}
_TRIES = 3  # A running board first releases its inverter, which can outlast mpremote's time-out.
_COMMAND_TIMEOUT_S, _COPY_TIMEOUT_S = 120, 900
_BLOCK_BYTES = 4096
# Room for the folders, a feed's longest reply, and a second copy of the history while it is
# rewritten.
_SPARE_BLOCKS = 65

# rmdir refuses a folder that still holds anything, such as a file of the owner's.
_REMOVE_IF_EMPTY = "try:\n    os.rmdir({!r})\nexcept OSError:\n    pass"

_STOPPED = "If the board has stopped, plug it in again to start it."
_NO_HOME = "The board runs no home until a flash has worked."
_UNKNOWN = "The board is stopped, and may run no home until a flash has worked."
_NOT_RESTORED = (
    " The inverter may still be following mrdp's last command. Until the board runs again, check "
    "in the inverter's app that it is in its own mode."
)


@dataclass(frozen=True)
class BoardInfo:
    """What a board reports about itself.

    `controller` is the native module's status, or the reason that it cannot start. `room_blocks`
    counts the file system's free blocks plus those that mrdp's files occupy. `set_aside` lists the
    files that the board could not read.
    """

    mpy: int | None
    machine: str
    release: str
    has_wifi: bool
    identity: dict[str, Any] | None
    digests: dict[str, str | None]
    room_blocks: int
    heap_bytes: int
    controller: dict[str, int] | str | None
    set_aside: list[str]
    fault: str | None
    inverter: str | None

    @property
    def has_own_main(self) -> bool:
        ours = self.identity["files"][MAIN] if self.identity else None
        return self.digests[MAIN] not in (None, ours, digest_of(b""))  # A cut copy is empty.

    @property
    def record(self) -> "Record | None":
        """What it stores of the inverter. None if that is damaged."""
        try:
            stored = json.loads("{}" if self.inverter is None else self.inverter)
        except ValueError:
            return None
        return cast("Record", stored) if isinstance(stored, dict) else None

    @property
    def is_restore_pending(self) -> bool:
        """Whether the inverter's own settings may still have to be put back."""
        return self.record is None or is_restore_pending(self.record)


def find_port(board: str) -> str:
    ports = sorted(port.device for port in comports() if (port.vid, port.pid) == _USB_IDS[board])
    if len(ports) > 1:
        raise DeviceError(
            f"Several boards are attached ({', '.join(ports)}). Name one with --port."
        )
    if not ports:
        described = BOARDS[board]
        raise DeviceError(
            f"No {described.title} with MicroPython is attached. Install that from "
            f"https://micropython.org/download/{described.download}, or name the board's --port. "
            "`build` writes the files with no board."
        )
    return ports[0]


def query_board(port: str) -> BoardInfo:
    """Ask a board about itself. This stops its program until it is restarted."""
    tries_left = _TRIES
    while True:
        try:
            printed = _mpremote(port, ["run", str(APP / "board_info.py")], _COMMAND_TIMEOUT_S)
            return BoardInfo(**json.loads(printed.strip().splitlines()[-1]))
        except DeviceError as error:
            tries_left -= 1
            if not tries_left or "raw repl" not in str(error):
                raise
        except (ValueError, TypeError, IndexError):
            raise DeviceError(f"The board on {port} does not answer as MicroPython does.") from None


def read_status(port: str) -> BoardInfo:
    """Stop a board, ask it about itself, and restart it."""
    with _restart_on_failure(port, None):
        info = query_board(port)
    with _on_failure_add(_STOPPED, info):
        _restart(port)
    return info


def install(bundle: Bundle, secrets: bytes, port: str) -> tuple[BoardInfo, BoardInfo]:
    """Install a bundle, keeping the `state` folder. Returns the board's info before and after.

    main.py is removed first, and put in place only once all the files have been checked, so that an
    unfinished installation never runs. A `DeviceError` says in what state the board is left.
    """
    with _restart_on_failure(port, None):
        before = query_board(port)
    with _restart_on_failure(port, before):
        _check_chip(bundle, before)
        _check_files(bundle, before, port)
        _check_pending_restore(bundle, before, port)
    kept = f" Its own {MAIN} is kept as {OWN_MAIN}." if before.has_own_main else ""
    with _on_failure_add(_UNKNOWN, before):
        _mpremote(port, ["exec", _cleanup_script(bundle, before)], _COMMAND_TIMEOUT_S)
    with _on_failure_add(_NO_HOME + kept, before):
        after = _copy(bundle, secrets, port)
    with _on_failure_add(_UNKNOWN + kept, before):
        rename = f"import os\nos.rename({_NEW_MAIN!r}, {MAIN!r})"
        _mpremote(port, ["exec", rename], _COMMAND_TIMEOUT_S)
    with _on_failure_add(f"The new files are in place. {_STOPPED}{kept}", before):
        _restart(port)
    return before, after


def _restart(port: str) -> None:
    _mpremote(port, ["reset"], _COMMAND_TIMEOUT_S)


@contextmanager
def _on_failure_add(state: str, board: BoardInfo | None) -> Iterator[None]:
    """Add to a `DeviceError` the state of the stopped board, and that of its inverter."""
    try:
        yield
    except DeviceError as error:
        warning = _NOT_RESTORED if board and board.is_restore_pending else ""
        raise DeviceError(f"{error} {state}{warning}") from None


@contextmanager
def _restart_on_failure(port: str, board: BoardInfo | None) -> Iterator[None]:
    """For steps that stop the board's program, but change none of its files."""
    try:
        yield
    except DeviceError as error:
        try:
            _restart(port)
        except DeviceError:
            with _on_failure_add(f"No file was changed. {_STOPPED}", board):
                raise error from None
        raise DeviceError(f"{error} The board is unchanged, and has been restarted.") from None


def _copy(bundle: Bundle, secrets: bytes, port: str) -> BoardInfo:
    """Copy the files, with main.py under another name, and check them."""
    with tempfile.TemporaryDirectory() as scratch:  # Only its owner can read it.
        bundle.write(Path(scratch))
        Path(scratch, SECRETS_PATH).write_bytes(secrets)
        Path(scratch, MAIN).rename(Path(scratch, _NEW_MAIN))
        tops = sorted({path.name for path in Path(scratch).iterdir()} - {IDENTITY})
        _mpremote(port, ["cp", "-r", IDENTITY, *tops, ":"], _COPY_TIMEOUT_S, Path(scratch))
    after = query_board(port)
    wanted = json.loads(bundle.files[IDENTITY])
    digests = after.digests | {MAIN: after.digests[_NEW_MAIN]}
    wrong = [path for path, digest in wanted["files"].items() if digests.get(path) != digest]
    if after.identity != wanted or wrong:
        raise DeviceError(f"{(wrong or [IDENTITY])[0]} did not reach the board whole. Flash again.")
    if isinstance(after.controller, str):
        raise DeviceError(f"The board cannot start the controller: {after.controller}.")
    return after


def _check_chip(bundle: Bundle, board: BoardInfo) -> None:
    described = BOARDS[bundle.board]
    check_can_load(bundle.board, bundle.files[MODULE_FILE], board.mpy)
    if not board.has_wifi:
        raise DeviceError(
            f"The board's MicroPython ({board.machine}) has no Wi-Fi. Install the one from "
            f"https://micropython.org/download/{described.download}."
        )
    # Both Picos load one module, but keep their watchdogs in different places.
    for name, chip in (("pico-w", "RP2040"), ("pico2-w", "RP2350")):
        if chip in board.machine and bundle.board != name:
            raise DeviceError(f"The board is a {board.machine}. Give --board {name}.")


def _check_files(bundle: Bundle, board: BoardInfo, port: str) -> None:
    if board.has_own_main and board.digests[OWN_MAIN]:
        raise DeviceError(
            f"The board has a {MAIN} and a {OWN_MAIN} that are not mrdp's. Copy what you want to "
            f"keep, and remove one, as with {_advised(port, 'rm', OWN_MAIN)}."
        )
    blocks = _SPARE_BLOCKS + sum(-(-len(each) // _BLOCK_BYTES) for each in bundle.files.values())
    if board.room_blocks < blocks:
        raise DeviceError(
            f"The board's flash lacks {(blocks - board.room_blocks) * _BLOCK_BYTES // 1024} KB for "
            f"the program and its history. {_advised(port, 'tree', '-s')} lists its files: copy "
            "your own off it with mpremote's cp, and remove them with its rm."
        )


def _check_pending_restore(bundle: Bundle, board: BoardInfo, port: str) -> None:
    """Refuse a bundle with which the board could not restore the inverter that it last drove."""
    forget = f"set the battery's mode yourself, and run {_advised(port, 'rm', STATE_PATH)}."
    if (record := board.record) is None:
        raise DeviceError(f"The board's {STATE_PATH} is damaged. To go on, {forget}")
    settings = json.loads(bundle.files["site/settings.json"])
    model, address = settings["model"], settings["address"]["text"]
    if conflict := restore_conflict(record, model, address, settings["control"]):
        is_other = conflict == OTHER_MODEL
        way = "Let the board reach it" if is_other else "If it has only moved, flash with --control"
        raise DeviceError(
            f"Settings of the {record.get('model')} at {record.get('address')} are still to be "
            f"restored. {way} first. If it is gone, or to go on without that, {forget}"
        )


def _cleanup_script(bundle: Bundle, board: BoardInfo) -> str:
    """A script that renames the owner's main.py, and removes what only an earlier bundle needs."""
    earlier = board.identity["files"] if board.identity else ()
    stale = [p for p in earlier if p not in bundle.files and board.digests[p]]
    stale += ["state/fault.txt"] if board.fault is not None and board.identity else []
    lines = ["import os"]
    if board.has_own_main:
        lines.append(f"os.rename({MAIN!r}, {OWN_MAIN!r})")
    elif board.digests[MAIN]:
        stale.insert(0, MAIN)
    lines += [f"os.remove({path!r})" for path in stale]
    innermost_first = sorted(_folders(earlier) - _folders(bundle.files), reverse=True)
    return "\n".join([*lines, *map(_REMOVE_IF_EMPTY.format, innermost_first)])


def _folders(paths: Iterable[str]) -> set[str]:
    return {str(folder) for path in paths for folder in PurePosixPath(path).parents}


def _advised(port: str, *words: str) -> str:
    """An mpremote command line to show to the user, who may not have mpremote on the PATH."""
    return f"`{shlex.join([sys.executable, '-m', 'mpremote', 'connect', port, *words])}`"


def _mpremote(port: str, words: list[str], limit_s: int, folder: Path | None = None) -> str:
    command = [sys.executable, "-m", "mpremote", "connect", f"port:{port}", *words]
    try:
        result = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=limit_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DeviceError(f"The board on {port} stopped answering. Plug it in again.") from None
    if result.returncode:
        cause = ((result.stderr.strip() or result.stdout.strip()).splitlines() or ["no cause"])[-1]
        if "Traceback" in result.stdout:
            raise DeviceError(f"The board on {port} has failed with {cause}.")
        raise DeviceError(
            f"mpremote failed on {port}: {cause}. Check that the board runs MicroPython, that no "
            "other program has its port, and that you may use it (the group dialout, on Linux)."
        )
    return result.stdout
