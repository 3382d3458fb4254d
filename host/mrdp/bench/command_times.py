"""Measures the wall-clock time and memory of whole commands, in this and another version."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import NamedTuple

from mrdp.errors import InputError
from mrdp.progress import Progress

_PROGRAM = "from mrdp.cli.program import main; main()"
_QUICK_RUNS = 9
_SAMPLE_S = 0.1
_BAD_INPUT = InputError.exit_status


class Workload(NamedTuple):
    """A command to time. `must` and `aim` are limits, as shares of the other version's time."""

    name: str
    arguments: tuple[str, ...]
    runs: int
    must: float
    aim: float
    status: int = 0


class Usage(NamedTuple):
    """`memory_mb` is the peak over all of a command's processes, or None without /proc."""

    wall_s: float
    memory_mb: float | None


@dataclass(frozen=True)
class CommandTiming:
    workload: Workload
    ours: Usage
    theirs: Usage

    @property
    def share(self) -> float:
        return self.ours.wall_s / self.theirs.wall_s


def workloads(home: Sequence[str]) -> list[Workload]:
    """The commands to time. `home` holds the options that choose the house, site and period."""
    return [
        Workload("--help", ("--help",), _QUICK_RUNS, 0.2, 0.1),
        Workload(
            "A mistyped option", ("simulate", "--dayz", "1"), _QUICK_RUNS, 0.2, 0.1, _BAD_INPUT
        ),
        Workload("simulate", ("simulate", *home), 3, 0.5, 0.25),
        Workload("study sizing", ("study", "sizing", *home), 1, 0.5, 0.25),
    ]


def time_commands(
    other_python: Path, workloads: Sequence[Workload], progress: Progress
) -> list[CommandTiming]:
    """The two versions take turns, so that a change in the machine's load slows both."""
    pythons = sys.executable, str(other_python.absolute())
    with TemporaryDirectory(prefix="mrdp-") as scratch:
        # Compile the bytecode and the C core before timing, as an installed copy has them.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": scratch, "PYTHONDONTWRITEBYTECODE": ""}
        warm_up = Workload("", ("study", "sizing", "--days", "1", "--sizes", "2"), 1, 0, 0)
        for python in reversed(pythons):
            _run(python, warm_up, environment)
            _run(python, warm_up._replace(arguments=("simulate", "--days", "1")), environment)
        timings = []
        for workload in workloads:
            turns = []
            for done in range(workload.runs):
                progress(f"Timing {workload.name}", done, workload.runs)
                turns.append([_run(python, workload, environment) for python in pythons])
            timings.append(CommandTiming(workload, *map(_typical, zip(*turns, strict=True))))
    return timings


def _typical(runs: Sequence[Usage]) -> Usage:
    sizes_mb = [run.memory_mb for run in runs if run.memory_mb]
    return Usage(median(run.wall_s for run in runs), max(sizes_mb, default=None))


def _run(python: str, workload: Workload, environment: dict[str, str]) -> Usage:
    """Run a command once, in an empty folder so that no study finds cached results."""
    command, sizes_mb, is_over = [python, "-c", _PROGRAM, *workload.arguments], [0.0], Event()

    def watch(pid: int) -> None:
        while not is_over.wait(_SAMPLE_S):
            sizes_mb.append(_resident_mb(pid))

    with TemporaryDirectory(prefix="mrdp-") as folder:
        start_s = time.perf_counter()
        try:
            child = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise InputError(f"Cannot run {python}: {error.strerror}.") from None
        with child:
            Thread(target=watch, args=(child.pid,), daemon=True).start()
            try:
                _, errors = child.communicate()
            finally:
                is_over.set()
                child.kill()
        wall_s = time.perf_counter() - start_s
    if child.returncode != workload.status:
        last = errors.strip().rpartition("\n")[2]
        raise InputError(f"`mrdp {' '.join(workload.arguments)}` failed under {python}: {last}")
    return Usage(wall_s, max(sizes_mb) or None)


def _resident_mb(pid: int) -> float:
    """The resident memory of a process and its descendants. Shared pages count once for each."""
    total_mb, process = 0.0, Path("/proc", str(pid))
    with suppress(OSError):  # It may just have ended.
        for line in (process / "status").read_text(errors="replace").splitlines():
            if line.startswith("VmRSS:"):
                total_mb += int(line.split()[1]) / 1024
        for children in process.glob("task/*/children"):
            total_mb += sum(_resident_mb(int(child)) for child in children.read_text().split())
    return total_mb
