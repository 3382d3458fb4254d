"""The plan for the day ahead: the controller itself, run on the day that it expects."""

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.live.planner.provisioning import Provisioner
from mrdp.live.planner.reasons import with_reasons
from mrdp.live.planner.simulated_battery import SimulatedBattery
from mrdp.live.status import PlanRow
from mrdp.live.storage.history import History
from mrdp.site import Site

ROW_MIN = 30


def plan_ahead(
    provisioner: Provisioner, clock: Clock, history: History, minute: int, energy_wh: float
) -> tuple[PlanRow, ...]:
    """Empty while there is under a day of history."""
    week_w = history.last_week_w()
    if week_w.shape[1] <= DAY_MIN:
        return ()
    site, inputs = provisioner.site, provisioner.inputs_at(minute)
    minutes = np.arange(minute, minute - minute % ROW_MIN + DAY_MIN)
    simulated = SimulatedBattery(site, clock, history, energy_wh)
    simulated.decide(inputs, minute)
    load_w, pv_w = (power_w[: len(minutes)] for power_w in simulated.session.target.forecast())
    pv_w = _with_weather(site, clock, minute, week_w[1], pv_w)
    prices = provisioner.price_forecast.prices(minutes)

    rows = []
    for now, load, pv, *price in zip(
        minutes.tolist(), *np.array([load_w, pv_w, *prices]).tolist(), strict=True
    ):
        battery, used = simulated.run(load, pv, (price[0], price[1]))
        rows.append((load, used, battery, load - used - battery, simulated.plant.energy_wh, *price))
        simulated.decide(inputs, now + 1, load, pv)

    starts = np.flatnonzero((minutes % ROW_MIN == 0) | (minutes == minute))
    lengths = np.diff(starts, append=len(minutes))
    means = np.add.reduceat(np.array(rows), starts) / lengths[:, None]
    means[:, 4] = np.array(rows)[starts + lengths - 1, 4] / (10 * site.battery.capacity_kwh)
    plan = [
        PlanRow(minute + start, length, *row, reason="")  # type: ignore[misc]
        for start, length, row in zip(
            starts.tolist(), lengths.tolist(), means.tolist(), strict=True
        )
    ]
    return with_reasons(plan, site, clock)


def _with_weather(site: Site, clock: Clock, minute: int, past_w: Floats, usual_w: Floats) -> Floats:
    """The PV forecast, scaled by how the past days' PV compared with theirs."""
    if site.pv.forecast is None:
        return usual_w
    past_w = past_w[-WEEK_MIN:]
    values = site.pv.forecast.at(np.arange(-len(past_w), len(usual_w)) + minute, clock, minute)
    past, ahead = values[: len(past_w)], values[len(past_w) :]
    if np.isfinite(past).sum() < DAY_MIN or np.nansum(past) <= 0:
        return usual_w
    scale = past_w[np.isfinite(past)].sum() / np.nansum(past)
    return np.where(np.isnan(ahead), usual_w, scale * ahead.clip(0))
