"""A clock whose sleep runs a simulated inverter, at any speed."""

import time
from math import inf

from mrdp.demo.inverter import Inverter


class SimulatedTimer:
    """`error_s` is how far the computer's clock is wrong."""

    def __init__(self, inverter: Inverter, speed: float = inf) -> None:
        self.error_s = 0.0
        self._inverter = inverter
        self._speed = speed
        self._now_s = self._first_s = inverter.now_s

    def utc_s(self) -> float:
        return self._now_s + self.error_s

    def steady_s(self) -> float:
        return self._now_s - self._first_s

    def sleep(self, duration_s: float) -> None:
        if self._speed < inf:
            time.sleep(duration_s / self._speed)
        self._now_s += duration_s
        self._inverter.advance(self._now_s)

    def wake(self) -> None:
        """Its sleeps are too short to need ending."""
