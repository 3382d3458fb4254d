"""Stands in for a board: QEMU on the real ARM image, or the native program."""

import os
import socket
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.toolchain.boards import Board, Machine
from mrdp.toolchain.child import Child
from mrdp.toolchain.debugger import Debugger
from mrdp.toolchain.tools import QEMU, require


class Emulator(ABC):
    """An emulated board. Its serial line is a socket that stays open across power cycles."""

    def __init__(self, board: Board, image: Path, line: socket.socket) -> None:
        self.board = board
        self.child: Child | None = None
        self._image = image
        self._line = line
        self._resources = ExitStack()

    @abstractmethod
    def power_on(self, store: bytes | None) -> None:
        """Start the firmware with this content in its store, or with a blank store if None."""

    @abstractmethod
    def freeze(self) -> bytes:
        """Halt the firmware wherever it is, and return its store. It cannot be resumed."""

    def power_off(self) -> None:
        self._kill()
        self._resources.close()

    def power_cycle(self) -> None:
        """Cuts the power at once and restores it. Only flash survives."""
        store = self.freeze()
        self.power_off()
        self.power_on(None if self.board.machine and self.board.machine.is_store_in_ram else store)

    def failure(self) -> DeviceError | None:
        """An error to raise if the process has ended by itself."""
        words = self.child.last_words() if self.child else None
        return DeviceError(f"The emulated {self.board.name} stopped: {words}") if words else None

    def _kill(self) -> None:
        if self.child:
            self.child.kill()
            self.child = None


class Qemu(Emulator):
    debugger: Debugger

    def __init__(self, board: Board, machine: Machine, image: Path, line: socket.socket) -> None:
        super().__init__(board, image, line)
        self._machine = machine

    def power_on(self, store: bytes | None) -> None:
        stub, far_end = socket.socketpair()
        self._resources.enter_context(stub)
        with far_end:
            self.child = Child(
                self._command(far_end),
                pass_fds=[self._line.fileno(), far_end.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )
        with self._explained():
            self.debugger = Debugger(stub)
            self.debugger.write(self._machine.store_address, store or b"")
            self.debugger.resume()

    def freeze(self) -> bytes:
        with self._explained():
            self.debugger.halt()
            return self.debugger.read(self._machine.store_address, self.board.store_bytes)

    def _command(self, stub: socket.socket) -> list[str]:
        options = {
            "-machine": self._machine.name,
            "-kernel": str(self._image),
            "-icount": f"shift={self._machine.icount_shift}",
            "-nic": "none",
            "-display": "none",
            "-serial": "chardev:line",
            "-gdb": "chardev:stub",
        }
        command = [require(QEMU), "-nodefaults", "-S", *["-serial", "null"] * self._machine.serial]
        for name, end in (("line", self._line), ("stub", stub)):
            command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        return command + [word for option in options.items() for word in option]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self.failure() or DeviceError(f"QEMU does not respond: {error}.") from error


class NativeProgram(Emulator):
    def power_on(self, store: bytes | None) -> None:
        # A file with no name, so that nothing is left behind even if this process is killed.
        self._store = self._resources.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115
        self._store.write(store or bytes(self.board.store_bytes))
        self.child = Child(
            [str(self._image)],
            stdin=self._line,
            stdout=self._line,
            pass_fds=[self._store.fileno()],
            env=os.environ | {"MRDP_STORE": f"/dev/fd/{self._store.fileno()}"},
        )

    def freeze(self) -> bytes:
        self._kill()
        self._store.seek(0)
        return self._store.read()
