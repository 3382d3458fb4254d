"""Decides when to call a feed: on schedule, later after a failure, and within its limit."""

from mrdp.runtime.feeds.errors import RateLimitError, UnreachableError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.feed_schema import CallLimits

_OVERDUE_INTERVAL_S = 15 * 60
_MAX_BACKOFF_S = 3600
_UNREACHABLE_BACKOFF_S = 60
_MAX_REQUESTED_WAIT_S = 12 * 3600


class RateLimiter:
    """Store `state` before and after each call, so that restarts cannot exceed the limit."""

    def __init__(self, limits: "CallLimits", state: "list[int] | None" = None) -> None:
        self._min_interval_s = 60 * limits["least_min"]
        self._interval_s = 60 * limits["every_min"]
        self._wanted_ahead_min = limits.get("wanted_ahead_min", 1)
        # The service requires `_wait_s` after the last call. `_backoff_s` is our own choice.
        self._called_s, self._wait_s, self._succeeded_s = state or (0, 0, 0)
        self._failures = self._backoff_s = 0

    @property
    def state(self) -> "list[int]":
        return [self._called_s, self._wait_s, self._succeeded_s]

    def is_due(self, now_s: int, ahead_min: int) -> bool:
        """`ahead_min` is how far the cached values reach. If that is short, calls come sooner."""
        if now_s < self._called_s:  # The clock was set back.
            self._called_s, self._succeeded_s = now_s, 0
        if now_s - self._called_s < max(self._wait_s, self._backoff_s):
            return False
        is_overdue = ahead_min < self._wanted_ahead_min
        return now_s - self._succeeded_s >= (
            _OVERDUE_INTERVAL_S if is_overdue else self._interval_s
        )

    def record_call(self, now_s: int) -> None:
        self._called_s, self._wait_s = now_s, self._min_interval_s

    def record_success(self) -> None:
        self._succeeded_s, self._failures, self._backoff_s = self._called_s, 0, 0

    def forget_success(self) -> None:
        """For when the cached values are lost."""
        self._succeeded_s = 0

    def record_failure(self, error: Exception) -> None:
        """Each failure in a row doubles the wait before the next call."""
        first_s, longest_s = self._min_interval_s, _MAX_BACKOFF_S
        if isinstance(error, UnreachableError):  # As just after a boot, before the network is up
            first_s, longest_s = _UNREACHABLE_BACKOFF_S, _OVERDUE_INTERVAL_S
            self._wait_s = first_s
        elif isinstance(error, RateLimitError):
            requested_s = _MAX_BACKOFF_S if error.wait_s is None else error.wait_s
            self._wait_s = min(max(requested_s, first_s), _MAX_REQUESTED_WAIT_S)
        self._backoff_s = min(first_s << min(self._failures, 8), longest_s)
        self._failures += 1
