"""Hardware in the loop: a case on a device, with every step checked against the reference."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mrdp.device.device import Device
from mrdp.device.micropython_controller import ModuleController
from mrdp.progress import Progress, silent
from mrdp.simulation.case import Case
from mrdp.simulation.checker import checking
from mrdp.simulation.loop import Trace
from mrdp.simulation.outcome import DeviceBudget, Outcome
from mrdp.simulation.simulate import Run, compare
from mrdp.toolchain.micropython import UNIX_BOARD

_FORECAST_SAMPLE_MIN = 360
_BATCH_MIN = 120


def run_on_device(
    case: Case,
    controller: str,
    tables: bytes,
    device: Device | ModuleController,
    keep: Callable[[Trace], None],
    progress: Progress = silent,
) -> Outcome:
    """Provision `device` and run it. If the run is interrupted, `keep` gets the partial trace."""
    if isinstance(device, Device):
        board, sample_min = device.identity.board, _FORECAST_SAMPLE_MIN
    else:
        board, sample_min = UNIX_BOARD, None
    run = Run(case, device, tables, sample_min, progress)
    label = f"Running {controller} on {board}"
    peaks_w = np.zeros((len(case.period), 2))
    try:
        with checking(case, controller) as checker:
            for done in run.steps(label, progress):
                if case.site.tariff.charges_peaks:
                    peaks_w[done - 1] = device.peak_w()
                if done % _BATCH_MIN == 0 or done == len(case.period):
                    first = checker.submitted
                    checker.submit(*run.loop.commands(first, done), peaks_w[first:done])
            budget = _budget(device)
            outcome = compare(controller, run.loop.trace(), run.forecasts, progress)
            return replace(
                outcome, reference=checker.result(run.forecasts, progress), device=budget
            )
    except BaseException:
        if len(trace := run.loop.trace()):
            keep(trace)
        raise


def _budget(device: Device | ModuleController) -> DeviceBudget:
    if isinstance(device, ModuleController):
        return DeviceBudget(UNIX_BOARD, emulated=False, ram_bytes=0, code_bytes=0, instructions=())
    identity = device.identity
    return DeviceBudget(
        board=identity.board,
        emulated=device.emulated,
        ram_bytes=device.status().ram_bytes,
        code_bytes=identity.code_bytes,
        instructions=tuple(device.instructions),
    )
