"""Fig. 4 and section VI-E: what coarser sub-horizons gain once a plan takes time to compute."""

import math
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mrdp.clock import DAY_MIN
from mrdp.data import Series
from mrdp.simulation.case import Case
from mrdp.site.wear import YEAR_MIN
from mrdp.studies import savings
from mrdp.studies.definition import Findings, Job, Measured, Request, Row, RunJobs, Study
from mrdp.studies.emulated import ESTIMATE_NOTE, require_emulated, worst_step
from mrdp.studies.figures import draw_bars
from mrdp.studies.horizons import (
    finest_states_per_kwh,
    modelled_solve_s,
    split_horizon,
    with_stages,
)
from mrdp.toolchain.tools import install_advice, missing_tools

_FACTORS = (1, 2, 4, 8)
_ON_DEVICE = {"device, mrdp": "mrdp", "device, stochastic": "stochastic"}
_WEAR_MODELS = ("throughput", "fixed")
_COLOURS = {"forecast": "C0", "device": "C2", "set-point": "C1", "perfect foresight": "C7"}
_MODEL_NOTE = (
    "'forecast' rows wait for each plan as the paper's time model says (eq. 14, 1.21 us x 16). "
    "'device' rows are this firmware, which plans within the minute."
)


def _jobs(case: Case, foresight_factors: tuple[int, ...], **labels: str) -> list[Job]:
    def row(method: str, foresight: str, **more: float) -> Row:
        names = {"method": method, "foresight": foresight}
        return savings.period_labels(case) | labels | names | more

    battery = case.site.battery
    horizons = {n: split_horizon(finest_states_per_kwh(battery), n) for n in _FACTORS}
    jobs = [Job(row("set-point rule", "none"), savings.of_controller, (case, "self-consumption"))]
    for factor, stages in horizons.items():
        solve_s = modelled_solve_s(battery, stages)
        solve_min = math.ceil(solve_s / 60)
        timing = {"modelled_solve_s": solve_s, "open_loop_min": solve_min}
        named = row(f"forecast, factor {factor}", "forecast", **timing)
        jobs.append(Job(named, savings.of_open_loop, (with_stages(case, stages), solve_min)))
    for method, controller in _ON_DEVICE.items():
        jobs.append(Job(row(method, "forecast"), savings.of_controller, (case, controller)))
    for factor in foresight_factors:
        named = row(f"perfect foresight, factor {factor}", "perfect")
        jobs.append(Job(named, savings.of_foresight, (with_stages(case, horizons[factor]),)))
    return [*jobs, Job(row("perfect foresight, bound", "perfect"), savings.of_bound, (case,))]


def _measure_resolution(series: Series, request: Request, run: RunJobs) -> Measured:
    case = request.case(series)
    rows = run(_jobs(case, _FACTORS))
    if missing := missing_tools(request.board):
        return Measured(rows, [*case.notes, f"No instruction counts. {install_advice(missing)}"])
    on_device = [row for row in rows if row["method"] in _ON_DEVICE]
    counts = run(
        [
            Job({"board": request.board}, worst_step, (case, controller, request.board, DAY_MIN))
            for controller in _ON_DEVICE.values()
        ]
    )
    for row, count in zip(on_device, counts, strict=True):
        row.update(count)
    return Measured(rows, case.notes)


def _conclude_resolution(table: pd.DataFrame) -> Findings:
    methods = table.groupby("method", sort=False)
    summary = methods["net_saving"].agg(net_saving="mean", spread="std")
    summary["yearly"] = methods.apply(_yearly_saving, include_groups=False)
    costs = ["modelled_solve_s", "open_loop_min", "instructions", "estimated_step_s"]
    summary = summary.join(methods[[name for name in costs if name in table]].max())
    single, coarsest = (summary["net_saving"][f"forecast, factor {n}"] for n in (1, _FACTORS[-1]))
    gain = f"{coarsest / single - 1:+.0%}" if single > 0 else "no percentage of a loss"
    notes = [
        f"Factor {_FACTORS[-1]} saves {coarsest - single:+.2f} against one resolution ({gain}).",
        "'yearly' extrapolates from the period, as the paper does from one week.",
        _MODEL_NOTE,
    ]
    if "instructions" in table:
        notes.append(f"{ESTIMATE_NOTE} They are for the worst step of the first day.")
    return Findings(summary.dropna(axis="columns", how="all").reset_index(), notes)


def _yearly_saving(rows: pd.DataFrame) -> float:
    return float((rows["net_saving"] * YEAR_MIN / rows["minutes"]).mean())


def _draw_methods(axes: Axes, table: pd.DataFrame) -> None:
    methods = table["method"].unique()
    colours = [c for method in methods for kind, c in _COLOURS.items() if method.startswith(kind)]
    open_loop = table["open_loop_min"].map(" ({:.0f} min open loop)".format, na_action="ignore")
    labelled = table.assign(label=table["method"] + open_loop.fillna(""))
    draw_bars(axes, labelled, "label", "net_saving", colours)
    spread = ": mean and standard deviation" if table["house"].nunique() > 1 else ""
    axes.set_xlabel(f"net saving over the period{spread}")


def _draw_resolution(table: pd.DataFrame, figure: Figure) -> None:
    _draw_methods(figure.subplots(), table)


def _measure_wear(series: Series, request: Request, run: RunJobs) -> Measured:
    case = request.case(series)
    jobs = []
    for model in _WEAR_MODELS:
        worn = replace(case, site=case.site.replace(wear={"model": model}))
        jobs += _jobs(worn, _FACTORS[-1:], wear_model=model)
    return Measured(run(jobs), case.notes)


def _conclude_wear(table: pd.DataFrame) -> Findings:
    means = table.pivot_table("net_saving", "method", "wear_model", sort=False)
    shares = means / means.loc["perfect foresight, bound"].where(lambda bound: bound > 0)
    summary = means.add_suffix("_saving").join(shares.add_suffix("_share"))
    notes = ["Net saving under each wear model, and its share of the bound.", _MODEL_NOTE]
    return Findings(summary.reset_index(), notes)


def _draw_wear(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, len(_WEAR_MODELS), sharex=True, sharey=True)
    for axes, model in zip(panels, _WEAR_MODELS, strict=True):
        _draw_methods(axes, table[table["wear_model"] == model])
        axes.set(title=f"{model} wear", xlabel="net saving over the period")


RESOLUTION = Study(
    "Net saving by reduction factor, beside the rule, the device and perfect foresight",
    _measure_resolution,
    _conclude_resolution,
    _draw_resolution,
    lambda request: require_emulated(request.board),
)
WEAR = Study(
    "Net saving under two wear models, beside perfect foresight",
    _measure_wear,
    _conclude_wear,
    _draw_wear,
)
