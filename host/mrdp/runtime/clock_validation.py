"""Validates the wall clock, on which prices, the history and the write budget all depend."""

EARLIEST_S = 1_735_689_600  # 2025. A computer with no clock of its own starts before that.
JUMP_S = 30  # A larger step of the clock is a jump.

_LATEST_S = 4_102_444_800  # 2100
_SETTLING_S = 600
_BEHIND_S = 3600


class ClockValidator:
    """Compares the wall clock with a monotonic one, and with `seen_s`, the last time logged."""

    def __init__(self, seen_s: int = 0, earliest_s: int = EARLIEST_S) -> None:
        self._seen_s = seen_s
        self._earliest_s = earliest_s
        self._offset_s: int | None = None
        self._since_s = 0
        self._has_jumped = False

    def check(self, utc_s: int, now_s: int) -> str | None:
        """What is wrong with the clock, as a sentence for the owner."""
        if self._offset_s is None:
            self._since_s = now_s
        elif abs(utc_s - now_s - self._offset_s) > JUMP_S:
            self._since_s, self._has_jumped = now_s, True
        self._offset_s = utc_s - now_s
        if not self._earliest_s <= utc_s < _LATEST_S:
            return "The clock is not set. Nothing is logged until it is."
        if utc_s < self._seen_s - JUMP_S and now_s - self._since_s < _BEHIND_S:
            return "The clock shows a time that has already passed. It is believed after an hour."
        if self._has_jumped and now_s - self._since_s < _SETTLING_S:
            return "The clock has jumped. It is believed once it has run steadily for ten minutes."
        # A clock that has run for only minutes may be ahead, and must not shut the right one out.
        if now_s - self._since_s >= _BEHIND_S:
            self._seen_s = utc_s
        return None
