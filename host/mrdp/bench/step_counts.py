"""Counts the instructions of an emulated board's steps, in closed loop."""

from dataclasses import dataclass
from itertools import islice
from math import inf
from statistics import median_low

from mrdp.clock import DAY_MIN
from mrdp.control import Command, Measurement
from mrdp.device.device import Device
from mrdp.device.step_profile import Split, split_last_step
from mrdp.progress import Progress, silent
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop

_MAX_STRETCHES = 24
_MIN_STRETCH_STEPS = 4
# After a gap, one step confirms the clock and one fills the history. Neither is counted.
_LEAD_IN_STEPS = 2
_MAX_ROUTINE_SPLITS = 200
_SELF_CONSUMPTION = Command(-inf, inf)


@dataclass(frozen=True)
class Counts:
    """The instruction counts of a run of steps."""

    steps: int
    median: int
    typical: Split  # Of the profiled steps, the one nearest to the median.
    worst: Split
    ram_bytes: int  # With the deepest stack that the run reached.


def sample(steps: int, period_min: int) -> set[int]:
    """Which minutes to count: short stretches spread over the first day.

    If `steps` is a day or more, they are simply the first minutes of the period.
    """
    stretches = min(_MAX_STRETCHES, max(1, steps // _MIN_STRETCH_STEPS))
    spare_min = max(0, min(DAY_MIN, period_min) - steps)
    return {
        n + n * stretches // steps * spare_min // stretches for n in range(min(steps, period_min))
    }


def count_steps(
    device: Device,
    case: Case,
    tables: bytes,
    steps: int,
    label: str = "Counting",
    progress: Progress = silent,
) -> Counts:
    """Provisions the board afresh, and counts `steps` of the period, or all of it."""
    counted = sample(steps, len(case.period))
    device.reset()  # The board reports its deepest stack since the last reset.
    installation = Installation(device, case, tables, progress)
    counter = _StepCounter(device, installation, {case.period.start_minute + n for n in counted})
    for _ in islice(ClosedLoop(case, counter).steps(), max(counted) + 1):
        progress(label, len(counter.totals), len(counted))
    median = median_low(counter.totals)
    return Counts(
        steps=len(counter.totals),
        median=median,
        typical=min(counter.splits, key=lambda split: abs(split.total - median)),
        worst=max(counter.splits, key=lambda split: split.total),
        ram_bytes=device.status().ram_bytes,
    )


class _StepCounter:
    """Steps the board in the sampled stretches, and uses self-consumption between them."""

    def __init__(self, device: Device, installation: Installation, counted: set[int]) -> None:
        self.totals: list[int] = []
        self.splits: list[Split] = []
        self._device = device
        self._installation = installation
        self._counted = counted
        self._asked = {minute - n for minute in counted for n in range(_LEAD_IN_STEPS + 1)}
        self._split_every = 1 + len(counted) // _MAX_ROUTINE_SPLITS
        self._worst = 0

    def step(self, measurement: Measurement) -> Command:
        if measurement.minute not in self._asked:
            self._installation.publish(measurement.minute)
            return _SELF_CONSUMPTION
        command = self._installation.step(measurement)
        if measurement.minute in self._counted:
            total = self._device.instructions[-1]
            if total > self._worst or len(self.totals) % self._split_every == 0:
                self.splits.append(split_last_step(self._device, measurement))
            self.totals.append(total)
            self._worst = max(self._worst, total)
        return command
