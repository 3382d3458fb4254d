"""All the files of a board: the module, the home loop, its edges and a home."""

import hashlib
import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import mrdp.runtime
from mrdp.errors import DeviceError, InputError
from mrdp.paths import FIRMWARE
from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle.minify import minified
from mrdp.toolchain.bundle.site_files import SiteFiles
from mrdp.toolchain.micropython.boards import BOARDS
from mrdp.toolchain.micropython.module import MODULE_FILE, build_module, compile_python
from mrdp.toolchain.micropython.programs import interpreter

APP = FIRMWARE / "micropython" / "app"
MAIN, IDENTITY = "main.py", "identity.json"


@dataclass(frozen=True)
class Bundle:
    """`files` are by their paths on the board. `IDENTITY` lists the others, with their digests."""

    board: str
    files: dict[str, bytes]

    def write(self, folder: Path) -> None:
        """What an earlier kit left there goes, and nothing else."""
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
    files = {MODULE_FILE: build_module(_arch(board)).read_bytes()} | _bytecode()
    files[MAIN] = (APP / MAIN).read_bytes()
    build = digest_of(b"".join(files.values()))[:8]
    files |= site_files.files if site_files else {}
    needs = "the unix port that it was built for"
    if described := BOARDS.get(board):
        needs = f"stock MicroPython {described.first_release} or later for the {described.title}"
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


def _bytecode() -> dict[str, bytes]:
    runtime = Path(mrdp.runtime.__file__).parent
    sources = {"mrdp/__init__.py": ""}
    for root, package in ((runtime.parents[1], runtime), (APP, APP / "mrdp_board")):
        for path in sorted(package.rglob("*.py")):
            sources[path.relative_to(root).as_posix()] = path.read_text(encoding="utf-8")
    return {
        name[:-2] + "mpy": compile_python(minified(text), name, has_lines=False)
        for name, text in sources.items()
    }


def _listed(folder: Path) -> set[str]:
    try:
        paths = json.loads((folder / IDENTITY).read_bytes())["files"]
        return {p for p in paths if (folder / p).resolve().is_relative_to(folder.resolve())}
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
