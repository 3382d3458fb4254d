"""Answers the loop's question each minute with the native module, and keeps its history."""

import os
import struct
from array import array

import mrdp_core

from mrdp.runtime.drivers.interface import BatteryCommand
from mrdp.runtime.loop import NoPlanError, Planner
from mrdp.runtime.minute_means import SLOT_MIN, Minute
from mrdp_board import files
from mrdp_board.history import History

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

SAVE_EVERY_MIN = 10

_DAY_MIN, _WEEK_MIN = 1440, 10080
_SAMPLE_BYTES, _CLEAR_SKY_BYTES = 4, 4 * _DAY_MIN // SLOT_MIN
_EXPORT_PATH, _CLEAR_SKY_PATH = "site/week.bin", "state/sunshine.bin"


class BoardPlanner(Planner):
    """`minute` is that of the last step. It gives no band from `priced_until_minute` on.

    `clear_w` is for the loop's `CurtailmentEstimator`.
    """

    def __init__(self) -> None:
        self._history = History("state/history.bin")
        with open("site/tables.bin", "rb") as tables:
            self.controller = mrdp_core.Controller(tables, self._history)
        self.controller.release()
        self.priced_until_minute: int | None = None
        clear_day = files.read(_CLEAR_SKY_PATH) or files.read("site/sunshine.bin") or b""
        is_whole = len(clear_day) == _CLEAR_SKY_BYTES
        self.clear_w = array("f", clear_day if is_whole else bytes(_CLEAR_SKY_BYTES))
        self.minute = self._saved_minute = self._saved_limit_w = 0

    def decide(self, minute: int, energy_wh: float | None, last: Minute | None) -> BatteryCommand:
        if not self.minute:
            self._seed(minute - 1)
        self.minute = minute
        load_w, pv_w = (last.load_w, last.pv_w) if last else (None, None)
        low_w, high_w, flags, valid_min = self.controller.step(
            minute, energy_wh, load_w, pv_w, last is None or last.was_obeyed
        )
        self.controller.release()  # Between two steps, the feeds need its room.
        if flags & mrdp_core.FLAG_IDLE:
            raise NoPlanError("" if energy_wh is None else "The state of charge is in doubt.")
        if self.priced_until_minute is not None and minute >= self.priced_until_minute:
            raise NoPlanError("No price is known for this hour, so there is nothing to plan on.")
        return BatteryCommand((low_w, high_w), 60 * (minute + valid_min))

    def save_if_due(self) -> bool:
        """Saves when that is due, and says so. Call it once the minute's command has gone.

        A new peak under a demand charge is saved at once, as it matters for the rest of the month.
        """
        limit_w = self.controller.peak()[0]
        is_due = not 0 <= self.minute - self._saved_minute < SAVE_EVERY_MIN
        is_due = is_due or limit_w != self._saved_limit_w
        if is_due:
            self.save()
            self._saved_limit_w = limit_w
        return is_due

    def save(self) -> None:
        self._history.save()
        if self.minute // 60 != self._saved_minute // 60:
            files.write(_CLEAR_SKY_PATH, self.clear_w)
        self._saved_minute = self.minute

    def _seed(self, end_minute: int) -> None:
        """From the owner's export, by the minute of the week, unless a day of its own is held."""
        file = files.opened(_EXPORT_PATH)
        if file is None:
            return
        with file:
            if self.controller.status()["history_min"] < _DAY_MIN:
                self.controller.seed(_week(file, end_minute), end_minute)
                self._history.save()
        os.remove(_EXPORT_PATH)


def _week(file: "Any", end_minute: int) -> "Iterator[Any]":
    for place in range(_WEEK_MIN):
        file.seek(_SAMPLE_BYTES * ((end_minute + place) % _WEEK_MIN))
        yield struct.unpack("<HH", file.read(_SAMPLE_BYTES))
