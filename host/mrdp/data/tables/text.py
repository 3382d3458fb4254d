"""Bytes to text: byte-order marks and code pages."""

import codecs
import io
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO, TextIO

from mrdp.data.tables.input_files import (
    MAX_EXPANSION,
    ZIP_MAGIC,
    InputFile,
    check_expansion,
    open_bytes,
)
from mrdp.errors import InputError
from mrdp.progress import Progress

MAX_LINE_CHARS = 8_000_000
MAX_TEXT_CHARS = 64_000_000

_SNIFF_BYTES = 65536
_BLOCK_CHARS = 1 << 18
_WATCHED_BLOCKS = 5
_WATCHED_CHARS = (_WATCHED_BLOCKS - 1) * _BLOCK_CHARS

# UTF-32's marks come first, as UTF-16's begin them.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    ZIP_MAGIC: "a spreadsheet or a zip archive, not text",
    b"\xd0\xcf\x11\xe0": "an old or encrypted spreadsheet. Save it as CSV or .xlsx",
    b"7z\xbc\xaf": "a 7z archive. Unpack it",
    b"Rar!": "a RAR archive. Unpack it",
    b"PAR1": "a Parquet file. Export it as CSV",
    b"SQLite format": "a database. Export it as CSV",
    b"%PDF": "a PDF. Ask for the data as CSV",
}
_WESTERN = "mrdp-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read what is not UTF-8 as Windows-1252. Digits and dates are the same in every code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


def read_text(
    source: InputFile | Path, encoding: str | None = None, most_chars: int = MAX_TEXT_CHARS
) -> str:
    """The whole of a small file, with `\\n` ending its lines."""
    with open_text(source, encoding) as (stream, _):
        text = stream.read(most_chars + 1)
    if len(text) > most_chars:
        raise InputError(f"{source} is past the limit of {most_chars // 10**6} MB for such a file.")
    return text.lstrip("\ufeff")


def read_lines(source: InputFile, encoding: str | None, progress: Progress) -> Iterator[str]:
    """The lines of a file of any size."""
    return chain.from_iterable(map(_lines, _blocks(source, encoding, progress)))


def _lines(block: str) -> Iterable[str]:
    """Split a block into lines. Line ends are kept only if a quoted field may contain one."""
    return io.StringIO(block) if '"' in block else block.removesuffix("\n").split("\n")


def _blocks(source: InputFile, encoding: str | None, progress: Progress) -> Iterator[str]:
    chars, positions, is_checked = 0, deque[int](maxlen=_WATCHED_BLOCKS), False
    with open_text(source, encoding) as (stream, disk):
        total = source.on_disk.stat().st_size
        while block := stream.read(_BLOCK_CHARS):
            rest = stream.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS:
                raise InputError(
                    f"{source} has a line past the limit of {MAX_LINE_CHARS // 10**6} MB. "
                    "Export it with a row for each time."
                )
            block = block + rest if chars else block.lstrip("\ufeff") + rest
            source.check_unpacked(chars := chars + len(block))
            positions.append(disk.tell())
            if not is_checked and (is_checked := _expands_too_fast(positions)):
                check_expansion(source)
            progress(f"Reading {source.path.name}", disk.tell(), total)
            yield block


def _expands_too_fast(positions: deque[int]) -> bool:
    """Whether the latest blocks were compressed by more than `MAX_EXPANSION`."""
    packed = positions[-1] - positions[0]
    return len(positions) == _WATCHED_BLOCKS and MAX_EXPANSION * packed < _WATCHED_CHARS


@contextmanager
def open_text(
    source: InputFile | Path, encoding: str | None = None
) -> Iterator[tuple[TextIO, BinaryIO]]:
    """Yield the file's text, and the file on disk, whose position shows the progress."""
    source = InputFile(source) if isinstance(source, Path) else source
    try:
        with open_bytes(source) as (data, disk):
            codec = _codec(source, data.read(_SNIFF_BYTES), encoding)
            data.seek(0)
            lenient = encoding is None and codec.startswith("utf-8")
            with io.TextIOWrapper(data, codec, _WESTERN if lenient else "strict") as stream:
                yield stream, disk
    except UnicodeError:
        raise InputError(
            f"{source} is not valid {encoding or 'Unicode'} text. "
            "Name its encoding with --encoding, or save it as UTF-8."
        ) from None


def _codec(source: InputFile, head: bytes, encoding: str | None) -> str:
    for mark, codec in _MARKS:
        if head.startswith(mark):
            return codec
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{source} is {what}.")
    if encoding is not None:
        try:
            " ".encode(encoding)
        except LookupError:
            raise InputError(f"--encoding '{encoding}' is unknown. Try utf-8 or cp1252.") from None
        return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(f"{source} is binary, not text. Export it as plain text or CSV.")
    return "utf-8"
