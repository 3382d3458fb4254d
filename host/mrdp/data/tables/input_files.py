"""Opens a file, which may be compressed or be a member of a zip or tar archive."""

import bz2
import gzip
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import IO, Any, BinaryIO, cast

from mrdp.errors import InputError

MAX_MEMBERS = 10_000
MAX_EXPANSION = 200  # Tables of readings pack to a fortieth at best.
FREE_BYTES = 64_000_000  # Up to here, a file may expand by any factor.

ZIP_MAGIC = b"PK\x03\x04"
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)

_COMPRESSIONS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_TAR_MAGIC, _TAR_MAGIC_AT = b"ustar", 257
_NO_DATA = (".", "~$", "__macosx", "readme", "license", "licence", "metadata")
_OFFICE_PARTS = {"[Content_Types].xml", "mimetype"}


@dataclass(frozen=True)
class InputFile:
    """A file under the path that messages show. An archive's member is unpacked to `copy`."""

    path: Path
    copy: Path | None = None
    archive_bytes: int = 0

    def __str__(self) -> str:
        return str(self.path)

    @property
    def on_disk(self) -> Path:
        return self.copy or self.path

    def check_unpacked(self, size: int) -> None:
        """Raise if `size` bytes is more than a real export of this file's size unpacks to."""
        packed = self.archive_bytes or self.on_disk.stat().st_size
        if size > max(FREE_BYTES, MAX_EXPANSION * packed):
            raise InputError(
                f"{self} unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
                "If it is a real export, unpack it first."
            )


@contextmanager
def open_bytes(source: InputFile) -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """Yield the decompressed content, and the file on disk, whose position shows the progress."""
    try:
        with source.on_disk.open("rb") as disk:
            head = disk.peek(8)
            opener = next((o for magic, o in _COMPRESSIONS.items() if head.startswith(magic)), None)
            yield (opener(disk) if opener else disk), disk
    except FileNotFoundError:
        raise InputError(f"{source} does not exist. Check the path.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(
            f"{source} is a damaged or incomplete gzip file or archive. Copy it again."
        ) from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror or error}.") from None


def first_bytes(source: InputFile, count: int) -> bytes:
    with open_bytes(source) as (content, _):
        return content.read(count)


def check_expansion(source: InputFile) -> None:
    """Decompress without parsing, to find a decompression bomb in seconds and not minutes."""
    with open_bytes(source) as (content, _):
        limited = _SizeLimitedReader(source, content)
        while limited.read(1 << 20):
            pass


def is_archive(source: InputFile) -> bool:
    """Whether it is a tar file, or a zip file that is no office document."""
    head = first_bytes(source, _TAR_MAGIC_AT + len(_TAR_MAGIC))
    if not head.startswith(ZIP_MAGIC):
        return head[_TAR_MAGIC_AT:] == _TAR_MAGIC
    with open_zip(source) as archive:
        return _OFFICE_PARTS.isdisjoint(archive.namelist())


@contextmanager
def open_zip(source: InputFile) -> Iterator[zipfile.ZipFile]:
    """A zip file that is within the limits. No member yields more than the size it declares."""
    try:
        with open_bytes(source) as (_, disk), zipfile.ZipFile(disk) as archive:
            _check_count(source, len(archive.infolist()))
            source.check_unpacked(sum(member.file_size for member in archive.infolist()))
            yield archive
    except ZIP_FAULTS:
        raise InputError(
            f"{source} is a damaged or encrypted spreadsheet or zip archive. "
            "Copy it again, or unpack it or save it as CSV."
        ) from None


def is_wanted(inside: Path) -> bool:
    """Whether a path within a folder or an archive is no hidden file and no note."""
    return not any(part.lower().startswith(_NO_DATA) for part in inside.parts)


def unpack(source: InputFile, scratch: Path, wanted: Callable[[Path], bool]) -> list[InputFile]:
    """Extract the wanted members. The copies are numbered, so no name can escape `scratch`."""
    folder, members = Path(mkdtemp(dir=scratch)), list[InputFile]()
    packed = source.archive_bytes or source.on_disk.stat().st_size

    def keep(name: str, opened: Callable[[], IO[bytes] | None]) -> None:
        inside = Path(*(part for part in name.replace("\\", "/").split("/") if part.strip(".")))
        if wanted(inside) and (content := opened()):
            members.append(InputFile(source.path / inside, folder / str(len(members)), packed))
            with content, members[-1].on_disk.open("wb") as copy:
                shutil.copyfileobj(content, copy)

    if first_bytes(source, len(ZIP_MAGIC)) == ZIP_MAGIC:
        _each_in_zip(source, keep)
    else:
        _each_in_tar(source, keep)
    return sorted(members, key=lambda member: member.path)


_Keep = Callable[[str, Callable[[], IO[bytes] | None]], None]


def _each_in_zip(source: InputFile, keep: _Keep) -> None:
    with open_zip(source) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                keep(member.filename, partial(archive.open, member))


def _each_in_tar(source: InputFile, keep: _Keep) -> None:
    declared = 0
    try:
        with (
            open_bytes(source) as (content, _),
            tarfile.open(
                fileobj=cast(BinaryIO, _SizeLimitedReader(source, content)), mode="r|"
            ) as archive,
        ):
            for count, member in enumerate(archive, start=1):
                _check_count(source, count)
                source.check_unpacked(declared := declared + member.size)
                if member.isfile():
                    keep(member.name, partial(archive.extractfile, member))
    except (tarfile.TarError, RecursionError):
        raise InputError(f"{source} is a damaged tar archive. Copy it again.") from None


@dataclass
class _SizeLimitedReader:
    """A stream that stops at the limit, since a tar header may claim any length for itself."""

    source: InputFile
    content: BinaryIO
    total: int = 0

    def read(self, size: int) -> bytes:
        block = self.content.read(size)
        self.total += len(block)
        self.source.check_unpacked(self.total)
        return block


def _check_count(source: InputFile, members: int) -> None:
    if members > MAX_MEMBERS:
        raise InputError(
            f"{source} is past the limit of {MAX_MEMBERS:,} files in an archive. Unpack it first."
        )
