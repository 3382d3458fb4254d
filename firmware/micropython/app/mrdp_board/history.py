"""The controller's block device, kept in a file, as RAM has no room for a week of history.

The file is an append-only log, because littlefs rewrites everything after a change in the middle
of a file. After the header, each record holds:

- the block's number (16 bits),
- a flag that marks the last record of a save (16 bits),
- a CRC-32, which continues from that of the record before,
- the block.

Records after the last complete save are ignored. When the log has grown to twice the size of the
device, it is compacted. A file with another header is set aside.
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
_JOURNAL_BLOCK = BLOCKS - 1  # The controller's own state. The other blocks hold samples.
_RESERVED_BYTES = 32 * 1024  # The log leaves this much flash for the other files.
_SLACK_BYTES = 8 * 1024  # littlefs copies the last block of a file that it appends to.


class History:
    """After a power cut, or an exception during a write, the file is as of the last `save`.

    Once a write has failed, as on a full flash, no more are tried. The newest samples are then kept
    in RAM, and `has_lost_blocks` becomes true when older ones go back to what the file has.
    """

    def __init__(self, path: str, is_read_only: bool = False) -> None:
        self.has_lost_blocks = False
        self._path, self._is_read_only = path, is_read_only
        self._changed: dict[int, bytes] = {}
        self._newest_block = 0
        self._file: Any = None
        self._may_write = not is_read_only
        try:
            self._open()
        except (OSError, ValueError):
            self._close()
            if not is_read_only:
                files.set_aside(path)
        if self._file is None and self._may_write:
            self._may_write = files.try_to_write(path, _MAGIC)
            if self._may_write:
                self._open()

    def has_room_for_a_week(self) -> bool:
        return self._may_write and _check_room(BLOCKS * _RECORD_BYTES + _SLACK_BYTES)

    def readblocks(self, number: int, block: "Any") -> None:
        if number in self._changed:
            block[:] = self._changed[number]
        elif self._records[number]:
            self._file.seek(len(_MAGIC) + self._records[number] * _RECORD_BYTES - BLOCK_BYTES)
            self._file.readinto(block)
        else:
            block[:] = b"\xff" * BLOCK_BYTES

    def writeblocks(self, number: int, block: "Any") -> None:
        changed = self._changed
        if number not in changed:
            is_full = len(changed) >= _MAX_BUFFERED_BLOCKS and not self._is_read_only
            if is_full and not self._write(False):
                changed.pop(self._newest_block, None)
                self.has_lost_blocks = True
            if number != _JOURNAL_BLOCK:
                self._newest_block = number
        changed[number] = bytes(block)

    def save(self) -> bool:
        """Commits the changed blocks, and returns whether that worked."""
        self._may_write = self._may_write and _check_room(0)
        return self._write(True)

    def _write(self, ends_save: bool) -> bool:
        """No write follows one that failed or was interrupted.

        Committing only some of the blocks would make the controller discard the whole week.
        """
        if not self._may_write:
            return False
        self._may_write = False
        try:
            if ends_save and self._count > _MAX_RECORDS:
                self._compact()
            elif self._changed:
                self._append(ends_save)
            self._may_write = True
        except OSError as error:
            files.remove(self._path + ".new")
            files.report_unsaved(error)
            try:
                self._file.close()  # littlefs cannot read from a file whose write has failed.
            except OSError:
                pass
            self._file = files.opened(self._path)
        return self._may_write

    def _open(self) -> None:
        self._close()
        self._file = files.opened(self._path, "rb" if self._is_read_only else "r+b")
        if self._file:
            if self._file.read(len(_MAGIC)) != _MAGIC:
                raise ValueError
            self._load()

    def _close(self) -> None:
        """Every block then reads as erased."""
        if self._file:
            self._file.close()
        self._file = None
        self._records = array("H", bytes(2 * BLOCKS))  # Each block's newest record, counted from 1
        self._count = self._crc = 0

    def _load(self) -> None:
        records, count, crc = self._records[:], 0, 0
        record = memoryview(bytearray(_RECORD_BYTES))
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
        numbers = list(self._changed)
        for number in numbers:
            is_last = ends_save and number == numbers[-1]
            self._crc = _write_record(self._file, number, is_last, self._changed[number], self._crc)
        self._file.flush()
        for number in numbers:
            self._records[number] = self._count = self._count + 1
            del self._changed[number]

    def _compact(self) -> None:
        block, crc = bytearray(BLOCK_BYTES), 0
        with open(self._path + ".new", "wb") as file:
            file.write(_MAGIC)
            for number in range(BLOCKS):
                self.readblocks(number, block)
                crc = _write_record(file, number, number == BLOCKS - 1, block, crc)
        self._file.close()
        os.rename(self._path + ".new", self._path)
        self._changed.clear()
        self._open()


def _check_room(size_bytes: int) -> bool:
    has_room = files.has_room(size_bytes + _RESERVED_BYTES)
    if not has_room:
        files.report_unsaved(OSError(files.NO_SPACE))
    return has_room


def _crc_of(number: int, is_last: int, block: "Any", crc: int) -> int:
    return crc32(block, crc32(struct.pack("<HH", number, is_last), crc))


def _write_record(file: "Any", number: int, is_last: bool, block: "Any", crc: int) -> int:
    crc = _crc_of(number, is_last, block, crc)
    file.write(struct.pack(_HEADER, number, is_last, crc))
    file.write(block)
    return crc
