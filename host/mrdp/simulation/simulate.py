"""Runs a case on the C core in process, and compares any run with the baselines and the bound."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.control import Controller
from mrdp.controllers import CONTROLLERS
from mrdp.cpus import usable_cpus
from mrdp.device.core import Core
from mrdp.errors import InputError
from mrdp.progress import Progress, silent
from mrdp.provision.target import Target
from mrdp.simulation.background import start, thread_pool
from mrdp.simulation.bound import bound_of
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop, Trace
from mrdp.simulation.outcome import Forecasts, Outcome
from mrdp.spec import ENUMS

RULE = "self-consumption"
BASELINES = (RULE, "mrdp")

_LIMIT_SLACK_W = 0.5


def core_loop(case: Case, controller: str) -> ClosedLoop:
    """A closed loop with a freshly provisioned core.

    Self-consumption is the inverter's own mode, so the limits on writing commands do not apply.
    """
    installation = Installation(Core(), case, case.tables(controller))
    return ClosedLoop(case, installation, is_written=controller != RULE)


class Run:
    """A closed loop that can also sample the target's forecast, every `sample_min` minutes."""

    def __init__(
        self, case: Case, target: Target, tables: bytes, sample_min: int | None, progress: Progress
    ) -> None:
        self.loop = ClosedLoop(case, Installation(target, case, tables, progress))
        self.forecasts: Forecasts = {}
        self._period = case.period
        self._target = target
        self._sampled = range(0)
        if sample_min:
            # There is no forecast until a day is held.
            first = -(-max(0, DAY_MIN - len(case.past_load_w)) // sample_min) * sample_min
            self._sampled = range(first, len(case.period), sample_min)

    def steps(self, label: str, progress: Progress) -> Iterator[int]:
        for done in self.loop.steps():
            if done - 1 in self._sampled:
                self._sample(done - 1)
            self.loop.report(label, done, progress)
            yield done

    def run(self, label: str, progress: Progress) -> Trace:
        """Run to the end. This is faster than `steps`, as it can stay in C between samples."""
        for index in self._sampled:
            self.loop.run_until(index + 1, label, progress)
            self._sample(index)
        return self.loop.run(label, progress)

    def _sample(self, index: int) -> None:
        self.forecasts[self._period.start_minute + index] = self._target.forecast()


class Comparison:
    """Runs a case's baselines and bound in the background, to compare a trace with them."""

    def __init__(
        self, case: Case, controller: str, pool: Executor, names: Sequence[str] = BASELINES
    ) -> None:
        self._names = names
        self._controller = controller
        self._left_out = []
        self._baselines: dict[str, Callable[[Progress], Trace]] = {}
        for name in names:
            try:
                if name != controller:
                    loop = core_loop(case, name)
                    run = partial(loop.run, f"Baseline: {name}")
                    # Loops that need Python contend for the GIL, so they run one after another.
                    self._baselines[name] = start(pool, run) if loop.stays_in_c else run
            except InputError as error:
                self._left_out.append(f"The {name} baseline is left out. {error}")
        self._bound = start(pool, partial(bound_of, case))

    def outcome(self, trace: Trace, forecasts: Forecasts, progress: Progress) -> Outcome:
        # Collect in reverse order: the job started last is the likeliest to be still queued.
        bound = self._bound(progress)
        traces = {name: finish(progress) for name, finish in reversed(self._baselines.items())}
        traces[self._controller] = trace
        baselines = {name: traces[name] for name in self._names if name in traces}
        notes = *trace.case.notes, *_limit_notes(trace), *_weather_notes(trace), *self._left_out
        return Outcome(self._controller, trace, baselines, bound, forecasts, notes)


def simulate(case: Case, controller: str, progress: Progress = silent) -> Outcome:
    run = Run(case, Core(), case.tables(controller), DAY_MIN, progress)
    with thread_pool(usable_cpus()) as pool:
        comparison = Comparison(case, controller, pool)
        trace = run.run(f"Simulating {controller}", progress)
        return comparison.outcome(trace, run.forecasts, progress)


def simulate_user_controller(case: Case, name: str, controller: Controller) -> Outcome:
    """Simulate a user's controller, with the default controller as an extra baseline."""
    with thread_pool(usable_cpus()) as pool:
        comparison = Comparison(case, name, pool, (*BASELINES, CONTROLLERS[0]))
        return comparison.outcome(ClosedLoop(case, controller).run(), {}, silent)


def compare(controller: str, trace: Trace, forecasts: Forecasts, progress: Progress) -> Outcome:
    """Run the baselines and the bound for a finished trace's case."""
    with thread_pool(usable_cpus()) as pool:
        return Comparison(trace.case, controller, pool).outcome(trace, forecasts, progress)


def import_limit_broken_min(trace: Trace) -> int:
    """The minutes in which the battery could not hold imports to the limit."""
    return int(np.sum(trace.grid_w > trace.case.site.grid.max_import_w + _LIMIT_SLACK_W))


def _limit_notes(trace: Trace) -> list[str]:
    broken_min = import_limit_broken_min(trace)
    note = f"The import limit could not be met in {broken_min:,} minutes."
    return [note] if broken_min else []


def _weather_notes(trace: Trace) -> list[str]:
    unused_min = np.count_nonzero(trace.flags & ENUMS["flag"]["FLAG_NO_WEATHER"])
    note = (
        f"The PV forecast was not used in {unused_min:,} of {len(trace):,} minutes: it had no rows "
        "for the hours ahead or the two days before, or it had not matched the home's PV."
    )
    return [note] if unused_min else []
