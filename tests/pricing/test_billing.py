"""Bills and wear by hand, and three real weeks whose values are known."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Command
from mrdp.pricing.billing import MinuteCosts, Peak, settle
from mrdp.pricing.demand_charge import part_month_notes
from mrdp.simulation.bound import bound_net_saving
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
    ("inverter", "prices", "bill"),
    [
        ({"max_ac_kw": 3}, (0.4, 0.1), -0.2),
        ({"max_ac_kw": 0.5}, (0.4, 0.1), 0.2),
        ({"can_curtail": False}, (0.4, -0.1), 0.4),
        ({"can_curtail": True}, (0.4, -0.1), 0),
        ({"can_curtail": True}, (-0.3, 0), -0.3),
        ({"can_curtail": True}, (-0.3, 0.1), -0.4),
    ],
)
def test_what_the_inverter_does_to_pv_is_not_the_batterys_saving(inverter, prices, bill):
    ledger = settle(Site().replace(inverter=inverter), *hour(1000, 5000, 0, *prices))
    assert (ledger.bill_no_battery, ledger.bill) == pytest.approx((bill, bill))


def test_standby_is_billed_to_the_battery_and_wears_nothing():
    ledger = settle(Site().replace(battery={"standby_w": 20}), *hour(1000, 0, -20, 0.5, 0))
    assert (ledger.bill_no_battery, ledger.bill) == pytest.approx((0.5, 0.51))
    assert ledger.wear_cost == settle(Site(), *hour(1000, 0, 0, 0.5, 0)).wear_cost


def test_wear_follows_the_loss_curve_to_the_cells():
    battery = {"standby_w": 20, "efficiency_curve": [{"kw": 1.6, "efficiency": 0.8}]}
    ledger = settle(Site().replace(battery=battery), *hour(0, 0, 1600, 0, 0))
    assert ledger.wear_cost == pytest.approx(60 * 3.42466e-3, rel=1e-5)  # 2 kW, as above


PEAKS = Site().replace(tariff={"demand": {"price_per_kw": 4}}, wear={"model": "none"})


def wall_clock(start, end, zone="UTC"):
    clock = Clock.of_zone(zone)
    first, last = (clock.utc(int(np.datetime64(at, "m").astype(int))) for at in (start, end))
    return clock.wall(np.arange(first, last))


def peak_costs(load_w, battery_w, wall_minutes, site=PEAKS):
    none = 0 * load_w
    return MinuteCosts(site, load_w, none, battery_w, none, none, wall_minutes)


def test_a_peak_is_the_mean_import_of_a_window_on_the_wall_clock():
    wall_minutes = wall_clock("2024-04-01T00:10", "2024-04-01T01:10")
    load_w, battery_w = np.zeros((2, 60))
    load_w[:5] = 5000  # the run has only a third of its first window
    load_w[15:30] = 3000  # from 00:25, so that no window has more than ten minutes of it
    battery_w[25:35] = 9000  # an export takes nothing off the window's imports
    (peak,) = peak_costs(load_w, battery_w, wall_minutes).ledger().peaks
    assert peak == Peak("2024-04", *map(pytest.approx, (1 / 720, 2, 5 / 3)))


@pytest.mark.parametrize("month", ["2024-02", "2024-03", "2024-10"])
def test_a_whole_month_pays_one_charge_though_its_clock_changes(month):
    wall_minutes = wall_clock(month, np.datetime64(month) + np.timedelta64(1, "M"), "Europe/Berlin")
    load_w = np.full(len(wall_minutes), 3000.0)
    hourly = PEAKS.replace(tariff={"demand": {"minutes": 60}})
    ledger = peak_costs(load_w, load_w / 3, wall_minutes, hourly).ledger()
    assert (ledger.bill_no_battery, ledger.bill) == pytest.approx((12, 8))
    assert (ledger.demand_charge_no_battery, ledger.demand_charge) == pytest.approx((12, 8))
    assert part_month_notes(hourly.tariff.demand, wall_minutes) == []


def test_parts_of_months_pay_their_shares_and_days_add_up_to_the_run():
    wall_minutes = wall_clock("2024-04-28", "2024-05-03", "Australia/Sydney")
    load_w = np.repeat([1000.0, 5000, 1000, 2000, 1000], DAY_MIN)
    costs = peak_costs(load_w, 0 * load_w, wall_minutes)
    days = [costs.ledger(slice(day * DAY_MIN, (day + 1) * DAY_MIN)) for day in range(5)]
    assert [day.bill for day in days] == pytest.approx([20 / 30] * 3 + [8 / 31] * 2)
    assert [peak.kw for day in days for peak in day.peaks] == [5, 5, 5, 2, 2]
    assert costs.ledger().bill == pytest.approx(sum(day.bill for day in days))
    (note,) = part_month_notes(PEAKS.tariff.demand, wall_minutes)
    assert "covers 10% of 2024-04 and 6.45% of 2024-05" in note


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
