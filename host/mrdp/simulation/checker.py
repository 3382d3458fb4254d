"""Checks a device's steps against the reference, in other processes while the device runs on."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from functools import partial

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.errors import DeviceError
from mrdp.progress import Progress
from mrdp.provision.horizon import choose_stages
from mrdp.reference import Reference
from mrdp.reference.check import forecast_excess
from mrdp.simulation.background import process_pool
from mrdp.simulation.case import Case
from mrdp.simulation.outcome import Forecasts, ReferenceCheck
from mrdp.spec import CONSTANTS

_MAX_WORKERS = 4

_in_worker: list[Reference] = []


def reference_for(case: Case, controller: str) -> Reference:
    """The reference controller, with the history rounded to whole watts as a device gets it."""
    period = case.period
    load_w, pv_w = (
        np.rint(np.concatenate(parts)).clip(0, CONSTANTS["MAX_READING_W"])
        for parts in ((case.past_load_w, period.load_w), (case.past_pv_w, period.pv_w))
    )
    samples = period.start_minute - len(case.past_load_w), load_w, pv_w
    stages = choose_stages(case.site, controller)
    return Reference(
        case.site, case.model, period.clock, controller, stages, *samples, case.weather
    )


class Checker:
    """Checks every step of a run. The steps must be submitted in order, in batches."""

    def __init__(self, case: Case, reference: Reference, pool: Executor) -> None:
        self._case = case
        self._reference = reference
        self._pool = pool
        self._batches: list[Future[Floats]] = []
        self._steps: list[tuple[Floats, ...]] = []
        self.submitted = 0

    def submit(self, energy_wh: Floats, low_w: Floats, high_w: Floats, peaks_w: Floats) -> None:
        minutes = self._case.period.start_minute + self.submitted + np.arange(len(energy_wh))
        self._batches.append(self._pool.submit(_regret, minutes, energy_wh, low_w, high_w, peaks_w))
        self._steps.append((energy_wh, low_w, high_w, peaks_w))
        self.submitted += len(minutes)

    def result(self, forecasts: Forecasts, progress: Progress) -> ReferenceCheck:
        """Waits for the batches, and compares the forecasts that were sampled."""
        period = self._case.period
        minutes = period.minutes[: self.submitted]
        limit = self._reference.regret_limits(minutes)
        errors_w, failures = self._compare(forecasts)
        if self._case.site.tariff.charges_peaks:
            steps = (np.concatenate(column) for column in zip(*self._steps, strict=True))
            wrong = minutes[self._reference.has_wrong_peak(minutes, *steps)].tolist()
            failures |= dict.fromkeys(wrong, "the peak for the demand charge is wrong")
        regrets = []
        for done, batch in enumerate(self._batches):
            progress("Checking against the reference", done, len(self._batches))
            regrets.append(batch.result())
        regret = np.concatenate(regrets)
        for index in np.flatnonzero(~(regret <= limit)).tolist():
            failures[period.start_minute + index] = f"the decision costs {regret[index]:.2g} more"
        worst = np.argmax(regret / limit)
        first = min(failures, default=None)
        return ReferenceCheck(
            checked=len(regret),
            failed=len(failures),
            max_regret=float(regret[worst]),
            regret_limit=float(limit[worst]),
            forecasts_checked=len(forecasts),
            max_forecast_error_w=max(errors_w, default=0.0),
            first_failure=f"at {period.clock.label(first)}, {failures[first]}." if first else None,
        )

    def _compare(self, forecasts: Forecasts) -> tuple[list[float], dict[int, str]]:
        if not forecasts:
            return [], {}
        expected_w = np.stack(self._reference.forecast(np.array(list(forecasts))), axis=1)
        errors_w, failures = [], {}
        for (minute, pair_w), wanted_w in zip(forecasts.items(), expected_w, strict=True):
            errors_w.append(float(np.abs(np.stack(pair_w) - wanted_w).max()))
            if forecast_excess(wanted_w, np.stack(pair_w)) > 0:
                failures[minute] = f"the forecast is off by up to {errors_w[-1]:.0f} W"
        return errors_w, failures


@contextmanager
def checking(case: Case, controller: str) -> Iterator[Checker]:
    reference = reference_for(case, controller)
    workers = min(_MAX_WORKERS, os.cpu_count() or 1)
    try:
        with process_pool(workers, partial(_set_up_worker, reference)) as pool:
            yield Checker(case, reference, pool)
    except BrokenExecutor as error:
        raise DeviceError(
            "A process of the reference check ended early. The computer may be short of memory."
        ) from error


def _set_up_worker(reference: Reference) -> None:
    if sys.platform != "win32":
        os.nice(5)  # The device's run comes first.
    _in_worker.append(reference)


def _regret(
    minutes: Ints, energy_wh: Floats, low_w: Floats, high_w: Floats, peaks_w: Floats
) -> Floats:
    return _in_worker[0].regret(minutes, energy_wh, low_w, high_w, peaks_w)
