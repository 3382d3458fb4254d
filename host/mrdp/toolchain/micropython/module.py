"""Builds the files that a MicroPython board imports: the core as a module, and bytecode."""

import tempfile
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.toolchain.build_cache import read_firmware, write_files
from mrdp.toolchain.micropython.make import cached_folder, make, run
from mrdp.toolchain.micropython.programs import mpy_cross
from mrdp.toolchain.micropython.source import find_source
from mrdp.toolchain.tools import CROSS_COMPILER, HOST_COMPILER, RISCV_COMPILER, require

MODULE_FILE = "mrdp_core.mpy"
COMPILERS = {
    "armv6m": CROSS_COMPILER,
    "rv32imc": RISCV_COMPILER,
    "x64": HOST_COMPILER,
    "x86": HOST_COMPILER,
}
_SOURCES = ("micropython/Makefile", "micropython/*.[ch]", "lib/mrdp/*/*.[ch]")


def build_module(arch: str) -> Path:
    """mrdp_core.mpy for one of MicroPython's architectures. It is built once for these sources."""
    compiler = Path(require(COMPILERS[arch]))
    source = find_source()
    files = read_firmware(_SOURCES)

    def fill(folder: Path) -> None:
        require("make")
        with tempfile.TemporaryDirectory() as scratch:
            write_files(Path(scratch), files)
            Path(scratch, "source").symlink_to(source.folder)  # Its own path may have spaces.
            project = Path(scratch, "micropython")
            try:
                make(project, {"MPY_DIR": "../source", "ARCH": arch}, f"Cannot build for {arch}")
            except DeviceError as error:
                raise _explained(error, arch) from None
            (folder / MODULE_FILE).write_bytes((project / MODULE_FILE).read_bytes())

    return (
        cached_folder(f"module-{arch}", (source, files, compiler.stat().st_mtime_ns), fill)
        / MODULE_FILE
    )


def _explained(error: DeviceError, arch: str) -> DeviceError:
    if ".h: No such file" not in str(error):
        return error
    package = {"x86": "gcc-multilib", "x64": "libc6-dev"}.get(arch, "libnewlib-dev")
    return DeviceError(
        f"{error}\nThe compiler lacks a C library's headers. On Debian or Ubuntu, run: "
        f"sudo apt-get install --no-install-recommends {package}"
    )


def compile_python(text: str, name: str, *, has_lines: bool = True) -> bytes:
    """Compile to bytecode, which runs on any board. `name` is its file name in tracebacks."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "in.py").write_text(text, encoding="utf-8")
        options = [f"-O{0 if has_lines else 3}", "-s", name, "-o", "out.mpy"]
        run([mpy_cross(), *options, "in.py"], Path(scratch), f"MicroPython cannot compile {name}")
        return Path(scratch, "out.mpy").read_bytes()
