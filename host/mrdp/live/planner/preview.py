"""The plan preview: what the controller would do over the next day, if that went as it expects.

The controller keeps no schedule, only the value of stored energy now. So the preview runs a copy
of it in process, with the same history, inputs and peak, on the demand and PV that it planned on.
"""

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.live.planner.peak import Peak
from mrdp.live.planner.provisioning import Provisioner
from mrdp.live.planner.reasons import with_reasons
from mrdp.live.planner.simulated_battery import SimulatedBattery
from mrdp.live.status import PlanRow
from mrdp.live.storage.history import History

ROW_MIN = 30


def plan_ahead(
    provisioner: Provisioner,
    clock: Clock,
    history: History,
    minute: int,
    energy_wh: float,
    peak: Peak | None = None,
) -> tuple[PlanRow, ...]:
    """A row for each half-hour of the next day; none until there is a day of history."""
    if history.last_week_w().shape[1] <= DAY_MIN:
        return ()
    site, inputs = provisioner.site, provisioner.inputs_at(minute)
    minutes = np.arange(minute, minute - minute % ROW_MIN + DAY_MIN)
    starts = np.flatnonzero((minutes % ROW_MIN == 0) | (minutes == minute))
    lengths = np.diff(starts, append=len(minutes))
    simulated = SimulatedBattery(site, clock, history, energy_wh)
    simulated.decide(inputs, minute, peak=peak)
    if provisioner.controller in ("mrdp", "dp"):
        load_w, pv_w = np.array(simulated.core.forecast())[:, : len(minutes)]
    else:
        means_w = list(map(simulated.core.mean_scenario, starts.tolist(), lengths.tolist()))
        load_w, pv_w = np.repeat(means_w, lengths, axis=0).T
    prices = provisioner.price_forecast.prices(minutes)

    rows = []
    for now, load, pv, *price in zip(
        minutes.tolist(), *np.array([load_w, pv_w, *prices]).tolist(), strict=True
    ):
        battery, used = simulated.run(load, pv, (price[0], price[1]))
        rows.append((load, used, battery, load - used - battery, simulated.plant.energy_wh, *price))
        simulated.decide(inputs, now + 1, load, pv)

    means = np.add.reduceat(np.array(rows), starts) / lengths[:, None]
    # The state of charge is in percent, at the end of each row.
    means[:, 4] = np.array(rows)[starts + lengths - 1, 4] / (10 * site.battery.capacity_kwh)
    plan = [
        PlanRow(minute + start, length, *row, reason="")  # type: ignore[misc]
        for start, length, row in zip(
            starts.tolist(), lengths.tolist(), means.tolist(), strict=True
        )
    ]
    return with_reasons(plan, site, clock)
