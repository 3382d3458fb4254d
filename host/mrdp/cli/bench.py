"""The `bench` task."""

from dataclasses import dataclass
from pathlib import Path

from mrdp.cli.command import as_typed, command, option
from mrdp.cli.options import Output, Period
from mrdp.data import ReadOptions
from mrdp.errors import InputError


@dataclass(frozen=True)
class Scope:
    steps: int | None = option(
        "Steps to count in each row. Default: the period for the micro:bit's main rows, else 96."
    )
    emhass_python: Path | None = option("The Python of an environment that has EMHASS.")
    savings_only: bool = option(
        "Only compare savings with EMHASS in closed loop: no boards and no timings.", False
    )
    against: Path | None = option(
        "Only time the commands, beside the version that this Python has."
    )

    def __post_init__(self) -> None:
        if self.against and (self.steps is not None or self.emhass_python or self.savings_only):
            raise InputError("--against only times commands: leave out --steps and EMHASS.")
        if self.steps is not None and self.steps < 1:
            raise InputError(f"--steps must be 1 or more, not {self.steps}.")
        if self.savings_only and self.emhass_python is None:
            raise InputError("--savings-only compares with EMHASS: give --emhass-python too.")
        if self.savings_only and self.steps is not None:
            raise InputError("--savings-only counts no instructions: leave out --steps.")


@command
def bench(period: Period, scope: Scope, output: Output, reading: ReadOptions) -> None:
    """Count instructions on the emulated boards, time plans, and compare savings with EMHASS."""
    if scope.against:
        _time_commands(scope.against, period, reading, output)
    else:
        _measure_controllers(period, scope, output, reading)


def _time_commands(
    other_python: Path, period: Period, reading: ReadOptions, output: Output
) -> None:
    from mrdp.bench.command_times import time_commands, workloads
    from mrdp.bench.tables import table_of_commands, table_to_markdown
    from mrdp.report.files import replacing
    from mrdp.report.terminal import progress_bar, say, show_table

    folder = output.folder("bench")
    with progress_bar() as progress:
        home = [*as_typed(period), *as_typed(reading)]
        table = table_of_commands(time_commands(other_python, workloads(home), progress))
    with replacing(folder / "commands.md") as path:
        path.write_text(table_to_markdown(table) + "\n", encoding="utf-8")
    show_table(table.title, table.header, table.rows)
    say(f"{table.caption}\n\ncommands.md is in {folder}.")


def _measure_controllers(
    period: Period, scope: Scope, output: Output, reading: ReadOptions
) -> None:
    from mrdp.bench.benchmark import run_benchmark
    from mrdp.bench.tables import tables_of, to_json, to_markdown
    from mrdp.data.period import choose_period
    from mrdp.report.files import replacing
    from mrdp.report.terminal import note, progress_bar, say, show_table
    from mrdp.simulation.case import Case

    with progress_bar() as progress:
        site, series = period.read(reading, progress)
        before, days = choose_period(series, period.start, period.days)
        case = Case.prepare(site, before, days)
        folder = output.folder("bench")
        benchmark = run_benchmark(
            case, scope.steps, scope.emhass_python, progress, before, scope.savings_only
        )
    for name, render in ("bench.json", to_json), ("bench.md", to_markdown):
        with replacing(folder / name) as path:
            path.write_text(render(benchmark), encoding="utf-8")
    say(benchmark.subject)
    for table in tables_of(benchmark):
        show_table(f"\n{table.title}", table.header, table.rows)
        say(table.caption)
    note(*benchmark.notes)
    say(f"\nbench.json and bench.md are in {folder}.")
