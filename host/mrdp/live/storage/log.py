"""The log: a row for each minute, in a file that `simulate` reads as it is."""

import os
from datetime import datetime
from io import FileIO
from pathlib import Path

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.live.storage.atomic_write import write_whole
from mrdp.runtime.minute_means import Minute

_SYNC_MIN = 15  # the most that a power cut can lose; a kill loses nothing
_HEADER = b"time,load_w,pv_w,battery_w,soc_percent,held_back_w,band_low_w,band_high_w,mode\n"
_ROW_BYTES = 90  # at most
_BLOCK_BYTES = 4096
_MOST_PENDING = 7 * DAY_MIN

Row = tuple[int, float, float]


class Log:
    """Rows are only ever added, and a row that a kill has torn is dropped at the next start."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self.path = path
        self._clock = clock
        self._pending: list[bytes] = []
        self.last_minute = max((row[0] for row in self.rows(DAY_MIN)), default=0)

    def rows(self, count: int) -> list[Row]:
        """The minute, demand and PV of the last `count` rows on the disk, or of a few more."""
        try:
            with self.path.open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - count * _ROW_BYTES))
                file.readline()
                return [row for line in file if (row := _parse(line))]
        except FileNotFoundError:
            return []

    def add(self, minute: Minute, band: tuple[float, float] | None, mode: str) -> None:
        """Raises `OSError` if the disk fails, and keeps the rows for the next try."""
        if minute.minute < self.last_minute - DAY_MIN:
            self._set_aside(minute.minute)
        if minute.minute <= self.last_minute:
            return
        self.last_minute = minute.minute
        powers = (str(round(power_w)) for power_w in (minute.load_w, minute.pv_w, minute.battery_w))
        cells = [self._clock.iso(np.array([minute.minute]))[0], *powers]
        cells += [f"{minute.soc_percent:.1f}", str(round(minute.held_back_w))]
        cells += [str(round(edge_w)) for edge_w in band] if band else ["", ""]
        self._pending.append(",".join([*cells, mode]).encode() + b"\n")
        del self._pending[:-_MOST_PENDING]
        self.flush(syncs=minute.minute % _SYNC_MIN == 0)

    def flush(self, syncs: bool = True) -> None:
        if not self._pending:
            return
        with self.path.open("a+b", buffering=0) as file:
            whole = _end_of_rows(file)
            if whole != file.seek(0, os.SEEK_END):
                file.truncate(whole)
            rows = b"".join(self._pending if whole else [_HEADER, *self._pending])
            if file.write(rows) != len(rows):
                file.truncate(whole)
                raise OSError(0, "No space left on device")
            self._pending = []
            if syncs:
                os.fsync(file.fileno())

    def _set_aside(self, minute: int) -> None:
        """Rows from a clock that was days ahead would shut out all that follow."""
        self.flush()
        lines = self.path.read_bytes().splitlines(keepends=True) if self.path.exists() else []
        later = (n for n, line in enumerate(lines) if (row := _parse(line)) and row[0] >= minute)
        end = next(later, len(lines))
        with self.path.with_name("misdated-rows.txt").open("ab") as file:
            file.writelines(lines[end:])
        write_whole(self.path, b"".join(lines[:end]))
        self.last_minute = minute - 1


def _end_of_rows(file: FileIO) -> int:
    """A power cut can leave a long run of zeros after the last whole row."""
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(0, end - _BLOCK_BYTES))
        if length := file.read(end - start).rfind(b"\n") + 1:
            return start + length
        end = start
    return 0


def _parse(line: bytes) -> Row | None:
    try:
        stamp, load, pv, _ = line.decode().split(",", 3)
        moment = datetime.fromisoformat(stamp if len(stamp) > 19 else f"{stamp}Z")
        row = int(moment.timestamp()) // 60, float(int(load)), float(int(pv))
    except (ValueError, OverflowError):
        return None
    return row if line.endswith(b"\n") and min(row) >= 0 and max(row[1:]) < 1e7 else None
