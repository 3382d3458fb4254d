"""Finds MicroPython's source: the checkout in MPY_DIR, or else Debian 13's source package."""

import os
import re
import shutil
import tarfile
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mrdp.errors import DeviceError
from mrdp.toolchain.micropython.make import cached_folder, run

_OLDEST = (1, 25)  # The first whose .mpy linker can take division routines from libgcc.
_SUITE = "trixie"
_DEBIAN_SUITES = {"bullseye", "bookworm", "trixie", "forky", "oldstable", "stable", "testing"}
_DEBIAN_SUITES |= {"sid", "unstable"}
_KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
# Debian leaves out the submodules, so the one for TLS comes from a package of its own.
_PACKAGES = {"micropython": "tree", "mbedtls": "tree/lib/mbedtls"}
_ADVICE = """Get MicroPython's source, and name its folder in MPY_DIR:
    git clone --depth 1 --branch v1.25.0 https://github.com/micropython/micropython
    git -C micropython submodule update --init --depth 1 lib/mbedtls
    export MPY_DIR="$PWD/micropython\""""


class NoSourceError(DeviceError):
    """MicroPython's source cannot be fetched on this machine."""


@dataclass(frozen=True)
class SourceTree:
    folder: Path
    version: tuple[int, ...]  # Such as (1, 25, 0).
    mpy_version: tuple[int, ...]  # Of the files that it compiles, such as (6, 3).

    @property
    def has_tls(self) -> bool:
        return (self.folder / "lib/mbedtls/library/ssl_tls.c").is_file()


def find_source() -> SourceTree:
    if chosen := os.environ.get("MPY_DIR"):
        return _described(Path(chosen).expanduser().resolve())
    return _described(cached_folder("source", (_SUITE, _PACKAGES), _fetch) / "tree")


def _described(folder: Path) -> SourceTree:
    parts = ("MAJOR", "MINOR", "MICRO")
    version = _defined(folder / "py/mpconfig.h", *(f"MICROPY_VERSION_{part}" for part in parts))
    if not version:
        raise DeviceError(f"{folder} is not MicroPython's source. {_ADVICE}")
    if version < _OLDEST:
        raise DeviceError(
            f"{folder} holds MicroPython {dotted(version)}, and building the module needs "
            f"{dotted(_OLDEST)} or later. {_ADVICE}"
        )
    mpy_version = _defined(folder / "py/persistentcode.h", "MPY_VERSION", "MPY_SUB_VERSION")
    return SourceTree(folder, version, mpy_version)


def dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def _defined(header: Path, *names: str) -> tuple[int, ...]:
    """The numbers that a C header gives these names, or nothing if it lacks one."""
    text = header.read_text(encoding="utf-8", errors="replace") if header.is_file() else ""
    numbers = dict(re.findall(r"^#define (\w+) +\(?(\d+)", text, re.MULTILINE))
    return tuple(int(numbers[name]) for name in names) if numbers.keys() >= set(names) else ()


def _fetch(folder: Path) -> None:
    reason = "it comes from Debian, and this machine's apt has no Debian mirror."
    for mirror in _debian_mirrors(folder):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                _download(mirror, Path(scratch))
            except DeviceError as error:
                reason = str(error)
                continue
            for package, place in _PACKAGES.items():
                _unpack(next(Path(scratch).glob(f"{package}_*.orig.tar.*z*")), folder, place)
            return
    raise NoSourceError(f"Cannot fetch MicroPython's source: {reason}\n{_ADVICE}")


def _debian_mirrors(folder: Path) -> list[str]:
    if not (shutil.which("apt-get") and _KEYRING.is_file()):
        return []
    fields = "$(RELEASE) $(COMPONENT) $(REPO_URI)"
    command = ["apt-get", "indextargets", "--no-release-info", "--format", fields]
    rows = [line.split() for line in run(command, folder, "apt's sources are broken").splitlines()]
    mirrors = [r[2] for r in rows if len(r) == 3 and r[0] in _DEBIAN_SUITES and r[1] == "main"]
    return list(dict.fromkeys(mirrors))


def _download(mirror: str, scratch: Path) -> None:
    """Download with apt, which checks Debian's signature. The system's apt state is untouched."""
    for name in ("lists/partial", "parts", "cache"):
        (scratch / name).mkdir(parents=True)
    (scratch / "status").touch()
    (scratch / "sources.list").write_text(
        f"deb-src [signed-by={_KEYRING}] {mirror} {_SUITE} main\n", encoding="utf-8"
    )
    (scratch / "apt.conf").write_text(
        f"""#clear APT::Update;
        Dir::Etc::SourceList "{scratch}/sources.list";
        Dir::Etc::SourceParts "{scratch}/parts";
        Dir::State::Lists "{scratch}/lists";
        Dir::State::status "{scratch}/status";
        Dir::Cache "{scratch}/cache";
        Acquire::Retries "2";
        """,
        encoding="utf-8",
    )
    apt = ["apt-get", "-qq", "--config-file", "apt.conf"]
    run([*apt, "update", "--error-on=any"], scratch, "apt could not read Debian's index")
    run([*apt, "source", "--tar-only", *_PACKAGES], scratch, "apt could not download it")


def _unpack(archive: Path, folder: Path, place: str) -> None:
    """Upstream's own files, without Debian's patches. They are in one folder of the archive."""
    with tarfile.open(archive) as tar, tempfile.TemporaryDirectory(dir=folder) as scratch:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # From Python 3.11.4.
        tar.extractall(scratch)
        next(Path(scratch).iterdir()).replace(folder / place)
