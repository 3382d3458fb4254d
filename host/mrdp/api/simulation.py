"""Simulates a battery in a home that is given as a DataFrame."""

from dataclasses import replace
from datetime import date
from numbers import Integral

import pandas as pd

from mrdp.api.measurement import RunData
from mrdp.api.messages import rewording_errors, warn
from mrdp.api.reading import AnyPath, home_of, notes_of_reading, site_of
from mrdp.api.result import Result
from mrdp.api.user_controller import Controller, ControllerAdapter, name_of
from mrdp.controllers import CONTROLLERS, check_controller
from mrdp.data.period import choose_period
from mrdp.errors import InputError
from mrdp.simulation import simulate as in_process
from mrdp.simulation.case import Case
from mrdp.site import Site


def simulate(
    home: pd.DataFrame,
    site: Site | AnyPath | None = None,
    controller: str | Controller = CONTROLLERS[0],
    start: str | date | None = None,
    days: int | None = None,
) -> Result:
    """Run a battery in a home, and score it beside the baselines and the perfect-foresight bound.

    Parameters
    ----------
    home
        Mean demand `load_w` and PV `pv_w`, in W, indexed by the start of each interval of 1 to 60
        minutes. Optional columns `import_price` and `export_price`, per kWh, act as a price file.
    site
        The battery, tariff and grid: a site file or a `Site`. By default the paper's.
    controller
        "stochastic", "mrdp", "dp" or "self-consumption"; or an object of your own whose
        `step(measurement)` returns a `Command`. That is stepped once a minute, in this thread.
    start
        Where the period starts, on the home's clock. Controllers learn from what lies before it.
        By default the period ends with the last whole day.
    days
        The length of the period, in days. By default 7.

    Returns
    -------
    Result
        The trace of each minute, and the savings in the tariff's currency.

    Raises
    ------
    InputError
        If the data, the site, the period or a command cannot be right.
    """
    name = check_controller(controller) if isinstance(controller, str) else name_of(controller)
    if days is not None and (not isinstance(days, Integral) or isinstance(days, bool)):
        raise InputError(f"`days` must be a whole number, not {days!r}.")
    site, series, zone, reword = home_of(home, site_of(site))
    with rewording_errors():
        period = None if start is None else str(start), None if days is None else int(days)
        case = Case.prepare(site, *choose_period(series, *period))
    if isinstance(controller, str):
        with rewording_errors():
            outcome = in_process.simulate(case, name)
    else:
        adapter = ControllerAdapter(controller, case.site, RunData(case, series, zone))
        outcome = in_process.simulate_user_controller(case, name, adapter)
    notes = [reword(note) for note in outcome.notes]
    warn(notes)
    notes = [*notes_of_reading(home, site), *notes]
    return Result(replace(outcome, notes=tuple(dict.fromkeys(notes))), zone)
