"""When a feed may be called, and when it should be."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_AWAITED_EVERY_S = 15 * 60
_LONGEST_RETRY_S = 3600
_UNREACHED_RETRY_S = 60
_LONGEST_BAR_S = 12 * 3600


class RateLimiter:
    """Keep `state` on disk before each call, so that restarts cannot pass a service's limit."""

    def __init__(self, feed: "dict[str, Any]", state: "list[int] | None" = None) -> None:
        self._least_s: int = 60 * feed["pace"]["least_min"]
        self._every_s: int = 60 * feed["pace"]["every_min"]
        self._wanted_ahead_min: int = feed["pace"].get("wanted_ahead_min", 1)
        self._called_s, self._bar_s, self._answered_s = state or (0, 0, 0)
        self._failures = 0
        self._retry_s = 0

    @property
    def state(self) -> "list[int]":
        return [self._called_s, self._bar_s, self._answered_s]

    def is_due(self, now_s: int, ahead_min: int) -> bool:
        """`ahead_min` is how far the values at hand reach."""
        if now_s < self._called_s:  # The clock was set back.
            self._called_s, self._answered_s = now_s, 0
        if now_s - self._called_s < max(self._bar_s, self._retry_s):
            return False
        is_awaited = ahead_min < self._wanted_ahead_min
        return now_s - self._answered_s >= (_AWAITED_EVERY_S if is_awaited else self._every_s)

    def calling(self, now_s: int) -> None:
        self._called_s, self._bar_s = now_s, self._least_s

    def answered(self) -> None:
        self._answered_s, self._failures, self._retry_s = self._called_s, 0, 0

    def forget_answer(self) -> None:
        self._answered_s = 0

    def failed(self) -> None:
        self._retry_s = min(self._least_s << min(self._failures, 8), _LONGEST_RETRY_S)
        self._failures += 1

    def unreached(self) -> None:
        """No connection was made, as just after a boot, so the service counted no call."""
        self._bar_s = _UNREACHED_RETRY_S
        self._retry_s = min(_UNREACHED_RETRY_S << min(self._failures, 8), _AWAITED_EVERY_S)
        self._failures += 1

    def barred(self, wait_s: "int | None") -> None:
        """The service said that there were too many calls, and perhaps how long to wait."""
        self.failed()
        asked_s = _LONGEST_RETRY_S if wait_s is None else wait_s
        self._bar_s = min(max(asked_s, self._least_s), _LONGEST_BAR_S)
