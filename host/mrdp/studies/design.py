"""Section VI's procedure: a horizon that suits a house and fits a board's time and RAM."""

from dataclasses import replace
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from mrdp.data import Series
from mrdp.errors import DeviceError, InputError
from mrdp.provision.horizon import BOARD_WORKSPACE_WORDS, Stages
from mrdp.simulation.case import Case
from mrdp.studies import savings
from mrdp.studies.definition import Findings, Job, Measured, Request, Row, RunJobs, Study
from mrdp.studies.emulated import ESTIMATE_NOTE, require_emulated, worst_step
from mrdp.studies.figures import name_houses
from mrdp.studies.fit import enough_measured
from mrdp.studies.horizons import fits, split_horizon, with_stages
from mrdp.studies.sensitivity import curve, horizon_jobs, states_jobs
from mrdp.toolchain.tools import install_advice, missing_tools

_FACTORS = (2, 4, 8)
# Both use a site's [horizon], so it must fit both. The slower is listed first.
_CONTROLLERS = ("stochastic", "mrdp")
_TIMED_STEPS = 64  # As long as the longest stage, to cover every alignment with prices.
_SWEEPS = {"horizon_min": "minutes of horizon", "states_per_kwh": "states per kWh"}


def _check(request: Request) -> None:
    require_emulated(request.board)
    if missing := missing_tools(request.board):
        raise DeviceError(f"This study times the emulated board. {install_advice(missing)}")


def _measure(series: Series, request: Request, run: RunJobs) -> Measured:
    case = request.case(series)
    lengths = run(horizon_jobs(case))
    length_min = round(enough_measured(*curve(pd.DataFrame(lengths), "horizon_min")))
    grids = run(states_jobs(case, length_min))
    enough = enough_measured(*curve(pd.DataFrame(grids), "states_per_kwh"))
    resolutions = [
        row["states_per_kwh"] for row in reversed(grids) if row["states_per_kwh"] <= enough
    ]

    stages, timing = _first_to_fit(case, request, run, length_min, resolutions)
    chosen = savings.period_labels(case) | {"foresight": "forecast", "stages": _as_toml(stages)}
    chosen |= {"horizon_min": length_min} | timing
    horizons = {
        "designed": with_stages(case, stages),
        "default": replace(case, site=case.site.replace(horizon={"stages": None})),
    }
    trials = [
        Job(
            chosen | {"horizon": horizon, "controller": name},
            savings.of_controller,
            (variant, name),
        )
        for name in _CONTROLLERS
        for horizon, variant in horizons.items()
    ]
    steps = {"horizon_min": lengths, "states_per_kwh": grids, "trial": run(trials)}
    rows = [{"step": step} | row for step, some in steps.items() for row in some]
    return Measured(rows, case.notes)


def _first_to_fit(
    case: Case, request: Request, run: RunJobs, length_min: int, resolutions: list[int]
) -> tuple[Stages, Row]:
    """Find the first horizon whose step fits the board: each factor, then each coarser grid."""
    for states_per_kwh, factor in product(resolutions, _FACTORS):
        stages = split_horizon(states_per_kwh, factor, length_min)
        variant = with_stages(case, stages)
        if not all(fits(variant, name, BOARD_WORKSPACE_WORDS) for name in _CONTROLLERS):
            continue
        labels = {"states_per_kwh": states_per_kwh, "factor": factor, "board": request.board}
        limits = (request.board, _TIMED_STEPS, request.budget_s)
        timings = run([Job(labels, worst_step, (variant, name, *limits)) for name in _CONTROLLERS])
        slowest = max(timings, key=lambda timing: timing["instructions"])
        if slowest["estimated_step_s"] <= request.budget_s:
            return stages, slowest
    raise InputError(
        f"No horizon of {length_min} minutes fits the {request.board} in {request.budget_s:g} s "
        "a step. Raise --budget, or leave [horizon] out of the site file to have it chosen."
    )


def _as_toml(stages: Stages) -> str:
    entries = (
        f"{{ count = {sub.count}, minutes = {sub.minutes}, states_per_kwh = {sub.states_per_kwh} }}"
        for sub in stages
    )
    return f"[{', '.join(entries)}]"


def _conclude(table: pd.DataFrame) -> Findings:
    trials = table[table["step"] == "trial"]
    designs = trials.drop_duplicates("house")
    saved = trials.pivot_table("net_saving", ["house", "controller"], "horizon", sort=False)
    columns = ["house", "horizon_min", "states_per_kwh", "factor", "estimated_step_s"]
    summary = designs[columns].merge(saved.reset_index())
    lines = [
        f"# House {house!r}, for the {board}\n[horizon]\nstages = "
        + stages.replace("{", "\n    {").replace(", \n", ",\n").replace("]", ",\n]")
        for house, board, stages in designs[["house", "board", "stages"]].to_numpy()
    ]
    notes = [
        "The length and the grid are chosen under perfect foresight. 'designed' and 'default' are "
        "net savings with the real forecast: use the lines only where 'designed' is higher.",
        f"{ESTIMATE_NOTE} The time is the worst of {_TIMED_STEPS} steps of either controller.",
    ]
    return Findings(summary, notes, "\n\n".join(lines))


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, len(_SWEEPS), sharey=True)
    for axes, (column, label) in zip(panels, _SWEEPS.items(), strict=True):
        for house, rows in table.groupby("house", sort=False):
            (line,) = axes.plot(*curve(rows[rows["step"] == column], column), "o-", label=house)
            chosen = rows.loc[rows["step"] == "trial", column].iloc[0]
            axes.axvline(chosen, color=line.get_color(), linestyle=":")
        axes.set_xlabel(f"{label} (dotted: chosen)")
    panels[0].set_ylabel("net saving over the period, under perfect foresight")
    name_houses(panels[0], table)


DESIGN = Study("A horizon for the house and the board", _measure, _conclude, _draw, _check)
