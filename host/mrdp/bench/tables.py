"""A benchmark as tables for people, and as JSON for programs."""

import json
import re
from dataclasses import asdict, astuple, dataclass

from mrdp.bench.benchmark import Benchmark
from mrdp.bench.boards import BoardRun, Setting
from mrdp.bench.command_times import CommandTiming
from mrdp.bench.emhass_comparison import EMHASS, EmhassComparison
from mrdp.cpus import usable_cpus
from mrdp.report.money import labelled, percent
from mrdp.toolchain.boards import CYCLES_PER_INSTRUCTION

# Both boards run at the clock rate that they have after a reset.
_CLOCK_MHZ = 16
_SETTING_HEADER = ("Controller", "Kernel", "Tariff")


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    caption: str


def tables_of(benchmark: Benchmark) -> list[Table]:
    """The verdicts come last, where a terminal leaves them in view."""
    comparison = [_comparison(benchmark.comparison)] if benchmark.comparison else []
    if not benchmark.boards:
        return comparison
    by_board = [table(run) for run in benchmark.boards for table in (_steps, _splits)]
    return [*by_board, _sizes(benchmark), _plans(benchmark), *comparison, _budgets(benchmark)]


def to_markdown(benchmark: Benchmark) -> str:
    tables = map(table_to_markdown, tables_of(benchmark))
    return "\n\n".join([benchmark.subject, *tables, *benchmark.notes]) + "\n"


def table_to_markdown(table: Table) -> str:
    rule = ("---", *["---:"] * (len(table.header) - 1))
    lines = (f"| {' | '.join(map(_plain, row))} |" for row in (table.header, rule, *table.rows))
    return "\n\n".join([f"### {table.title}", "\n".join(lines), table.caption])


def table_of_commands(timings: list[CommandTiming]) -> Table:
    def row(each: CommandTiming) -> tuple[str, ...]:
        both = each.ours, each.theirs
        shares = each.share, each.workload.must, each.workload.aim
        return (
            each.workload.name,
            *(f"{usage.wall_s:.2f}" for usage in both),
            *(f"{share:.2f}" for share in shares),
            *(f"{usage.memory_mb:.0f}" if usage.memory_mb else "-" for usage in both),
        )

    return Table(
        "Commands, beside the other version's",
        ("Command", "Time, s", "Other's", "Share", "Must", "Aim", "Memory, MB", "Other's"),
        [row(each) for each in timings],
        f"Median wall-clock time on {usable_cpus()} cores, and the most that all of a command's "
        "processes held together. The limits are shares of the other version's time.",
    )


def to_json(benchmark: Benchmark) -> str:
    boards = {
        run.board: asdict(run.size)
        | {
            "rows": [
                asdict(setting)
                | asdict(counts)
                | {"estimated_worst_ms": _estimated_ms(counts.worst.total)}
                for setting, counts in run.counts.items()
            ]
        }
        for run in benchmark.boards
    }
    document = {
        "subject": benchmark.subject,
        "emulated_boards": boards,
        "estimates": {"clock_mhz": _CLOCK_MHZ, "cycles_per_instruction": CYCLES_PER_INSTRUCTION},
        "host_plans": [asdict(plan) for plan in benchmark.plans],
        "budgets": [
            asdict(budget) | {"measured": value, "verdict": budget.verdict(value)}
            for budget, value in benchmark.figures.items()
        ],
        "notes": benchmark.notes,
    }
    if comparison := benchmark.comparison:
        document["closed_loop"] = asdict(comparison) | {"share_of_gap": comparison.share_of_gap}
    return json.dumps(document, indent=2) + "\n"


def _plain(cell: str) -> str:
    """Escape Markdown's special characters, which a user's currency label may hold."""
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", cell)


def _estimated_ms(instructions: int) -> float:
    return instructions * CYCLES_PER_INSTRUCTION / (1000 * _CLOCK_MHZ)


def _whole(*numbers: float) -> tuple[str, ...]:
    return tuple(f"{number:,.0f}" for number in numbers)


def _names(setting: Setting) -> tuple[str, ...]:
    return setting.controller, "exhaustive" if setting.exhaustive else "automatic", setting.tariff


