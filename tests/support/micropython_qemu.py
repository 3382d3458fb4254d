"""MicroPython's bare-metal port under QEMU, with the very module that a board is given."""

from contextlib import closing, contextmanager
from typing import NamedTuple

from mrdp.device.micropython_session import SERVER, Session
from mrdp.toolchain.micropython.module import COMPILERS, build_module
from mrdp.toolchain.micropython.programs import build_port
from mrdp.toolchain.micropython.source import find_source
from support.micropython import require_toolchain

RAM_BYTES = 2**24
TRAY_OFFSET = 2**23  # Beyond what the port uses.


class Machine(NamedTuple):
    board: str
    command: str
    ram_address: int
    settings: dict


MACHINES = {
    "armv6m": Machine("MPS2_AN385", "qemu-system-arm -machine mps2-an385", 0x2100_0000, {}),
    "rv32imc": Machine(
        "VIRT_RV32",
        "qemu-system-riscv32 -machine virt -bios none",
        0x8000_0000,
        {  # Debian's compiler comes with no C library, and the port needs only its headers.
            "CFLAGS_EXTRA": "-Wno-error -idirafter /usr/include/newlib",
            "LIBS": "-nostdlib $(shell $(CC) -march=rv32imac -mabi=ilp32 -print-libgcc-file-name)",
            "MICROPY_HEAP_SIZE": 1_900_000,
        },
    ),
}

# The port has no files.
IMPORT = """
import gc, io, vfs

class Image(io.IOBase):
    at = 0

    def readinto(self, buffer):
        piece = image[self.at : self.at + len(buffer)]
        buffer[: len(piece)] = piece
        self.at += len(piece)
        return len(piece)

    def ioctl(self, request, argument):
        return 0

class Folder:
    def mount(self, *options):
        pass

    def stat(self, path):
        if path != "/mrdp_core.mpy":
            raise OSError(2)
        return (0x8000,) + (0,) * 9

    def open(self, path, mode):
        return Image()

vfs.mount(Folder(), "/lib")
sys.path.append("/lib")
gc.collect()
import_bytes = -gc.mem_alloc()
import mrdp_core
gc.collect()
import_bytes += gc.mem_alloc()
del image
"""


class Emulated(Session):
    """Its UART takes a few KB a second, so anything long goes through RAM that is also a file."""

    def __init__(self, machine, image, ram_file):
        self._ram_file, self._tray = ram_file, machine.ram_address + TRAY_OFFSET
        options = "-display none -monitor none -serial stdio -semihosting -M memory-backend=ram"
        ram = f"memory-backend-file,id=ram,share=on,size={RAM_BYTES},mem-path={ram_file}"
        command = [*machine.command.split(), *options.split(), "-m", f"{RAM_BYTES}B"]
        super().__init__([*command, "-object", ram, "-kernel", image], image.parent)

    def put(self, name, data):
        with self._ram_file.open("r+b") as ram:
            ram.seek(TRAY_OFFSET)
            ram.write(data)
        super().run(f"{name} = bytearray(uctypes.bytes_at({self._tray}, {len(data)}))")

    def run(self, statements):
        self.put("statements", statements.encode())
        super().run("exec(bytes(statements))")


@contextmanager
def qemu_session(arch, folder):
    machine = MACHINES[arch]
    require_toolchain(COMPILERS[arch], machine.command.split()[0])
    settings = {
        "BOARD": machine.board,
        "FROZEN_MANIFEST": "",
        "MICROPY_HEAP_SIZE": 2**21,
        "CFLAGS_EXTRA": "-Wno-error",
        **machine.settings,
    }
    image = build_port(find_source(), "ports/qemu", settings, "firmware.elf")
    with closing(Emulated(machine, image, folder / "ram")) as session:
        converse(session.console, b"", b">>> ")
        converse(session.console, b"\x01", b"exit\r\n>")  # The raw REPL.
        converse(session.console, f"import uctypes{SERVER}\x04".encode(), b"OK")
        session.put("image", build_module(arch).read_bytes())
        session.run(IMPORT)
        yield session


def converse(console, said, awaited):
    console.write(said)
    console.flush()
    heard = b""
    while not heard.endswith(awaited):
        byte = console.read(1)
        assert byte, heard
        heard += byte
