"""Times one plan by each solver on this computer, and simulates each plan to find its cost."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from mrdp.arrays import Floats
from mrdp.bench.emhass_process import Emhass, Slots
from mrdp.bench.lp import LinearPlan
from mrdp.clock import DAY_MIN
from mrdp.control import Command, Controller, Measurement
from mrdp.device.core import Core
from mrdp.errors import MrdpError
from mrdp.simulation.case import Case
from mrdp.simulation.checker import reference_for
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop

HIGHS = "HiGHS"

_EMHASS_STEPS_MIN = (30, 1)
_TIMING_S = 0.25


@dataclass(frozen=True)
class Plan:
    solver: str
    problem: str
    seconds: float
    cost: float  # The day's bill and wear.
    left_kwh: float  # In the battery at the day's end, which the cost gives no credit for.
    # True for a solver that is too slow to replan all day. Its cost is copied from the merge
    # kernel, after a check that their first decisions agree.
    is_cost_borrowed: bool = False


def core_label(exhaustive: bool) -> str:
    return "C core, exhaustive" if exhaustive else "C core"


def forecast_day(case: Case) -> Case:
    """The case whose period is the day that the core forecasts in the first minute."""
    core = Core()
    Installation(core, case, case.tables("stochastic")).step(_first_measurement(case))
    load_w, pv_w = core.forecast()
    day = replace(case.period, load_w=load_w, pv_w=pv_w, filled=np.zeros(DAY_MIN, np.bool_))
    return replace(case, period=day)


def controller_plans(day: Case, controller: str) -> Iterator[Plan]:
    """Time a controller on each kernel of the C core, and then in the NumPy reference."""
    first = _first_measurement(day)

    def installed(exhaustive: bool) -> tuple[Core, Installation]:
        core = Core()
        return core, Installation(core, day, day.tables(controller, exhaustive=exhaustive))

    def timed(exhaustive: bool) -> tuple[Command, float, Core]:
        core, installation = installed(exhaustive)
        return installation.step(first), _seconds(partial(core.step, first)), core

    def played(exhaustive: bool) -> tuple[float, float]:
        core, installation = installed(exhaustive)
        is_paper = controller in ("mrdp", "dp")
        return _play(day, _Replanner(day, core, installation) if is_paper else installation)

    command, seconds, core = timed(exhaustive=False)
    merge = Plan(core_label(False), controller, seconds, *played(exhaustive=False))
    yield merge

    def borrowing(solver: str, seconds: float, agrees: bool) -> Plan:
        if not agrees:
            raise MrdpError(f"The first decision of {controller} differs in: {solver}.")
        return replace(merge, solver=solver, seconds=seconds, is_cost_borrowed=True)

    if controller == "dp":
        other, seconds, _ = timed(exhaustive=True)
        yield borrowing(core_label(True), seconds, other[:2] == command[:2])
    elif controller == "mrdp":
        yield Plan(core_label(True), controller, timed(True)[1], *played(exhaustive=True))

    reference = reference_for(day, controller)
    step = [np.array([each]) for each in (*first[:2], *command[:2], core.peak_w())]
    agrees = reference.regret(*step)[0] <= reference.regret_limits(step[0])[0]
    seconds = _seconds(partial(reference.step, first))
    yield borrowing("NumPy reference", seconds, agrees)


def highs_plans(day: Case) -> Iterator[Plan]:
    """Time HiGHS on dp's problem, which needs convex prices. Building the LP is not timed."""
    problem = LinearPlan(day)
    plans_w: list[Floats] = []
    seconds = _seconds(lambda: plans_w.append(problem.solve()))
    yield Plan(HIGHS, "dp", seconds, *_play(day, _Schedule(day, plans_w[0])))


def emhass_plans(day: Case, python: Path) -> Iterator[Plan]:
    """Time EMHASS at 30-minute and 1-minute steps, with and without building its problem."""
    columns = (day.period.load_w, day.period.pv_w, *day.prices)
    for step_min in _EMHASS_STEPS_MIN:
        slots = Slots(*(column.reshape(-1, step_min).mean(axis=1) for column in columns))
        with closing(Emhass(python, day.site, step_min)) as emhass:
            first, again = (emhass.plan(slots, day.site.battery.initial_kwh) for _ in range(2))
        solver, stages = f"EMHASS {emhass.version}", f"{DAY_MIN // step_min} x {step_min} min"
        outcome = _play(day, _Schedule(day, np.repeat(again.battery_w, step_min)))
        yield Plan(solver, stages, first.seconds, *outcome)
        yield Plan(f"{solver}, solved again", stages, again.seconds, *outcome)


def _first_measurement(case: Case) -> Measurement:
    energy_wh = 1000 * case.site.battery.initial_kwh
    return Measurement(
        case.period.start_minute, energy_wh, case.past_load_w[-1], case.past_pv_w[-1]
    )


def _seconds(work: Callable[[], object]) -> float:
    """The median time of as many runs as fit in `_TIMING_S`, and of at least one."""
    times_s: list[float] = []
    deadline = time.perf_counter() + _TIMING_S
    while not times_s or time.perf_counter() < deadline:
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return median(times_s)


def _play(day: Case, controller: Controller) -> tuple[float, float]:
    """The day's cost, and the kWh that it leaves in the battery."""
    trace = ClosedLoop(day, controller).run()
    ledger = trace.ledger()
    return ledger.bill + ledger.wear_cost, trace.final_energy_wh / 1000


@dataclass(frozen=True)
class _Schedule:
    """Follows a plan that was made once."""

    day: Case
    battery_w: Floats

    def step(self, measurement: Measurement) -> Command:
        power_w = float(self.battery_w[measurement.minute - self.day.period.start_minute])
        return Command(power_w, power_w)


@dataclass(frozen=True)
class _Replanner:
    """Follows the core's plan.

    The core returns only a first decision, so it replans each minute.
    """

    day: Case
    core: Core
    installation: Installation

    def step(self, measurement: Measurement) -> Command:
        minute, period = measurement.minute, self.day.period
        self.installation.publish(minute)
        net_w = (period.load_w - period.pv_w)[minute - period.start_minute :]
        power_w, _ = self.core.plan_with(minute, measurement.energy_wh, net_w)
        return Command(power_w, power_w)