def _steps(run: BoardRun) -> Table:
    return Table(
        f"Instructions per step, emulated {run.board}",
        (*_SETTING_HEADER, "Steps", "Median", "Worst", "Worst, estimated ms", "RAM, bytes"),
        [
            (
                *_names(setting),
                *_whole(counts.steps, counts.median, counts.worst.total),
                f"{_estimated_ms(counts.worst.total):,.1f}",
                *_whole(counts.ram_bytes),
            )
            for setting, counts in run.counts.items()
        ],
        f"Counts are exact. Times on silicon are estimates, at {_CLOCK_MHZ} MHz and "
        f"{CYCLES_PER_INSTRUCTION} cycles an instruction. RAM includes the deepest stack seen.",
    )


def _splits(run: BoardRun) -> Table:
    return Table(
        f"The parts of a step, emulated {run.board}",
        (*_SETTING_HEADER, "Step", "Total", "Forecast", "Costs", "Solve", "Store", "Probe"),
        [
            (*_names(setting), name, *_whole(*astuple(split)[:-1], -split.probe))
            for setting, counts in run.counts.items()
            for name, split in (("median", counts.typical), ("worst", counts.worst))
        ],
        "The parts include the probe that measures them, and the last column takes it out again. "
        "In a long run, the median step is the nearest to it of those that were split.",
    )


def _sizes(benchmark: Benchmark) -> Table:
    return Table(
        "Size in bytes",
        ("Board", "Code", "Static RAM", "Stack", "RAM with stack"),
        [(run.board, *_whole(*astuple(run.size), run.size.ram_bytes)) for run in benchmark.boards],
        "One image holds every controller and kernel. The stack is the call graph's worst case. "
        "The f405 keeps its tables and history in RAM, and the microbit in flash.",
    )


def _plans(benchmark: Benchmark) -> Table:
    return Table(
        "One plan on the host",
        ("Solver", "Problem", "Time, ms", "Cost of the day", "Left, kWh"),
        [
            (
                plan.solver,
                plan.problem,
                f"{1000 * plan.seconds:,.3f}",
                ("({:,.4f})" if plan.is_cost_borrowed else "{:,.4f}").format(plan.cost),
                f"{plan.left_kwh:.2f}",
            )
            for plan in benchmark.plans
        ],
        "The cost is the bill and wear of the forecast day, in the same plant for all. In "
        "brackets, it is the C core's, and only the first decision was checked to agree.\n"
        "The problems differ: HiGHS has dp's problem with no grid of levels; mrdp averages its "
        "later stages; stochastic has a finer wear curve, plans on past days and keeps energy for "
        "the next; EMHASS has binary variables, linear wear and an empty battery at the end. Only "
        "the C core's and the reference's times include the forecast.",
    )


def _comparison(comparison: EmhassComparison) -> Table:
    names, shares = {EMHASS: f"EMHASS {comparison.emhass_version}"}, comparison.share_of_gap
    rows = [
        (names.get(name, name), f"{net:z,.4f}", percent(shares[name]))
        for name, net in comparison.net_saving.items()
    ]
    return Table(
        "Beside EMHASS, in closed loop",
        ("Controller", labelled("Net saving", comparison.currency), "Gap closed"),
        [*rows, ("perfect-foresight bound", f"{comparison.bound_net_saving:z,.4f}", "")],
        "All ran in the same simulated plant, on the same information. The gap is that from "
        f"self-consumption to the bound. Of EMHASS's {comparison.emhass_plans:,} half-hourly "
        f"plans, {comparison.emhass_failed_plans:,} failed and fell back to self-consumption.",
    )


def _budgets(benchmark: Benchmark) -> Table:
    return Table(
        "Against the budgets",
        ("Budget", "Measured", "Must", "Aim", "Verdict"),
        [
            (
                budget.name,
                f"{value:,.1f}" if budget.is_floor else f"{value:,.0f}",
                f"{budget.must:,}",
                f"{budget.aim:,}" if budget.aim else "",
                budget.verdict(value),
            )
            for budget, value in benchmark.figures.items()
        ],
        "Steps are in instructions on the emulated microbit. The budgets are set for the paper's "
        "site.",
    )
