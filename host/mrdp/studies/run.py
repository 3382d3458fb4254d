"""Runs a study over houses, and writes its table and its figure."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mrdp.data import ReadOptions, Series, open_houses
from mrdp.data.options import Window
from mrdp.errors import InputError, MrdpError
from mrdp.progress import Progress, silent
from mrdp.report.csv_files import write_table
from mrdp.report.files import replacing
from mrdp.simulation.capabilities import InverterCapabilities
from mrdp.studies.cache import Cache
from mrdp.studies.definition import Findings, Measured, Request, Study
from mrdp.studies.design import DESIGN
from mrdp.studies.dispatch import Runner, WorkersLostError
from mrdp.studies.figures import save_figure
from mrdp.studies.forecast import FORECAST
from mrdp.studies.pools import cluster_workers, local_workers, thread_workers
from mrdp.studies.resolution import RESOLUTION, WEAR
from mrdp.studies.seasons import SEASONS
from mrdp.studies.sensitivity import HORIZON, INTERVAL, STATES
from mrdp.studies.sizing import SIZING

STUDIES = {
    "horizon": HORIZON,
    "states": STATES,
    "interval": INTERVAL,
    "resolution": RESOLUTION,
    "wear": WEAR,
    "forecast": FORECAST,
    "design": DESIGN,
    "sizing": SIZING,
    "seasons": SEASONS,
}

_MAX_OPEN_HOUSES = 32  # Each holds its series and its jobs in memory.
_REFRESH_S = 0.2


@dataclass(frozen=True)
class Houses:
    """Which houses to study. With no `names`, all that are in the data."""

    path: Path | None = None
    names: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True)
class Results:
    """`failures` says, by house, why it was left out."""

    title: str
    table: pd.DataFrame
    findings: Findings
    house_notes: list[str]
    failures: dict[str, str]
    jobs: int
    cached_jobs: int
    files: tuple[Path, ...]


def check_request(name: str, request: Request) -> Study:
    """The study of this name, if the request suits it."""
    if name not in STUDIES:
        raise InputError(f"There is no study '{name}'. Choose from {', '.join(STUDIES)}.")
    study = STUDIES[name]
    if study.check:
        study.check(request)
    return study


def run_study(
    name: str,
    houses: Houses,
    request: Request,
    out: Path,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Run a study and write its files. A house that fails is left out, unless all fail."""
    study = check_request(name, request)
    cache = Cache(out / "cache")
    # An inverter's limits are simulated in Python, which holds the GIL and so needs processes.
    stays_in_c = study.runs_only_the_core and not InverterCapabilities(request.site).changes_bands
    local = thread_workers if stays_in_c else local_workers
    # The workers stop first, which frees the threads that wait on them.
    with (
        ThreadPoolExecutor(_MAX_OPEN_HOUSES) as threads,
        cluster_workers(scheduler) if scheduler else local() as workers,
    ):
        runner = Runner(workers.executor, cache)
        house_scheduler = _HouseScheduler(study, request, runner, threads, progress)
        measured, errors = house_scheduler.run(houses, min(workers.slots + 1, _MAX_OPEN_HOUSES))
    if not measured:
        raise _all_failed(errors)

    table = pd.DataFrame([row for house in measured.values() for row in house.rows])
    findings = study.conclude(table)
    title = f"{study.title} ({_describe(table)})"
    files = (out / f"{name}.csv", out / f"{name}-summary.csv", out / f"{name}.png")
    summary = findings.summary.assign(synthetic=bool(table["synthetic"].any()))
    for path, frame in zip(files, (table, summary), strict=False):
        write_table(frame, path)
    with replacing(files[-1]) as partial:
        save_figure(partial, title, lambda figure: study.draw(table, figure))
    notes = [
        f"House {house}: {note}"
        for house, result in measured.items()
        for note in dict.fromkeys(result.notes)
    ]
    failures = {house: str(error) for house, error in errors.items()}
    return Results(title, table, findings, notes, failures, runner.done, runner.cached, files)


@dataclass(frozen=True)
class _HouseScheduler:
    """Reads each house once, and submits its jobs from a thread of its own."""

    study: Study
    request: Request
    runner: Runner
    threads: ThreadPoolExecutor
    progress: Progress

    def run(self, houses: Houses, at_once: int) -> tuple[dict[str, Measured], dict[str, MrdpError]]:
        started: dict[str, Future[Measured]] = {}
        errors: dict[str, MrdpError] = {}
        window = Window(self.request.start, self.request.days)
        with open_houses(
            houses.path, houses.names, houses.options, self.progress, window
        ) as loaders:
            for name, load in loaders.items():
                try:
                    started[name] = self.threads.submit(self._measure, load())
                except InputError as error:
                    errors[name] = error
                else:
                    self._wait(list(started.values()), at_once - 1, len(loaders) - len(errors))
        self._wait(list(started.values()), 0, len(started))

        measured = {}
        for name, future in started.items():
            try:
                measured[name] = future.result()
            except MrdpError as error:
                errors[name] = error
        return measured, errors

    def _measure(self, series: Series) -> Measured:
        result = self.study.measure(series, self.request, self.runner.run)
        rows = [{"house": series.name, "synthetic": series.synthetic} | row for row in result.rows]
        notes = list(result.notes)
        if series.resolution_min > 1:
            notes.append(
                f"Each reading is held for {series.resolution_min} minutes, which hides the "
                "swings inside them and flatters forecasts and set-points."
            )
        return Measured(rows, notes)

    def _wait(self, started: list[Future[Measured]], most_open: int, house_count: int) -> None:
        """Report progress until at most `most_open` houses are still running."""
        while True:
            running = [future for future in started if not future.done()]
            for future in started:
                if future.done() and isinstance(lost := future.exception(), WorkersLostError):
                    raise lost
            if self.runner.asked:
                expected = self.runner.asked * house_count // len(started)
                self.progress("Running jobs", self.runner.done, expected)
            if len(running) <= most_open:
                return
            wait(running, _REFRESH_S, FIRST_COMPLETED)


def _all_failed(errors: dict[str, MrdpError]) -> MrdpError:
    if not errors:
        return InputError("The data has no house with readings. Check --data.")
    first, *others = errors.values()
    if not others:
        return first
    lines = [f"House {house}: {error}" for house, error in errors.items()]
    failure = MrdpError("\n".join(["No house could be studied.", *lines]))
    failure.exit_status = first.exit_status
    return failure


def _describe(table: pd.DataFrame) -> str:
    houses = table["house"].unique()
    kind = "synthetic " if table["synthetic"].any() else ""
    return f"{kind}house {houses[0]}" if len(houses) == 1 else f"{len(houses)} {kind}houses"
