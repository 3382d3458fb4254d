"""Small or odd powers load if a home can have them; wrong units and totals do not."""

import pytest

from mrdp.errors import InputError
from support.meter import assert_holds, load, readings

HOME = readings()
ENERGY = HOME.set_axis(["time", "load_wh", "pv_wh"], axis=1)


@pytest.mark.parametrize("load_w", [20, [20.5] * 999 + [2000] + [20.5] * 440])
def test_a_home_on_standby_is_in_watts(tmp_path, load_w):
    table = readings(days=1, step="1min").assign(load_w=load_w)
    series = load(tmp_path, table)
    assert_holds(series, table, step_min=1)
    assert series.warnings == ()


def test_a_demand_of_a_few_whole_watts_loads_with_a_warning(tmp_path):
    series = load(tmp_path, HOME.assign(load_w=2))
    assert_holds(series, HOME.assign(load_w=2))
    assert "kW labelled as W" in series.warnings[0]


def test_advice_on_demand_in_kw_beside_pv_in_w_leads_to_the_series(tmp_path):
    table = HOME.assign(load_w=HOME.load_w / 1000)
    with pytest.raises(InputError, match=r"--unit kW.*--pv-unit"):
        load(tmp_path, table)
    with pytest.raises(InputError, match="--pv-unit W"):
        load(tmp_path, table, unit="kW")
    assert_holds(load(tmp_path, table, unit="kW", pv_unit="W"), HOME)


@pytest.mark.parametrize("power", ["load_w", "pv_w"])
def test_a_running_total_beside_energy_per_interval_gives_its_differences(tmp_path, power):
    energy = HOME.assign(load_w=HOME.load_w[::-1].to_numpy())
    table = ENERGY.assign(load_wh=energy.load_w / 2, pv_wh=energy.pv_w / 2)
    table[f"{power}h"] = table[f"{power}h"].cumsum().shift(fill_value=0)
    series = load(tmp_path, table)
    assert_holds(series.between(series.start_minute, series.start_minute + 95 * 30), energy[:95])


@pytest.mark.parametrize(
    ("load_wh", "doubted"), [(250, False), ([100] * 48 + [400] * 48, False), (HOME.load_w, True)]
)
def test_made_up_energy_that_never_falls_still_loads(tmp_path, load_wh, doubted):
    table = ENERGY.assign(load_wh=load_wh)
    series = load(tmp_path, table)
    assert_holds(series, HOME.assign(load_w=2 * table.load_wh, pv_w=2 * table.pv_wh))
    assert ("running total" in " ".join(series.warnings)) == doubted
