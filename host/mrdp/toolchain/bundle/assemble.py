"""Assembles a bundle: the native module, the runtime, the board's program and a site's files."""

import ast
import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import mrdp.runtime
from mrdp.errors import DeviceError, InputError
from mrdp.paths import FIRMWARE
from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle.minify import minify
from mrdp.toolchain.bundle.minify.syntax import names_in
from mrdp.toolchain.bundle.site_files import SiteFiles
from mrdp.toolchain.micropython.boards import BOARDS
from mrdp.toolchain.micropython.module import MODULE_FILE, build_module, compile_python
from mrdp.toolchain.micropython.programs import interpreter
from mrdp.toolchain.micropython.source import find_source

APP = FIRMWARE / "micropython" / "app"
MAIN, IDENTITY, NAME_MAP = "main.py", "identity.json", "mrdp_names.txt"
MESSAGES = "mrdp_messages.txt"

_MICROPYTHON_FOLDERS = ("py", "extmod", "shared", "ports/rp2", "ports/esp32", "ports/unix")


@dataclass(frozen=True)
class Bundle:
    """`files` is keyed by path on the board. The file `IDENTITY` lists the others' digests."""

    board: str
    files: dict[str, bytes]

    def write(self, folder: Path) -> None:
        """Write the files, and remove those of an earlier bundle. Other files are left alone."""
        try:
            earlier = _listed(folder)
            if not earlier and (folder / MAIN).exists():
                raise InputError(f"{folder} has a {MAIN} of its own. Give another --out.")
            for path in earlier - self.files.keys():
                (folder / path).unlink(missing_ok=True)
            write_files(folder, self.files)
        except OSError as error:
            raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from None


def assemble(board: str, site_files: SiteFiles | None) -> Bundle:
    files = {MODULE_FILE: build_module(_arch(board)).read_bytes()} | compile_program()
    files[MAIN] = (APP / MAIN).read_bytes()
    build = digest_of(b"".join(files.values()))[:8]
    files |= site_files.files if site_files else {}
    needs = "the unix port that it was built for"
    if described := BOARDS.get(board):
        needs = f"stock MicroPython {described.min_release} or later for the {described.title}"
    major, minor = files[MODULE_FILE][1], files[MODULE_FILE][2] & 3
    identity = {
        "product": "mrdp",
        "version": version("mrdp"),
        "build": build,
        "board": board,
        "needs": f"{needs}, with .mpy files of version {major}.{minor},",
        "site": site_files and site_files.name,
        "control": bool(site_files and site_files.control),
        "files": {path: digest_of(content) for path, content in files.items()},
    }
    return Bundle(board, {IDENTITY: json.dumps(identity, ensure_ascii=False).encode()} | files)


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _arch(board: str) -> str:
    arch = BOARDS[board].arch if board in BOARDS else interpreter().arch
    if arch is None:
        raise DeviceError("MicroPython's unix port loads native modules only on a PC with Linux.")
    return arch


@cache
def compile_program(*scripts: str) -> dict[str, bytes]:
    """The minified bytecode of `mrdp.runtime` and `mrdp_board`, by its paths on the board.

    What `main.py`, `board_info.py` or the text of any further script uses keeps its name.
    """
    runtime, sources = Path(mrdp.runtime.__file__).parent, {}
    for root, package in ((runtime.parents[1], runtime), (APP, APP / "mrdp_board")):
        for file in sorted(package.rglob("*.py")):
            module = ".".join(file.relative_to(root).with_suffix("").parts)
            sources[module.removesuffix(".__init__")] = file.read_text(encoding="utf-8")
    scripts += tuple(file.read_text(encoding="utf-8") for file in APP.glob("*.py"))
    program = minify(sources, scripts, _native_names(), "mrdp_board.messages")
    # A traceback calls each file by its module's name, which is in the heap anyway.
    return {NAME_MAP: program.name_map.encode(), MESSAGES: program.messages.encode()} | {
        module.replace(".", "/") + ".mpy": compile_python(text, module, has_lines=False)
        for module, text in program.sources.items()
    }


@cache
def _native_names() -> set[str]:
    """Every name that MicroPython's C code, or that of `mrdp_core`, offers or calls."""
    source = find_source().folder
    folders = [source / name for name in _MICROPYTHON_FOLDERS] + [APP.parent]
    return {
        name.decode()
        for folder in folders
        for file in folder.rglob("*.[ch]")
        for name in re.findall(rb"MP_QSTR_(\w+)", file.read_bytes())
    } | names_in(ast.parse((APP.parent / "mrdp_core.pyi").read_bytes()))


def _listed(folder: Path) -> set[str]:
    try:
        paths = json.loads((folder / IDENTITY).read_bytes())["files"]
        return {p for p in paths if (folder / p).resolve().is_relative_to(folder.resolve())}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
