"""The saving in each week of a house's data, run separately, as a share of the bound."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import Series
from mrdp.data.period import choose_period
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.simulation.simulate import RULE
from mrdp.studies import savings
from mrdp.studies.definition import Findings, Job, Measured, Request, RunJobs, Study

_HISTORY_WEEKS = 4
_BOUND = "perfect_foresight_bound"
_CONTROLLERS = {"stochastic": "C2", "mrdp": "C0", RULE: "C1"}


def week_savings(case: Case) -> dict[str, float]:
    runs = {name: savings.of_controller(case, name) for name in _CONTROLLERS}
    return (
        {"bill_no_battery": runs[RULE]["bill_no_battery"]}
        | {name: money["net_saving"] for name, money in runs.items()}
        | {_BOUND: savings.of_bound(case)["net_saving"]}
    )


def _weeks(series: Series) -> Iterator[Series]:
    """The whole weeks on the wall clock, from the first midnight on."""
    before_start = series.clock.wall_at(series.start_minute - 1)
    wall_minute = (before_start // DAY_MIN + 1) * DAY_MIN
    while (end := series.clock.utc(wall_minute + WEEK_MIN)) <= series.end_minute:
        yield series.between(series.clock.utc(wall_minute), end)
        wall_minute += WEEK_MIN


def _measure(series: Series, request: Request, run: RunJobs) -> Measured:
    span = choose_period(series, request.start, request.days)[1] if request.names_period else series
    jobs, notes = [], list(series.warnings)
    for number, week in enumerate(_weeks(series)):
        is_wanted = span.start_minute <= week.start_minute and week.end_minute <= span.end_minute
        if number < _HISTORY_WEEKS or not is_wanted:
            continue
        if np.isnan(week.load_w).any():
            start = series.clock.label(week.start_minute)
            notes.append(f"The week from {start} has a gap, and is left out.")
            continue
        before = series.between(series.start_minute, week.start_minute)
        case = Case.prepare(request.site, before, week)
        jobs.append(Job(savings.period_labels(case) | {"week": number}, week_savings, (case,)))
    if not jobs:
        within = " within --start and --days" if request.names_period else ""
        raise InputError(
            f"House {series.name} has no whole week without a gap{within} after its first "
            f"{_HISTORY_WEEKS} weeks, which are history. Use more data, or the simulate task."
        )
    return Measured(run(jobs), notes)


def _conclude(table: pd.DataFrame) -> Findings:
    is_even = table["week"] % 2 == 0
    summary = []
    for name in (*_CONTROLLERS, _BOUND):
        lead = table[name] - table[RULE]
        summary.append(
            {
                "controller": name.replace("_", " "),
                "net_saving": table[name].sum(),
                "share": _share(table, name),
                "even_share": _share(table[is_even], name),
                "odd_share": _share(table[~is_even], name),
                "weeks_below_rule": int((lead < 0).sum()),
                "worst_lead": lead.min(),
            }
        )
    worst = table.iloc[int((table["stochastic"] - table[RULE]).argmin())]
    notes = [
        f"{len(table)} weeks. Shares are of the bound; 'worst lead' is a week's, over the rule.",
        f"Against the rule, stochastic does worst in house {worst['house']} from {worst['start']}: "
        f"{worst['stochastic']:.3f} beside {worst[RULE]:.3f}.",
    ]
    return Findings(pd.DataFrame(summary), notes)


def _share(table: pd.DataFrame, name: str) -> float:
    bound = table[_BOUND].sum()
    return float(table[name].sum() / bound) if bound > 0 else np.nan


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    axes = figure.subplots()
    # Houses start their weeks on different days, so they are averaged by calendar week.
    weeks = pd.to_datetime(table["start"]).dt.to_period("W").dt.end_time.rename("calendar_week")
    means = table.groupby(weeks)[[_BOUND, *_CONTROLLERS]].mean()
    axes.plot(means[_BOUND], ".--", color="C7", label="perfect-foresight bound")
    for name, colour in _CONTROLLERS.items():
        axes.plot(means[name], ".-", color=colour, label=name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_ylabel("net saving in the week, for a house")
    figure.legend(loc="outside lower center", ncols=len(means.columns))


SEASONS = Study("Net saving week by week, beside perfect foresight", _measure, _conclude, _draw)
