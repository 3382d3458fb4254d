"""The types of a study: its request, the jobs that measure each house, and its findings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from mrdp.data import Series
from mrdp.data.period import choose_period
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.site import Site

# Half of the serial link's time-out for a step.
MAX_BUDGET_S = 5.0

Row = dict[str, Any]


@dataclass(frozen=True)
class Request:
    """`board` and `budget_s` are for `resolution` and `design`, and `sizes_kwh` for `sizing`."""

    site: Site = field(default_factory=Site)
    start: str | None = None
    days: int | None = None
    board: str = "microbit"
    budget_s: float = 1.0
    sizes_kwh: tuple[float, ...] = (1, 2, 3, 5, 7, 10, 14)

    def __post_init__(self) -> None:
        if not 0 < self.budget_s <= MAX_BUDGET_S:
            raise InputError(
                f"--budget must be above 0 and at most {MAX_BUDGET_S:g} seconds, "
                f"not {self.budget_s:g}."
            )

    @property
    def names_period(self) -> bool:
        return self.start is not None or self.days is not None

    def case(self, series: Series) -> Case:
        return Case.prepare(self.site, *choose_period(series, self.start, self.days))


@dataclass(frozen=True)
class Job:
    """One unit of work. Its row is `labels` plus the dict that `function(*arguments)` returns."""

    labels: Row
    function: Callable[..., dict[str, float]]
    arguments: tuple[object, ...]


# Runs jobs side by side, and returns their rows in order.
RunJobs = Callable[[Sequence[Job]], list[Row]]


@dataclass(frozen=True)
class Measured:
    """One house's rows, and notes about them for the user."""

    rows: list[Row]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Findings:
    """A summary table, notes about it, and any lines to copy into a site file."""

    summary: pd.DataFrame
    notes: Sequence[str] = ()
    site_lines: str = ""


@dataclass(frozen=True)
class Study:
    """How to measure one house, and how to summarise and plot the rows of all houses.

    `check` rejects a bad request before any work. `runs_only_the_core` says that every job is a
    closed loop with a built-in controller, and so can run on a thread.
    """

    title: str
    measure: Callable[[Series, Request, RunJobs], Measured]
    conclude: Callable[[pd.DataFrame], Findings]
    draw: Callable[[pd.DataFrame, Figure], None]
    check: Callable[[Request], object] | None = None
    runs_only_the_core: bool = False
