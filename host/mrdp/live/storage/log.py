"""The log: a row for each minute, in a file that `simulate` reads as it is.

Rows are only ever appended. A clock cannot be trusted to say which rows are misdated, so after it
has been wrong the stamps may step back, and every reader has to allow for that.
"""

import os
import re
from datetime import UTC, datetime
from errno import ENOSPC
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.live.storage.files import set_aside
from mrdp.runtime.minute_means import Minute
from mrdp.runtime.supervisor import TRANSITIONS

_SYNC_MIN = 15  # The most that a power cut can lose. A kill loses nothing.
_HEADER = b"time,load_w,pv_w,battery_w,soc_percent,held_back_w,band_low_w,band_high_w,mode"
_MOST_ROW_BYTES = 110  # With quotes round each cell, as a spreadsheet may save it
_BLOCK_BYTES = 4096
_MOST_PENDING = 7 * DAY_MIN
_TRUSTED_RUN_MIN = 60


class Row(NamedTuple):
    minute: int
    load_w: float
    pv_w: float
    grid_w: float


class Log:
    """`notes` say what was wrong with the file. `unsaved_rows` counts those that are not in it."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self.path = path
        self.notes: list[str] = []
        self._clock = clock
        self._pending: list[bytes] = []
        self._dropped_rows = 0
        self._line_end = self._check_layout()
        lines = self._last_lines(DAY_MIN)
        minutes = [row.minute for line in lines if (row := self._parse(line))]
        if damaged := sum(not self._parse(line) for line in lines[:-1]):
            self.notes.append(
                f"{damaged:,} of the last {len(lines):,} rows of {path} cannot be read. They stay "
                "in the file, but are not planned on."
            )
        self._last_minute = minutes[-1] if minutes else 0
        # A few rows from a clock that was ahead must not make the right time seem to have passed.
        earlier = minutes[-_TRUSTED_RUN_MIN:]
        self.trusted_minute = min(self._last_minute, earlier[0] + len(earlier)) if earlier else 0

    @property
    def unsaved_rows(self) -> int:
        return len(self._pending) + self._dropped_rows

    def rows(self, count: int) -> list[Row]:
        """At least the last `count` rows on the disk, in the order in which they were written."""
        return [row for line in self._last_lines(count) if (row := self._parse(line))]

    def add(self, minute: Minute, band: tuple[float, float] | None, mode: str) -> None:
        """Raises `OSError` if the disk fails, and keeps a week of rows for the next try."""
        if minute.minute == self._last_minute:
            return  # The clock was set back by a few seconds, so this minute has ended twice.
        self._last_minute = minute.minute
        powers = (str(round(power_w)) for power_w in (minute.load_w, minute.pv_w, minute.battery_w))
        cells = [self._clock.iso(np.array([minute.minute]))[0], *powers]
        cells += [f"{minute.soc_percent:.1f}", str(round(minute.held_back_w))]
        cells += [str(round(edge_w)) for edge_w in band] if band else ["", ""]
        self._pending.append(",".join([*cells, mode]).encode())
        if len(self._pending) > _MOST_PENDING:
            del self._pending[0]
            if not self._dropped_rows:
                self.notes.append("The log has been unwritable for a week, so rows are being lost.")
            self._dropped_rows += 1
        self.flush(syncs=minute.minute % _SYNC_MIN == 0)

    def flush(self, syncs: bool = True) -> None:
        if not self._pending:
            return
        with self.path.open("a+b", buffering=0) as file:
            size, is_unended = self._drop_torn_row(file)
            lines = [b""] * is_unended + ([] if size else [_HEADER]) + self._pending
            content = self._line_end.join([*lines, b""])
            if file.write(content) != len(content):
                file.truncate(size)
                raise OSError(ENOSPC, os.strerror(ENOSPC))
            self._pending = []
            if syncs:
                os.fsync(file.fileno())

    def _check_layout(self) -> bytes:
        """Returns the file's line end. A file that was saved in another layout is set aside."""
        try:
            with self.path.open("rb") as file:
                start = file.read(_BLOCK_BYTES)
        except FileNotFoundError:
            return b"\n"
        first, *rest = re.split(b"(\r\n|\r|\n)", start.rstrip(b"\0"), maxsplit=1)
        header = first.removeprefix(b"\xef\xbb\xbf").replace(b'"', b"")
        if header == _HEADER or self._parse(first) or (not rest and _HEADER.startswith(header)):
            return rest[0] if rest else b"\n"
        kept = set_aside(self.path)
        self.notes.append(
            f"{self.path} was saved in another layout. It is kept whole as {kept.name}, and a new "
            "log is started. To plan on it, give it once as --data."
        )
        return b"\n"

    def _drop_torn_row(self, file: FileIO) -> tuple[int, bool]:
        """Removes what a kill or a power cut leaves at the end: part of a row, or zeros.

        Returns the file's size, and whether its last line lacks a line end.
        """
        size = end = file.seek(0, os.SEEK_END)
        block = b""
        while end and not block:
            start = file.seek(max(0, end - _BLOCK_BYTES))
            block = file.read(end - start).rstrip(b"\0")
            end = start + len(block)
        start = file.seek(max(0, end - _BLOCK_BYTES))
        tail = re.split(b"[\r\n]", file.read(end - start))[-1]
        if 0 < len(tail) <= _MOST_ROW_BYTES and tail != _HEADER and not self._parse(tail):
            end, tail = end - len(tail), b""
            self.notes.append(f"The last row of {self.path} had been cut short, and is dropped.")
        if end != size:
            file.truncate(end)
        return end, bool(tail)

    def _last_lines(self, count: int) -> list[bytes]:
        try:
            with self.path.open("rb") as file:
                start = file.seek(max(0, file.seek(0, os.SEEK_END) - count * _MOST_ROW_BYTES))
                lines = file.read().rstrip(b"\0").splitlines()
        except FileNotFoundError:
            return []
        has_first_row = not start and lines and self._parse(lines[0])
        return [line for line in lines[0 if has_first_row else 1 :] if line.strip(b", ")]

    def _parse(self, line: bytes) -> Row | None:
        try:
            stamp, *cells, mode = line.decode().replace('"', "").split(",")
            load_w, pv_w, battery_w, _, held_back_w = map(float, cells[:5])
            moment = datetime.fromisoformat(stamp)
            minute = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) // 60
        except (ValueError, OverflowError):
            return None
        is_whole = len(cells) == 7 and mode in TRANSITIONS
        is_possible = all(0 <= w < 1e7 for w in (load_w, pv_w, held_back_w, abs(battery_w)))
        if not (is_whole and is_possible and minute >= 0):
            return None
        # A spreadsheet may have dropped the offset, which leaves the wall clock's time.
        minute = minute if moment.tzinfo else self._clock.utc(minute)
        return Row(minute, load_w, pv_w, load_w - (pv_w - held_back_w) - battery_w)
