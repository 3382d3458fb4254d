"""Table IV: the error of day-ahead forecasts, beside two that need no training."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN
from mrdp.control import Measurement
from mrdp.data import Series
from mrdp.errors import InputError
from mrdp.simulation.case import Case
from mrdp.studies.controllers import Forecaster
from mrdp.studies.definition import Findings, Job, Measured, Request, RunJobs, Study
from mrdp.studies.figures import draw_bars
from mrdp.studies.savings import period_labels

_EVERY_MIN = 60
_METHODS = ("six regressors", "persistence", "same time yesterday")
_ERRORS = {"load_rmse_kw": "demand", "pv_rmse_kw": "PV"}


def day_ahead_errors(case: Case, method: str) -> dict[str, float]:
    """The mean RMSE of the forecasts made each hour whose whole day lies in the period."""
    period = case.period
    if len(period) < DAY_MIN:
        raise InputError("A day-ahead forecast needs a period of 24 hours or more. Raise --days.")
    actual_w = np.array([period.load_w, period.pv_w])
    errors_w = [
        np.sqrt(np.mean((forecast_w - actual_w[:, done : done + DAY_MIN]) ** 2, axis=1))
        for done, forecast_w in _forecasts(case, method)
    ]
    return dict(zip(_ERRORS, (np.mean(errors_w, axis=0) / 1000).tolist(), strict=True))


def _forecasts(case: Case, method: str) -> Iterator[tuple[int, Floats]]:
    """Each hour, yield the minutes elapsed and the day-ahead forecast of demand and PV."""
    period, forecaster = case.period, Forecaster(case)
    known_w = np.hstack([[case.past_load_w, case.past_pv_w], [period.load_w, period.pv_w]])
    energy_wh = 1000 * case.site.battery.initial_kwh
    for done in range(len(period) - DAY_MIN + 1):
        past_w = known_w[:, : len(case.past_load_w) + done]
        forecaster.hear(Measurement(period.start_minute + done, energy_wh, *past_w[:, -1]))
        if done % _EVERY_MIN == 0:
            forecasts = (np.array(forecaster.day_ahead_w()), past_w[:, -1:], past_w[:, -DAY_MIN:])
            yield done, forecasts[_METHODS.index(method)]


def _measure(series: Series, request: Request, run: RunJobs) -> Measured:
    case = request.case(series)
    jobs = [
        Job(period_labels(case) | {"method": method}, day_ahead_errors, (case, method))
        for method in _METHODS
    ]
    return Measured(run(jobs), case.notes)


def _conclude(table: pd.DataFrame) -> Findings:
    summary = table.groupby("method", sort=False)[list(_ERRORS)].mean().reset_index()
    return Findings(summary, ["Each is the mean RMSE of 24-hour forecasts, made every hour."])


def _draw(table: pd.DataFrame, figure: Figure) -> None:
    panels = figure.subplots(1, len(_ERRORS), sharex=True, sharey=True)
    for axes, (column, name) in zip(panels, _ERRORS.items(), strict=True):
        draw_bars(axes, table, "method", column, ["C0", "C7", "C7"])
        axes.set(title=name, xlabel="RMSE, kW")


FORECAST = Study("Day-ahead forecast error", _measure, _conclude, _draw)
