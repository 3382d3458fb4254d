"""The controller's block device, kept in a file, as RAM has no room for a week of history.

The file is an append-only log, because littlefs rewrites everything after a change in the middle
of a file. After the header, each record holds:

- the block's number (16 bits),
- a flag that marks the last record of a save (16 bits),
- a CRC-32, which continues from that of the record before,
- the block.

Records after the last complete save are ignored. When the log has grown to twice the size of the
device, it is compacted. A file with another header is renamed to end in `.unread`.
"""

import os
import struct
from array import array
from binascii import crc32

from mrdp_core import BLOCK_BYTES, BLOCKS

from mrdp_board import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MAGIC = b"MRDH\x01\x00" + struct.pack("<HH", BLOCK_BYTES, BLOCKS)  # 1 is the format's version.
_HEADER, _HEADER_BYTES = "<HHI", 8
_RECORD_BYTES = _HEADER_BYTES + BLOCK_BYTES
_MAX_RECORDS = 2 * BLOCKS
_MAX_BUFFERED_BLOCKS = 4


class History:
    """After a power cut, or an exception during a write, the file is as of the last `save`."""

    def __init__(self, path: str, is_read_only: bool = False) -> None:
        self._path, self._is_read_only = path, is_read_only
        self._changed: dict[int, bytes] = {}
        self._is_write_unfinished = False
        self._file = files.opened(path, "rb" if is_read_only else "r+b")
        if self._file and self._file.read(len(_MAGIC)) != _MAGIC:
            self._file.close()
            self._file = None
            os.rename(path, path + ".unread")
        if self._file is None:
            files.write(path, _MAGIC)
            self._file = files.opened(path, "r+b")
        self._load()

    def readblocks(self, number: int, block: "Any") -> None:
        if number in self._changed:
            block[:] = self._changed[number]
        elif self._records[number]:
            self._file.seek(len(_MAGIC) + self._records[number] * _RECORD_BYTES - BLOCK_BYTES)
            self._file.readinto(block)
        else:
            block[:] = b"\xff" * BLOCK_BYTES

    def writeblocks(self, number: int, block: "Any") -> None:
        is_full = len(self._changed) == _MAX_BUFFERED_BLOCKS and not self._is_read_only
        if is_full and number not in self._changed:
            self._is_write_unfinished = True
            self._append(False)
            self._is_write_unfinished = False
        self._changed[number] = bytes(block)

    def save(self) -> None:
        """Commits the changed blocks, unless an earlier write was interrupted.

        Committing only some of them would make the controller discard the whole week.
        """
        if self._is_write_unfinished:
            return
        self._is_write_unfinished = True
        if self._count > _MAX_RECORDS:
            self._compact()
        elif self._changed:
            self._append(True)
        self._is_write_unfinished = False

    def _load(self) -> None:
        self._records = array("H", bytes(2 * BLOCKS))  # Each block's newest record, counted from 1
        self._count = self._crc = 0
        records, count, crc = self._records[:], 0, 0
        record = memoryview(bytearray(_RECORD_BYTES))
        self._file.seek(len(_MAGIC))
        while self._file.readinto(record) == _RECORD_BYTES:
            number, is_last, stored_crc = struct.unpack_from(_HEADER, record)
            count, crc = count + 1, _crc_of(number, is_last, record[_HEADER_BYTES:], crc)
            if crc != stored_crc or number >= BLOCKS:
                break
            records[number] = count
            if is_last:
                self._records[:], self._count, self._crc = records, count, crc

    def _append(self, ends_save: bool) -> None:
        self._file.seek(len(_MAGIC) + self._count * _RECORD_BYTES)
        while self._changed:
            number, block = self._changed.popitem()
            is_last = ends_save and not self._changed
            self._crc = _write_record(self._file, number, is_last, block, self._crc)
            self._records[number] = self._count = self._count + 1
        self._file.flush()

    def _compact(self) -> None:
        block, crc = bytearray(BLOCK_BYTES), 0
        with open(self._path + ".new", "wb") as file:
            file.write(_MAGIC)
            for number in range(BLOCKS):
                self.readblocks(number, block)
                crc = _write_record(file, number, number == BLOCKS - 1, block, crc)
        self._file.close()
        os.rename(self._path + ".new", self._path)
        self._file, self._changed = files.opened(self._path, "r+b"), {}
        self._load()


def _crc_of(number: int, is_last: int, block: "Any", crc: int) -> int:
    return crc32(block, crc32(struct.pack("<HH", number, is_last), crc))


def _write_record(file: "Any", number: int, is_last: bool, block: "Any", crc: int) -> int:
    crc = _crc_of(number, is_last, block, crc)
    file.write(struct.pack(_HEADER, number, is_last, crc))
    file.write(block)
    return crc
