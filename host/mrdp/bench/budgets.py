"""The limits on instructions, memory and time, and a run's figure for each."""

from dataclasses import dataclass

from mrdp.bench.boards import DEMAND_CHARGE, NON_CONVEX_TARIFFS, BoardRun, Setting
from mrdp.bench.plan_times import HIGHS, Plan, core_label

_KB = 1024


@dataclass(frozen=True)
class Budget:
    """A limit that must be met, and a stricter one that is aimed for."""

    name: str
    must: int
    aim: int | None
    is_floor: bool = False  # The limits are minimums, not maximums.

    def verdict(self, value: float) -> str:
        def meets(limit: int | None) -> bool:
            return limit is not None and (value >= limit if self.is_floor else value <= limit)

        return "aim met" if meets(self.aim) else "met" if meets(self.must) else "missed"


WHOLE_STEP = {
    "mrdp": Budget("mrdp, worst step", 250_000, 150_000),
    "dp": Budget("dp, worst step", 10_000_000, 3_000_000),
    "stochastic": Budget("stochastic, worst step", 1_000_000, 500_000),
}
KERNEL_RATIO = Budget("mrdp solve, exhaustive over merge (times)", 35, 80, is_floor=True)
NON_CONVEX = {
    "mrdp": Budget("mrdp, worst step on a non-convex tariff", 8_000_000, 2_000_000),
    "stochastic": Budget("stochastic, worst step on a non-convex tariff", 2_000_000, 1_000_000),
}
DEMAND_STEP = Budget("stochastic, worst step with a demand charge", 1_000_000, 500_000)
RAM = Budget("RAM with stack (bytes)", 14 * _KB, 8 * _KB)
CODE = Budget("Code (bytes)", 32 * _KB, 24 * _KB)
SPEED_UP = Budget("Host, 1440 x 1 min: HiGHS over C core (times)", 20, None, is_floor=True)


def board_figures(run: BoardRun) -> dict[Budget, float]:
    """The run's figure for each budget that it covers."""
    counts = run.counts
    figures: dict[Budget, float] = {
        budget: counts[Setting(name)].worst.total
        for name, budget in WHOLE_STEP.items()
        if Setting(name) in counts
    }
    if exhaustive := counts.get(Setting("mrdp", exhaustive=True)):
        figures[KERNEL_RATIO] = exhaustive.worst.solve / counts[Setting("mrdp")].worst.solve
    for name, budget in NON_CONVEX.items():
        settings = {Setting(name, tariff=tariff) for tariff in NON_CONVEX_TARIFFS} & counts.keys()
        if settings:
            figures[budget] = max(counts[setting].worst.total for setting in settings)
    if charged := counts.get(Setting("stochastic", tariff=DEMAND_CHARGE)):
        figures[DEMAND_STEP] = charged.worst.total
    return figures | {RAM: run.size.ram_bytes, CODE: run.size.code_bytes}


def host_figures(plans: list[Plan]) -> dict[Budget, float]:
    seconds = {(plan.solver, plan.problem): plan.seconds for plan in plans}
    highs_s, core_s = (seconds.get((name, "dp")) for name in (HIGHS, core_label(False)))
    return {SPEED_UP: highs_s / core_s} if highs_s and core_s else {}
