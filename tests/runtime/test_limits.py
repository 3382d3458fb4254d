"""Each limit holds on every driver. The real home has none, so only mrdp can keep them."""

import pytest

from mrdp.runtime.limits import CurtailmentProbe
from mrdp.runtime.plant import SELF_CONSUMPTION, Sample
from mrdp.runtime.write_limiter import CHANGES_A_DAY
from support.inverters import DRIVERS
from support.registers import plant_of
from support.scripted_home import ScriptedHome

every_driver = pytest.mark.parametrize("model", DRIVERS)

CHARGE, HOLD, DISCHARGE = (-3000, -3000), (0, 0), (3000, 3000)
NO_LIMITS = {"grid": {"max_export_kw": None}, "inverter": {"max_ac_kw": None}}
TOLERANCE_W = 60


def flows_under(model, band, powers_w, **keys):
    """At each poll of ten minutes under a band, once it has had ten minutes to take effect."""
    home = ScriptedHome(model, powers_w, truth=NO_LIMITS, **keys)
    home.control(band)
    return [home.control(band, 30) for _ in range(20)]


@pytest.mark.parametrize("band", [CHARGE, HOLD, DISCHARGE])
@every_driver
def test_with_no_limit_the_band_is_carried_out(model, band):
    for flows in flows_under(model, band, (600, 0)):
        assert flows.battery_w == pytest.approx(band[0], abs=TOLERANCE_W)


@every_driver
def test_a_discharge_gets_only_what_pv_leaves_of_the_ac_rating(model):
    for flows in flows_under(model, DISCHARGE, (3500, 3000), inverter={"max_ac_kw": 4}):
        assert 400 < flows.battery_w <= 1000 + TOLERANCE_W


@every_driver
def test_a_charge_keeps_within_the_import_limit(model):
    for flows in flows_under(model, CHARGE, (1000, 0), grid={"max_import_kw": 3}):
        assert 1500 < flows.grid_w <= 3000 + TOLERANCE_W


@every_driver
def test_a_load_that_switches_on_cuts_the_charge_at_the_next_poll(model):
    home = ScriptedHome(model, (500, 0), grid={"max_import_kw": 5})
    assert home.control(CHARGE).battery_w < -2500
    home.period.load_w[:] += 4000
    home.run(75)
    assert home.inverter.flows.load_w > 4400
    assert home.inverter.flows.grid_w <= 5000 + TOLERANCE_W


@every_driver
def test_a_held_battery_covers_demand_beyond_the_import_limit(model):
    for flows in flows_under(model, HOLD, (4000, 0), grid={"max_import_kw": 3}):
        assert flows.grid_w <= 3000 + TOLERANCE_W


@every_driver
def test_but_not_out_of_the_reserve(model):
    home = ScriptedHome(model, grid={"max_import_kw": 3}, battery={"reserve_kwh": 6})
    home.control(HOLD)
    home.period.load_w[:] += 3400
    assert home.control(HOLD, 300).battery_w == pytest.approx(0, abs=TOLERANCE_W)


@every_driver
def test_no_charge_comes_from_the_grid_where_that_is_forbidden(model):
    for flows in flows_under(model, CHARGE, (500, 1500), grid={"allow_grid_charging": False}):
        assert flows.grid_w <= TOLERANCE_W


@every_driver
def test_the_battery_exports_nothing_where_that_is_forbidden(model):
    for flows in flows_under(model, DISCHARGE, (600, 0), grid={"allow_battery_export": False}):
        assert flows.grid_w >= -TOLERANCE_W


@every_driver
def test_a_discharge_keeps_within_the_export_limit(model):
    for flows in flows_under(model, DISCHARGE, (600, 0), grid={"max_export_kw": 1}):
        assert -1000 - TOLERANCE_W <= flows.grid_w < -500


@every_driver
def test_no_command_passes_the_batterys_rates(model):
    rates = {"max_charge_kw": 2, "max_discharge_kw": 2}
    stronger = {"battery": {"max_charge_kw": 4, "max_discharge_kw": 4}}
    home = ScriptedHome(model, battery=rates, truth=stronger)
    for band in (CHARGE, DISCHARGE):
        assert abs(home.control(band).battery_w) == pytest.approx(2000, abs=TOLERANCE_W)


@every_driver
def test_the_reserve_is_kept_though_the_days_changes_are_nearly_spent(model):
    home = ScriptedHome(model, (1500, 0), battery={"initial_kwh": 5.3, "reserve_kwh": 5})
    home.state.record["changes"] = [round(home.timer.utc_s())] * (CHANGES_A_DAY - 3)
    while home.house.energy_wh > 5000:
        home.control(SELF_CONSUMPTION, 60)
    home.control((-4000, 0), 1800)
    assert home.house.energy_wh > 4900


@every_driver
def test_the_commissioning_charge_ends_when_a_load_would_take_it_past_the_import_limit(model):
    home = ScriptedHome(model, grid={"max_import_kw": 3}).start()
    home.inverter.faults.stuck = True  # So that the test lasts
    home.run_until(lambda: home.inverter.held, 120)
    home.period.load_w[:] += 2200
    home.run(75)
    assert home.loop.supervisor.controller.band[1] > -250


@pytest.mark.parametrize("band", [(-300, 0), (-4000, -3000), (-4000, 4000)])
def test_the_search_for_curtailed_pv_stays_within_the_band(band):
    probe, plant = CurtailmentProbe(), plant_of(grid={"max_export_kw": 1})
    highs_w = [probe.adjust(plant, band, Sample(50, 0, 1500, -1000), s)[1] for s in range(8)]
    assert all(band[0] <= high_w <= band[1] for high_w in highs_w)
    assert highs_w[-1] == band[0]
