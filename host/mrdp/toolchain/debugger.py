"""Stops, resumes and reads or writes an emulated board, through QEMU's GDB stub."""

import socket

_BLOCK_BYTES = 1024
_INTERRUPT = b"\x03"
_TIMEOUT_S = 20


class Debugger:
    """A GDB client. It loads flash once, whereas QEMU's loaders would reload it at every reset."""

    def __init__(self, connection: socket.socket) -> None:
        connection.settimeout(_TIMEOUT_S)
        self._connection = connection
        self._ask("?")  # Answered once QEMU is up.

    def resume(self) -> None:
        self._send("c")

    def halt(self) -> None:
        self._connection.sendall(_INTERRUPT)
        self._receive()

    def read(self, address: int, size_bytes: int) -> bytes:
        end = address + size_bytes
        blocks = range(address, end, _BLOCK_BYTES)
        digits = (self._ask(f"m{at:x},{min(_BLOCK_BYTES, end - at):x}") for at in blocks)
        return bytes.fromhex("".join(digits))

    def write(self, address: int, data: bytes) -> None:
        for offset in range(0, len(data), _BLOCK_BYTES):
            block = data[offset : offset + _BLOCK_BYTES]
            if self._ask(f"M{address + offset:x},{len(block):x}:{block.hex()}") != "OK":
                raise OSError(f"QEMU would not write at {address + offset:#x}")

    def _ask(self, command: str) -> str:
        self._send(command)
        return self._receive()

    def _send(self, command: str) -> None:
        self._connection.sendall(f"${command}#{sum(command.encode()) % 256:02x}".encode())

    def _receive(self) -> str:
        """A packet is `$`, its text, `#` and two digits of checksum."""
        packet = b""
        while packet[-3:-2] != b"#":
            arrived = self._connection.recv(4 * _BLOCK_BYTES)
            if not arrived:
                raise ConnectionError("QEMU has stopped")
            packet += arrived
        self._connection.sendall(b"+")
        return packet[packet.rindex(b"$") + 1 : -3].decode()
