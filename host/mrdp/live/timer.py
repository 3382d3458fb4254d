"""The time as the service sees it, so that a demo or a test can run it faster."""

import time
from typing import Protocol

_NAP_S = 1.0


class Timer(Protocol):
    def utc_s(self) -> float:
        """Seconds since 1970 by a clock that may be wrong, or be set."""

    def steady_s(self) -> float:
        """Seconds by a clock that never jumps."""

    def sleep(self, duration_s: float) -> None: ...

    def wake(self) -> None:
        """Ends this sleep, or else the next. It takes no lock, so a signal handler may call it."""


class SystemTimer:
    def __init__(self) -> None:
        self._is_woken = False

    def utc_s(self) -> float:
        return time.time()

    def steady_s(self) -> float:
        return time.monotonic()

    def sleep(self, duration_s: float) -> None:
        end_s = time.monotonic() + duration_s
        while not self._is_woken and (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, _NAP_S))
        self._is_woken = False

    def wake(self) -> None:
        self._is_woken = True
