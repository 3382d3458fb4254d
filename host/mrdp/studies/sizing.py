"""What each size of battery saves in a year, how long it lasts and what it returns."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import Series
from mrdp.data.gaps import runs
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.site import Site
from mrdp.site.battery import MAX_CAPACITY_KWH, MAX_RATE_KW
from mrdp.site.wear import YEAR_MIN
from mrdp.studies import savings
from mrdp.studies.definition import Findings, Job, Measured, Request, RunJobs, Study
from mrdp.studies.figures import name_houses

_YEAR_DAYS = 365
_PANELS = {
    "yearly_net_saving": "yearly net saving",
    "life_years": "battery life, years",
    "return_percent": "yearly net return on its price, %",
}


def resized(site: Site, capacity_kwh: float) -> Site:
    """The site with its battery's levels and rates scaled to a capacity, on the default horizon."""
    battery = site.battery
    scale = capacity_kwh / battery.capacity_kwh
    energies = {
        key: min(scale * getattr(battery, key), capacity_kwh)
        for key in ("min_kwh", "max_kwh", "initial_kwh")
    }
    rates = {
        key: min(scale * getattr(battery, key), MAX_RATE_KW)
        for key in ("max_charge_kw", "max_discharge_kw")
    }
    changes: dict[str, object] = {"capacity_kwh": capacity_kwh, **energies, **rates}
    changes["reserve_kwh"] = scale * battery.reserve_kwh
    if battery.taper_above_kwh is not None:
        changes["taper_above_kwh"] = scale * battery.taper_above_kwh
    return site.replace(battery=changes, horizon={"stages": None})


def _check(request: Request) -> None:
    sizes = request.sizes_kwh
    if not sizes or not all(1 <= size <= MAX_CAPACITY_KWH for size in sizes):
        raise InputError(f"--sizes takes capacities from 1 to {MAX_CAPACITY_KWH} kWh, as in 5,10.")


def _latest_year(site: Site, series: Series) -> Case:
    """The last year of the longest gap-free stretch, leaving up to a week of it as history."""
    stretches = series.start_minute + runs(~np.isnan(series.load_w))
    start, end = max(stretches.tolist(), key=lambda stretch: (stretch[1] - stretch[0], stretch[1]))
    history_min = min(WEEK_MIN, (end - start) // 2)
    days = min((end - start - history_min) // DAY_MIN, _YEAR_DAYS)
    if not days:
        raise InputError("Sizing needs two days of data without a gap, and a year is best.")
    first = end - days * DAY_MIN
    before = series.between(series.start_minute, first)
    return Case.prepare(site, before, series.between(first, end))


def _measure(series: Series, request: Request, run: RunJobs) -> Measured:
    case = request.case(series) if request.names_period else _latest_year(request.site, series)
    price_per_kwh = case.site.wear.replacement_cost_per_kwh
    jobs = [
        Job(
            savings.period_labels(case) | {"capacity_kwh": size, "price": size * price_per_kwh},
            savings.of_controller,
            (replace(case, site=resized(case.site, size)), "stochastic"),
        )
        for size in sorted(set(request.sizes_kwh))
    ]
    years = len(case.period) / YEAR_MIN
    days = round(len(case.period) / DAY_MIN)
    rows = run(jobs)
    for row in rows:
        price, yearly = row["price"], row["net_saving"] / years
        row["extrapolated"] = days < _YEAR_DAYS
        row["yearly_bill_saving"] = (row["bill_no_battery"] - row["bill"]) / years
        row["yearly_net_saving"] = yearly
        row["life_years"] = years * price / row["wear_cost"] if row["wear_cost"] else np.nan
        row["return_percent"] = 100 * yearly / price if price else np.nan
    partial = f"Yearly figures are extrapolated from {days} days, and other seasons will differ."
    return Measured(rows, [*case.notes, *([partial] if days < _YEAR_DAYS else [])])


def _conclude(table: pd.DataFrame) -> Findings:
    sizes = table.groupby("capacity_kwh")
    summary = sizes[["price", "yearly_bill_saving", *_PANELS]].mean()
    summary["extrapolated"] = sizes["extrapolated"].any()
    best = summary["yearly_net_saving"]
    notes = [
        f"{best.idxmax():g} kWh saves the most."
        if best.max() > 0
        else "No size pays for its wear.",
        "Net saving has the wear deducted: above zero, the battery repays its price within its "
        "life. There is no interest, installation cost or loss of capacity.",
    ]
    return Findings(summary.reset_index(), notes)


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, len(_PANELS))
    for axes, (column, label) in zip(panels, _PANELS.items(), strict=True):
        for house, rows in table.groupby("house", sort=False):
            axes.plot(rows["capacity_kwh"], rows[column], "o-", label=house)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(xlabel="capacity, kWh", ylabel=label)
    if table["extrapolated"].any():
        panels[1].set_title("Extrapolated from part of a year", fontsize="medium")
    name_houses(panels[0], table)


SIZING = Study(
    "What each size of battery is worth",
    _measure,
    _conclude,
    _draw,
    _check,
    runs_only_the_core=True,
)
