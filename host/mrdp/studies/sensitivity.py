"""Fig. 3: net saving under perfect foresight, against the horizon, the grid and the interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN
from mrdp.data import Series
from mrdp.device.core import WORKSPACE_WORDS
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.studies import savings
from mrdp.studies.definition import Findings, Job, Measured, Request, RunJobs, Study
from mrdp.studies.figures import name_houses
from mrdp.studies.fit import enough_measured, fit_saturation
from mrdp.studies.horizons import finest_states_per_kwh, fits, split_horizon, with_stages

_LENGTHS_MIN = (60, 120, 180, 240, 360, 480, 600, 720, 840, 960, 1200, 1440)
_STATES_PER_KWH = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_INTERVALS_MIN = (60, 30, 15, 10, 5, 3, 2, 1)


def horizon_jobs(case: Case) -> list[Job]:
    states = finest_states_per_kwh(case.site.battery)
    return _feasible([_job(case, "horizon_min", length, states, length) for length in _LENGTHS_MIN])


def states_jobs(case: Case, length_min: int = DAY_MIN) -> list[Job]:
    return _feasible([_job(case, "states_per_kwh", n, n, length_min) for n in _STATES_PER_KWH])


def _interval_jobs(case: Case) -> list[Job]:
    states = finest_states_per_kwh(case.site.battery)
    jobs = [_job(case, "decisions_per_hour", 60 // n, states, DAY_MIN, n) for n in _INTERVALS_MIN]
    return _feasible(jobs)


def _job(
    case: Case, column: str, x: int, states_per_kwh: float, length_min: int, interval_min: int = 1
) -> Job | None:
    variant = with_stages(case, split_horizon(states_per_kwh, length_min=length_min))
    if not fits(variant, "mrdp", WORKSPACE_WORDS):
        return None
    labels = savings.period_labels(case) | {"foresight": "perfect", column: x}
    return Job(labels, savings.of_foresight, (variant, interval_min))


def _feasible(jobs: list[Job | None]) -> list[Job]:
    if not any(jobs):
        raise InputError(
            "No single grid that the core can hold moves this battery a level in a minute. "
            "Study a site with a smaller battery, or higher rate limits."
        )
    return [job for job in jobs if job]


def curve(rows: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    return rows[column].to_numpy(np.float64), rows["net_saving"].to_numpy(np.float64)


@dataclass(frozen=True)
class _Sweep:
    column: str
    axis_label: str
    jobs: Callable[[Case], list[Job]]
    is_logarithmic: bool

    def study(self) -> Study:
        title = f"Net saving under perfect foresight, against {self.axis_label}"
        return Study(title, self._measure, self._conclude, self._draw)

    def _measure(self, series: Series, request: Request, run: RunJobs) -> Measured:
        case = request.case(series)
        return Measured(run(self.jobs(case)), case.period.warnings)

    def _conclude(self, table: pd.DataFrame) -> Findings:
        summary = []
        for house, rows in table.groupby("house", sort=False):
            x, y = curve(rows, self.column)
            fit = fit_saturation(x, y)
            summary.append(
                {"house": house, "foresight": "perfect", "A": fit.a, "B": fit.b, "C": fit.c}
                | {"fitted": fit.enough, "best_saving": y.max(), "measured": enough_measured(x, y)}
            )
        notes = [
            f"Both 'fitted' and 'measured' are in {self.axis_label}: where A - B exp(-Cx) comes "
            "within 0.5% of A, and the least tried that came within 0.5% of the best saving."
        ]
        frame = pd.DataFrame(summary)
        if (frame["fitted"] > table[self.column].max()).any():
            notes.append(f"A fitted point above {table[self.column].max()} is an extrapolation.")
        if frame["fitted"].isna().any():
            notes.append("There is no fit where the savings do not rise towards a limit.")
        return Findings(frame, notes)

    def _draw(self, table: pd.DataFrame, figure: Figure) -> None:
        axes = figure.subplots()
        for house, rows in table.groupby("house", sort=False):
            x, y = curve(rows, self.column)
            fit = fit_saturation(x, y)
            (dots,) = axes.plot(x, y, "o", label=str(house))
            smooth = np.geomspace(x.min(), x.max(), 200)
            axes.plot(smooth, fit.at(smooth), color=dots.get_color(), linewidth=1)
            if x.min() <= fit.enough <= x.max():
                axes.axvline(fit.enough, color=dots.get_color(), linestyle=":")
        if self.is_logarithmic:
            ticks = sorted(table[self.column].unique())
            axes.set_xscale("log")
            axes.set_xticks(ticks, [str(tick) for tick in ticks])
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_title("Line: the fit A - B exp(-Cx). Dotted: within 0.5% of A.", fontsize="medium")
        axes.set(xlabel=self.axis_label, ylabel="net saving over the period")
        name_houses(axes, table)


HORIZON = _Sweep("horizon_min", "minutes of horizon", horizon_jobs, False).study()
STATES = _Sweep("states_per_kwh", "states per kWh", states_jobs, True).study()
INTERVAL = _Sweep("decisions_per_hour", "decisions per hour", _interval_jobs, False).study()
