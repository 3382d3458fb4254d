"""The controllers of the paper's studies: perfect foresight, and open loop with a delay."""

from collections import deque
from statistics import fmean

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN
from mrdp.control import Command, Measurement
from mrdp.device.core import WORKSPACE_WORDS, Core
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation


class Planner:
    """The `mrdp` planner on the site's horizon, with more workspace than a board has."""

    def __init__(self, case: Case) -> None:
        self._battery = case.site.battery
        self._core = Core()
        tables = case.tables("mrdp", workspace_words=WORKSPACE_WORDS)
        self.publish = Installation(self._core, case, tables).publish

    def set_points_w(self, now: Measurement, net_w: Floats, count: int) -> list[float]:
        """The first `count` set-points of the plan for `net_w`. Net load past its end is zero."""
        energy_wh, powers_w = now.energy_wh, []
        for ahead in range(min(count, len(net_w))):
            power_w, _ = self._core.plan_with(now.minute + ahead, energy_wh, net_w[ahead:])
            energy_wh -= float(self._battery.cell_w(np.array(power_w))) / 60
            powers_w.append(power_w)
        return powers_w


class Forecaster:
    """The device's own forecast, from a core that is given every measurement."""

    def __init__(self, case: Case) -> None:
        if len(case.past_load_w) <= DAY_MIN:
            raise InputError(
                "A forecast needs more than a day of history before the period. "
                "Choose a later --start, or fewer --days."
            )
        self._core = Core()
        Installation(self._core, case, case.tables("self-consumption"))

    def hear(self, measurement: Measurement) -> None:
        self._core.step(measurement)

    def day_ahead_w(self) -> tuple[Floats, Floats]:
        """The forecast of demand and PV for the day from the latest measurement."""
        return self._core.forecast()


class PerfectForesight:
    """Knows the period's mean net load in every interval, and holds one set-point through each."""

    def __init__(self, case: Case, interval_min: int = 1) -> None:
        net_w = case.period.load_w - case.period.pv_w
        intervals = np.arange(len(net_w)) // interval_min
        self._net_w = (np.bincount(intervals, net_w) / np.bincount(intervals))[intervals]
        self._planner = Planner(case)
        self._start_minute = case.period.start_minute
        self._interval_min = interval_min
        self._power_w = 0.0

    def step(self, measurement: Measurement) -> Command:
        self._planner.publish(measurement.minute)
        done = measurement.minute - self._start_minute
        if done % self._interval_min == 0:
            plan_w = self._planner.set_points_w(measurement, self._net_w[done:], self._interval_min)
            self._power_w = fmean(plan_w)
        return Command(self._power_w, self._power_w)


class OpenLoop:
    """Fig. 2: a plan takes `solve_min` minutes, so its forecast is that old when it starts.

    It then runs without feedback until the next is ready. The run's first plan has no lag.
    """

    def __init__(self, case: Case, solve_min: int) -> None:
        self._planner = Planner(case)
        self._forecaster = Forecaster(case)
        self._solve_min = solve_min
        self._plan_w: deque[float] = deque()
        self._next_net_w: Floats | None = None

    def step(self, measurement: Measurement) -> Command:
        self._planner.publish(measurement.minute)
        self._forecaster.hear(measurement)
        if not self._plan_w:
            load_w, pv_w = self._forecaster.day_ahead_w()
            fresh_w = load_w - pv_w
            net_w = fresh_w if self._next_net_w is None else self._next_net_w
            self._plan_w.extend(self._planner.set_points_w(measurement, net_w, self._solve_min))
            self._next_net_w = fresh_w[self._solve_min :]
        power_w = self._plan_w.popleft()
        return Command(power_w, power_w)
