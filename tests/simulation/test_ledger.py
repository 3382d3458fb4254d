"""Bills and wear by hand, and three real weeks whose values are known."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from mrdp.control import Command
from mrdp.simulation.bound import bound_net_saving
from mrdp.simulation.ledger import settle
from mrdp.simulation.plant import Plant
from mrdp.site import Site


def hour(*values):
    return [np.full(60, float(value)) for value in values]


def test_the_saving_is_the_lower_bill_less_wear_at_the_cells():
    ledger = settle(Site(), *hour(1000, 0, 2000 * 0.948, 0.40, 0.05))
    assert ledger.bill_no_battery == pytest.approx(0.40)
    assert ledger.bill == pytest.approx(-0.896 * 0.05)
    assert ledger.wear_cost == pytest.approx(60 * 3.42466e-3, rel=1e-5)
    assert ledger.net_saving == pytest.approx(0.40 + 0.0448 - 0.20548, rel=1e-5)


def test_a_home_without_a_battery_is_curtailed_too():
    ledger = settle(Site().replace(grid={"max_export_kw": 1.5}), *hour(0, 4000, -1000, 0.4, 0.1))
    assert (ledger.bill_no_battery, ledger.bill) == pytest.approx((-0.15, -0.15))


@pytest.mark.parametrize(
    ("file", "watts_per_unit", "start", "bill", "self_consumption", "bound"),
    [
        ("htw-2013-1min.csv.gz", 1, "2013-04-16", 10.7631, 1.1585, 2.103),
        ("htw-2013-1min.csv.gz", 1, "2013-07-09", 6.4863, 0.8915, 1.792),
        ("ausgrid-2012-30min.csv", 1000, "2012-03-09", 20.1495, 0.5407, 1.917),
    ],
)
def test_real_weeks_give_their_known_values(
    shared_data, file, watts_per_unit, start, bill, self_consumption, bound
):
    week = pd.date_range(start, periods=7 * 1440, freq="min")
    table = pd.read_csv(shared_data / file, index_col="time", parse_dates=True)
    load_w, pv_w = watts_per_unit * table.reindex(week, method="ffill").to_numpy(float).T
    site = Site()
    prices = site.tariff.periods_at(week.to_numpy("datetime64[m]").astype(np.int64))
    plant = Plant(site)
    battery_w = [plant.step(Command(-inf, inf), *at)[0] for at in zip(load_w, pv_w, strict=True)]

    ledger = settle(site, load_w, pv_w, np.array(battery_w), *prices)

    assert round(ledger.bill_no_battery, 4) == bill
    assert round(ledger.net_saving, 4) == self_consumption
    assert bound <= bound_net_saving(site, load_w, pv_w, *prices) <= bound * 1.003
