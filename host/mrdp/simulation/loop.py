"""The closed loop that every simulation uses: a controller and the plant, a minute at a time."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from math import nan
from struct import Struct
from typing import cast

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN
from mrdp.control import Controller, Measurement
from mrdp.device.core import Core
from mrdp.device.units import to_samples
from mrdp.pricing.billing import Ledger, MinuteCosts
from mrdp.progress import Progress, silent
from mrdp.runtime.plant import is_obeyed
from mrdp.simulation.capabilities import InverterCapabilities
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.simulation.plant import Plant

_CHUNK_MIN = 60
_ROW = Struct("6d")  # a `host_row`
_BATTERY_W = 4


@dataclass(frozen=True)
class Trace:
    """What happened in each minute of a run, which may have stopped before the period's end."""

    case: Case
    energy_wh: Floats  # as each minute starts
    band_low_w: Floats
    band_high_w: Floats
    flags: Ints
    battery_w: Floats  # less the standby draw
    pv_w: Floats  # after curtailment
    final_energy_wh: float

    def __len__(self) -> int:
        return len(self.energy_wh)

    @property
    def minutes(self) -> Ints:
        return self.case.period.minutes[: len(self)]

    @property
    def load_w(self) -> Floats:
        return self.case.period.load_w[: len(self)]

    @property
    def grid_w(self) -> Floats:
        return self.load_w - self.pv_w - self.battery_w

    def ledger(self, part: slice = slice(None)) -> Ledger:
        """The money over the whole run, or over some of its minutes."""
        return self._costs.ledger(part)

    @cached_property
    def _costs(self) -> MinuteCosts:
        case, period = self.case, self.case.period
        pv_w, imports, exports = (column[: len(self)] for column in (period.pv_w, *case.prices))
        wall_minutes = period.clock.wall(self.minutes)
        return MinuteCosts(
            case.site, self.load_w, pv_w, self.battery_w, imports, exports, wall_minutes
        )


class ClosedLoop:
    """Steps a controller and the plant. The trace so far survives an interruption.

    With `is_written`, commands are restricted to what the site's inverter can be told to do.
    """

    def __init__(self, case: Case, controller: Controller, *, is_written: bool = True) -> None:
        capabilities = InverterCapabilities(case.site)
        self._capabilities = capabilities if is_written and capabilities.changes_bands else None
        self._case = case
        self._controller = controller
        self._plant = Plant(case.site)
        self._rows = np.empty((len(case.period), _ROW.size // 8))
        self._done = 0
        self._was_obeyed = True  # The write limiter may hold another band than the controller's.

    @property
    def stays_in_c(self) -> bool:
        """Whether every minute runs entirely in C, so that `run` releases the GIL."""
        controller = self._controller
        return (
            type(controller) is Installation
            and type(controller.target) is Core
            and not self._capabilities
        )

    def steps(self) -> Iterator[int]:
        """Runs the rest of the period, and yields how many minutes are done after each."""
        period, plant, capabilities = self._case.period, self._plant, self._capabilities
        controller = self._controller
        # Iterating a memoryview yields plain floats, and is faster than iterating the array.
        columns = (np.asarray(column[self._done :], float).data for column in self._columns())
        last = self._last_measured()
        battery_w = float(self._rows[self._done - 1, _BATTERY_W]) if self._done else 0.0
        for now in zip(*columns, strict=True):
            minute, energy_wh = period.start_minute + self._done, plant.energy_wh
            measurement = Measurement(minute, energy_wh, *last)
            if self._was_obeyed or not isinstance(controller, Installation):
                held = command = controller.step(measurement)
            else:
                held = command = controller.step(measurement, was_obeyed=False)
            if capabilities:
                held = capabilities.carried_out(
                    held, minute, energy_wh, last[0] - last[1], battery_w
                )
            battery_w, pv_w = plant.step(held, *now)
            if capabilities:
                self._was_obeyed = is_obeyed(command[:2], now[0] - now[1], battery_w)
            row = energy_wh, *command[:3], battery_w, pv_w
            _ROW.pack_into(self._rows.data, self._done * _ROW.size, *row)
            last = now[:2]
            self._done += 1
            yield self._done

    def run(self, label: str = "Simulating", progress: Progress = silent) -> Trace:
        self.run_until(len(self._case.period), label, progress)
        return self.trace()

    def run_until(self, end: int, label: str, progress: Progress) -> None:
        """Goes on until `end` minutes are done."""
        if self.stays_in_c:
            while self._done < end:
                self._run_in_c(min(end, self._done + DAY_MIN))
                progress(label, self._done, len(self._case.period))
        else:
            for done in islice(self.steps(), end - self._done):
                self.report(label, done, progress)

    def _run_in_c(self, end: int) -> None:
        """Run until `end` minutes are done, or until prices or a forecast are next published."""
        installation = cast(Installation, self._controller)
        core = cast(Core, installation.target)
        start_minute, updates = self._case.period.start_minute, installation.update_minutes
        minute = start_minute + self._done
        installation.publish(minute)
        if (later := bisect_right(updates, minute)) < len(updates):
            end = min(end, updates[later] - start_minute)
        part = slice(self._done, end)
        minutes = np.stack([column[part] for column in self._columns()], axis=1, dtype=float)
        measured = np.vstack([self._last_measured(), minutes[:-1, :2]])
        core.run(self._plant, minute, to_samples(*measured.T), minutes, self._rows[part])
        self._done = end

    def _columns(self) -> tuple[Floats, ...]:
        """The fields of a `host_minute`."""
        return self._case.period.load_w, self._case.period.pv_w, *self._case.prices

    def _last_measured(self) -> tuple[float, ...]:
        """Demand and PV in the last minute simulated, or else in the history's last minute."""
        case = self._case
        if self._done:
            return tuple(float(column[self._done - 1]) for column in self._columns()[:2])
        if len(case.past_load_w):
            return float(case.past_load_w[-1]), float(case.past_pv_w[-1])
        return nan, nan

    def report(self, label: str, done: int, progress: Progress) -> None:
        total = len(self._case.period)
        if done % _CHUNK_MIN == 0 or done == total:
            progress(label, done, total)

    def commands(self, start: int, end: int) -> tuple[Floats, Floats, Floats]:
        """The stored energy and the band's edges in some minutes that are done."""
        rows = self._rows[start : min(end, self._done)].copy()
        return rows[:, 0], rows[:, 1], rows[:, 2]

    def trace(self) -> Trace:
        energy_wh, low_w, high_w, flags, battery_w, pv_w = self._rows[: self._done].T
        flag_bits = flags.astype(np.int64)
        final_wh = self._plant.energy_wh
        return Trace(self._case, energy_wh, low_w, high_w, flag_bits, battery_w, pv_w, final_wh)
