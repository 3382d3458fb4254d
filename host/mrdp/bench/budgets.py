"""What the controller must achieve, what it aims for, and how a run compares."""

from dataclasses import dataclass

from mrdp.bench.boards import OWN_TARIFF, BoardRun, Setting
from mrdp.bench.host import HIGHS, Plan, core_label

_KB = 1024


@dataclass(frozen=True)
class Budget:
    name: str
    must: int
    aim: int | None
    is_floor: bool = False  # More is better.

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
NON_CONVEX = Budget("Non-convex tariff, worst step but for dp", 8_000_000, 2_000_000)
RAM = Budget("RAM with stack (bytes)", 14 * _KB, 8 * _KB)
CODE = Budget("Code (bytes)", 32 * _KB, 20 * _KB)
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
    non_convex = [
        each.worst.total
        for setting, each in counts.items()
        if setting.tariff != OWN_TARIFF and setting.controller != "dp"
    ]
    if non_convex:
        figures[NON_CONVEX] = max(non_convex)
    return figures | {RAM: run.size.ram_bytes, CODE: run.size.code_bytes}


def host_figures(plans: list[Plan]) -> dict[Budget, float]:
    seconds = {(plan.solver, plan.problem): plan.seconds for plan in plans}
    highs_s, core_s = (seconds.get((name, "dp")) for name in (HIGHS, core_label(False)))
    return {SPEED_UP: highs_s / core_s} if highs_s and core_s else {}
