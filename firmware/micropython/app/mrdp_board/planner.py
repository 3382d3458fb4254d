"""Plans each minute with the native module, and saves its history."""

import struct
from array import array

import mrdp_core

from mrdp.runtime.drivers.interface import BatteryCommand
from mrdp.runtime.loop import NoPlanError, Planner
from mrdp.runtime.minute_means import SLOT_MIN, Minute
from mrdp.runtime.validation import MOST_W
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
    """`minute` is that of the last step. There is no plan from `priced_until_minute` on.

    `clear_w` is the PV of a clear day, which the loop's `CurtailmentEstimator` keeps up to date.
    """

    def __init__(self) -> None:
        self._history = History("state/history.bin")
        with open("site/tables.bin", "rb") as tables:
            self.controller = mrdp_core.Controller(tables, self._history)
        self.controller.release()
        self.priced_until_minute: int | None = None
        self.clear_w = array("f", bytes(_CLEAR_SKY_BYTES))
        if not files.load(_CLEAR_SKY_PATH, self._set_clear_sky):
            files.load("site/sunshine.bin", self._set_clear_sky)
        self._has_saved_week = self._history_min() >= _WEEK_MIN
        self.minute = self._saved_minute = self._saved_limit_w = 0

    def decide(self, minute: int, energy_wh: float | None, last: Minute | None) -> BatteryCommand:
        self.minute = minute
        load_w, pv_w = (last.load_w, last.pv_w) if last else (None, None)
        low_w, high_w, flags, valid_min = self.controller.step(
            minute, energy_wh, load_w, pv_w, last is None or last.was_obeyed
        )
        self.controller.release()  # The feeds need its memory between two steps.
        if self._history.has_lost_blocks and not self._has_saved_week:
            # With a whole week saved, last week's samples take the place of those that are lost.
            raise NoPlanError("There is no room for the history that a plan needs.")
        if flags & mrdp_core.FLAG_IDLE:
            raise NoPlanError("" if energy_wh is None else "The state of charge is in doubt.")
        if self.priced_until_minute is not None and minute >= self.priced_until_minute:
            raise NoPlanError("No price is known for this hour, so there is nothing to plan on.")
        return BatteryCommand((low_w, high_w), 60 * (minute + valid_min))

    def save_if_due(self) -> bool:
        """Returns whether a save was due. Call it after the minute's command has been sent.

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
        if self._history.save():
            self._has_saved_week = self._history_min() >= _WEEK_MIN
        if self.minute // 60 != self._saved_minute // 60:
            files.try_to_write(_CLEAR_SKY_PATH, self.clear_w)
        self._saved_minute = self.minute

    def seed(self, end_minute: int) -> None:
        """Fills the history from the owner's export, unless it already holds a day.

        That takes many seconds, so call it before the first plan, while no command is in force.
        """
        if self._history_min() < _DAY_MIN:
            try:
                file = files.opened(_EXPORT_PATH)
                if file is None:
                    return
                with file:
                    if file.seek(0, 2) != _SAMPLE_BYTES * _WEEK_MIN:
                        raise ValueError
                    if not self._history.has_room_for_a_week():
                        return
                    self.controller.seed(_week(file, end_minute), end_minute)
            except (OSError, ValueError):
                files.set_aside(_EXPORT_PATH)
                return
            self.controller.release()
            self.save()
        files.remove(_EXPORT_PATH)

    def _history_min(self) -> int:
        return self.controller.status()["history_min"]

    def _set_clear_sky(self, content: bytes) -> None:
        clear_w = array("f", content)
        if len(content) != _CLEAR_SKY_BYTES or not all(0 <= w <= MOST_W for w in clear_w):
            raise ValueError
        self.clear_w[:] = clear_w


def _week(file: "Any", end_minute: int) -> "Iterator[Any]":
    """The file is indexed by the minute of the week, so start at the one a week before the end."""
    for place in range(_WEEK_MIN):
        file.seek(_SAMPLE_BYTES * ((end_minute + place) % _WEEK_MIN))
        yield struct.unpack("<HH", file.read(_SAMPLE_BYTES))
