"""One run of the whole benchmark."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path

from mrdp.bench.boards import BUDGETED_BOARD, BoardRun, run_boards
from mrdp.bench.budgets import Budget, board_figures, host_figures
from mrdp.bench.emhass_comparison import EmhassComparison, compare_with_emhass
from mrdp.bench.lp import is_linear, keys_left_out
from mrdp.bench.plan_times import Plan, controller_plans, emhass_plans, forecast_day, highs_plans
from mrdp.clock import DAY_MIN
from mrdp.data import Series
from mrdp.errors import InputError
from mrdp.progress import Progress, silent
from mrdp.provision.horizon import CONTROLLERS, choose_stages
from mrdp.simulation.case import Case


@dataclass(frozen=True)
class Benchmark:
    """The results. With `--savings-only` there are no boards, plans or figures."""

    subject: str
    boards: list[BoardRun]
    plans: list[Plan]
    notes: list[str]
    comparison: EmhassComparison | None = None

    @property
    def figures(self) -> dict[Budget, float]:
        if not self.boards:
            return {}
        (run,) = (run for run in self.boards if run.board == BUDGETED_BOARD)
        return board_figures(run) | host_figures(self.plans)


def run_benchmark(
    case: Case,
    steps: int | None = None,
    emhass_python: Path | None = None,
    progress: Progress = silent,
    before: Series | None = None,
    savings_only: bool = False,
) -> Benchmark:
    """Count instructions on each board and time each solver on the host.

    `steps` is the number of steps counted in each row. By default, rows that have a budget run the
    whole period. Given `emhass_python` and the series `before` the period, it also compares savings
    with EMHASS, and with `savings_only` it does nothing else.
    """
    if len(case.past_load_w) < DAY_MIN:
        raise InputError("A plan needs a day of history. Choose a later --start, or fewer --days.")
    # The comparison runs first, so that a wrong path to EMHASS is reported at once.
    comparison = None
    if emhass_python and before is not None:
        comparison = compare_with_emhass(case, before, emhass_python, progress)
    if savings_only:
        return Benchmark(_subject(case), [], [], [*case.notes], comparison)
    controllers, notes = [], [*case.notes]
    for name in CONTROLLERS:
        try:
            choose_stages(case.site, name)
            controllers.append(name)
        except InputError as error:
            notes.append(f"{name} is left out. {error}")

    day = forecast_day(case)
    timings = [controller_plans(day, name) for name in controllers]
    if "dp" in controllers and is_linear(day):
        timings.append(highs_plans(day))
        if keys := keys_left_out(day.site):
            notes.append(
                f"HiGHS plans without {', '.join(keys)}, though the day's cost counts all."
            )
    else:
        notes.append("HiGHS was not run: it needs dp's problem, on convex prices.")
    if emhass_python:
        timings.append(emhass_plans(day, emhass_python))
    else:
        notes.append("EMHASS was not run: name its Python with --emhass-python.")
    plans: list[Plan] = []
    for done, timing in enumerate(timings):
        progress("Timing plans on the host", done, len(timings))
        plans += timing
    boards = run_boards(case, controllers, steps, progress)
    return Benchmark(_subject(case), boards, plans, notes, comparison)


def _subject(case: Case) -> str:
    period = case.period
    return (
        f"{'Synthetic house' if period.synthetic else 'House'} {period.name}, "
        f"{len(period):,} minutes from {period.clock.label(period.start_minute)}, "
        f"with a {case.site.battery.capacity_kwh:g} kWh battery. "
        f"Host: {platform.system()} on {platform.machine()}, {os.cpu_count()} cores."
    )
