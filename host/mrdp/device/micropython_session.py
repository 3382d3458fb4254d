"""Evaluates Python in a MicroPython that runs as another process."""

import json
import socket
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from mrdp.errors import DeviceError
from mrdp.toolchain.child import Child
from mrdp.toolchain.micropython.module import build_module
from mrdp.toolchain.micropython.programs import Interpreter, interpreter

# It answers each line with a list of the value, or with the exception. It ends with its input.
SERVER = """
import binascii, json, sys
while line := sys.stdin.readline():
    try:
        print(json.dumps([eval(line)]))
    except Exception as error:
        print(json.dumps(repr(error)))
"""
_PIECE_BYTES = 3072
_PATIENCE_S = 300


class Session:
    """A MicroPython that runs SERVER, and that ends with this."""

    def __init__(self, command: Sequence[str | Path], folder: Path) -> None:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            ours.settimeout(_PATIENCE_S)
            self._child = Child(list(map(str, command)), cwd=folder, stdin=theirs, stdout=theirs)
            self.console = ours.makefile("rwb")

    def close(self) -> None:
        self._child.kill()
        with suppress(OSError):  # What it was never sent is of no account.
            self.console.close()

    def value_of(self, expression: str) -> Any:
        try:
            self.console.write(f"{expression}\n".encode())
            self.console.flush()
            line = self.console.readline().decode(errors="replace")
        except OSError:
            line = ""
        if not line.startswith(("[", '"')):
            words = line.strip() or self._child.last_words() or "It does not answer."
            raise DeviceError(f"MicroPython has stopped: {words}")
        if isinstance(reply := json.loads(line), str):
            raise DeviceError(f"MicroPython raised {reply}.")
        return reply[0]

    def run(self, statements: str) -> None:
        self.value_of(f"exec({statements!a})")

    def put(self, name: str, data: bytes) -> None:
        """Makes a global bytearray."""
        self.run(f"{name} = bytearray({len(data)})")
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            place = f"{name}[{start}:{start + len(piece)}]"
            self.run(f"{place} = binascii.a2b_base64({b64encode(piece)!r})")


@contextmanager
def unix_session(chosen: Interpreter | None = None) -> Iterator[Session]:
    """The unix port, with `mrdp_core` imported."""
    chosen = chosen or interpreter()
    if chosen.arch is None:
        raise DeviceError(
            "MicroPython's unix port loads native modules only on Linux on a PC. "
            "On this computer, use --board microbit or --board native."
        )
    folder = build_module(chosen.arch).parent
    with closing(Session([chosen.path, "-X", "heapsize=4M", "-c", SERVER], folder)) as session:
        session.run("import mrdp_core")
        yield session
