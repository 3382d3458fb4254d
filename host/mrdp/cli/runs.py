"""The tasks that run a house in closed loop."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mrdp.cli.command import command
from mrdp.cli.options import LoopConnection, Method, Output, Period
from mrdp.data import ReadOptions
from mrdp.errors import DeviceError
from mrdp.toolchain.micropython import UNIX_BOARD, check_module_runs

if TYPE_CHECKING:
    from mrdp.device.device import Device
    from mrdp.device.micropython_controller import ModuleController
    from mrdp.simulation.loop import Trace


@command
def hil(
    period: Period, method: Method, link: LoopConnection, output: Output, reading: ReadOptions
) -> None:
    """Train, provision, stream a house over serial in closed loop, and check every step."""
    from mrdp.report.files import write_results, write_trace
    from mrdp.report.tables import show_outcome
    from mrdp.report.terminal import note, progress_bar, say
    from mrdp.simulation.hil import run_on_device

    board = link.choose_board()
    if board == UNIX_BOARD:
        check_module_runs(method.controller)
    with progress_bar() as progress:
        case = period.case(reading, progress)
        tables = case.tables(method.controller)
        folder = output.folder("hil")

        def keep(trace: Trace) -> None:
            note(f"The first {len(trace):,} minutes are in {write_trace(trace, folder)}.")

        with _connect(board, link) as device:
            outcome = run_on_device(case, method.controller, tables, device, keep, progress)
        write_results(outcome, folder)
    show_outcome(outcome)
    say(f"\nThe trace, the summary and report.html are in {folder}.")
    if outcome.reference and outcome.reference.failed:
        raise DeviceError(f"The reference check failed. First: {outcome.reference.first_failure}")


@command
def simulate(period: Period, method: Method, output: Output, reading: ReadOptions) -> None:
    """Run the same loop with the C core in process: no serial link and no reference check."""
    from mrdp.report.files import write_results
    from mrdp.report.tables import show_outcome
    from mrdp.report.terminal import progress_bar, say
    from mrdp.simulation import simulate as in_process

    with progress_bar() as progress:
        case = period.case(reading, progress)
        folder = output.folder("simulate")
        outcome = in_process.simulate(case, method.controller, progress)
        write_results(outcome, folder)
    show_outcome(outcome)
    say(f"\nThe trace, the summary and report.html are in {folder}.")


@contextmanager
def _connect(board: str, link: LoopConnection) -> Iterator[Device | ModuleController]:
    from mrdp.device.connect import connect
    from mrdp.device.micropython_controller import ModuleController
    from mrdp.device.micropython_session import unix_session

    if board == UNIX_BOARD:
        with unix_session() as session:
            yield ModuleController(session)
    else:
        with connect(board, link.port, link.keep_flash) as device:
            yield device
