"""Reaches a device: a board on a port, or an emulator that is started and cleaned up here."""

import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mrdp.device.device import Device
from mrdp.device.link import Link, open_port
from mrdp.errors import DeviceError, InputError
from mrdp.toolchain.boards import Board, board_named
from mrdp.toolchain.build import build
from mrdp.toolchain.emulator import Emulator, NativeProgram, Qemu


@contextmanager
def connect(
    board: str, port: str | None = None, keep_flash: Path | None = None
) -> Iterator[Device]:
    """The board on `port`, or else an emulated one, whose store `keep_flash` holds between uses."""
    described = board_named(board)
    with _attached(described, port) if port else _emulated(described, keep_flash) as device:
        yield device


@contextmanager
def _attached(board: Board, url: str) -> Iterator[Device]:
    with open_port(url) as port:
        device = Device(Link(port))
        if (found := device.identity.board) != board.name:
            raise DeviceError(f"The board on {url} is {found}, not {board.name}. Check --board.")
        yield device


@contextmanager
def _emulated(board: Board, keep_flash: Path | None) -> Iterator[Device]:
    store = _load_store(keep_flash, board) if keep_flash else None
    image = build(board.name).path
    with ExitStack() as stack:
        stack.enter_context(_unwinding_on_sigterm())
        with socket.create_server(("127.0.0.1", 0)) as server:
            port = stack.enter_context(open_port(f"socket://127.0.0.1:{server.getsockname()[1]}"))
            line = stack.enter_context(server.accept()[0])
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        emulator: Emulator = (
            Qemu(board, board.machine, image, line)
            if board.machine
            else NativeProgram(board, image, line)
        )
        stack.callback(emulator.power_off)
        emulator.power_on(store)
        if keep_flash:
            stack.callback(lambda: _save_store(keep_flash, emulator.freeze()))
        try:
            yield Device(Link(port, is_emulated=True), emulator)
        except DeviceError as error:
            if failure := emulator.failure():
                raise failure from error
            raise


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """By default SIGTERM would end Python with no clean-up. A caller's own handler is kept."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _load_store(path: Path, board: Board) -> bytes | None:
    try:
        if path.stat().st_size == board.store_bytes:
            return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"Cannot read the kept flash {path}: {error.strerror}.") from error
    raise InputError(
        f"{path} is not the kept flash of a {board.name} board, which is a file of "
        f"{board.store_bytes} bytes. Name another file, or delete this one to start afresh."
    )


def _save_store(path: Path, store: bytes) -> None:
    partial = path.with_name(f"{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(store)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot keep the flash in {path}: {error.strerror}.") from error
