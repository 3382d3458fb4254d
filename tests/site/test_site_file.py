"""Reading a site file: defaults, forms that people write, and refusals."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from mrdp.errors import InputError
from mrdp.site import Site, SubHorizon, load_site

EXAMPLES = Path(__file__).parents[2] / "examples" / "sites"


@pytest.fixture
def load(tmp_path):
    def load_text(text, encoding="utf-8"):
        path = tmp_path / "home.toml"
        path.write_bytes(text.encode(encoding))
        return load_site(path)

    return load_text


def test_no_file_an_empty_file_and_the_paper_example_are_the_same_site(load):
    assert load_site(None) == load("") == load_site(EXAMPLES / "paper.toml")


@pytest.mark.parametrize(
    ("name", "capacity_kwh", "dearest"),
    [
        ("paper", 2, 0.40),
        ("sydney", 13.5, 0.62),
        ("dynamic", 10, 0.564),
        ("yen", 7, 43),
        ("hybrid", 10, 0.33),
        ("measured", 8.99, 0.27),
    ],
)
def test_examples_load_and_survive_pickling(name, capacity_kwh, dearest):
    site = pickle.loads(pickle.dumps(load_site(EXAMPLES / f"{name}.toml")))
    assert (site.battery.capacity_kwh, site.dearest_price) == (capacity_kwh, dearest)


def test_range_and_rates_default_from_the_capacity(load):
    battery = load("[battery]\ncapacity_kwh = 20").battery
    assert (battery.min_kwh, battery.max_kwh, battery.initial_kwh) == (3, 19, 10)
    assert (battery.max_charge_kw, battery.max_discharge_kw) == (30, 30)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_in_any_letter_case_read_like_clean_ones(load, encoding):
    text = '# Küche\r\nTimezone = "europe/berlin"\r\n[Battery]\r\nCapacity_kWh =\xa05\r\n'
    clean = Site.model_validate({"timezone": "Europe/Berlin", "battery": {"capacity_kwh": 5.0}})
    assert load(text, encoding) == clean


def test_a_horizon_can_be_set_by_hand(load):
    site = load("[horizon]\nstages = [{count = 30, minutes = 1}, {count = 47, minutes = 30}]")
    assert site.horizon.stages == (
        SubHorizon(count=30, minutes=1),
        SubHorizon(count=47, minutes=30),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[batery]", "unknown key 'batery'; did you mean 'battery'?"),
        ("battery.capacity_kw = 5", "battery: unknown key 'capacity_kw'; did you mean 'capacity_"),
        ("capacity_kwh = 5", "it belongs under [battery]"),
        ("battery = 5", "battery: must be a table"),
        ("[battery]\nmin_kwh = 1\nMIN_KWH = 1", "min_kwh is given twice"),
        ("battery.capacity_kwh = 5000", "battery.capacity_kwh: must be a number from 1 to 100"),
        ("battery.capacity_kwh = nan", "from 1 to 100, not nan"),
        ("battery.capacity_kwh = true", "from 1 to 100, not True"),
        ("battery.capacity_kwh = '5 kWh'", "no quotes and no unit"),
        ("battery.capacity_kwh = 2,5", "write decimals with a point"),
        ("battery.charge_efficiency = 95", "from 0.5 to 1, not 95"),
        ("battery.max_charge_kw = 0", "from 0.001 to 30, not 0"),
        ("battery.initial_kwh = 50", "initial_kwh must be from 0 to capacity_kwh (2)"),
        ("battery.min_kwh = 1.95", "min_kwh (1.95) must be below max_kwh (1.9)"),
        ("wear.model = 'fix'", "did you mean 'fixed'?"),
        ("grid.max_export_kw = -1", "grid.max_export_kw: must be a number from 0 to"),
        ("grid.allow_grid_charging = 1", "must be true or false"),
        ("grid.allow_grid_charging = False", "in lower case"),
        ("timezone = 'Australia/Sidney'", "such as 'Australia/Sydney'"),
        ("timezone = Asia/Tokyo", "in double quotes"),
        ("tariff.export = inf", "tariff.export[1].price: must be a number"),
        ("tariff.import = [{from = '07:00'}]", "tariff.import[1].price: is required"),
        ("tariff.import = [{from = 7, price = 1}]", 'from "00:00" to "24:00", not \'7\''),
        ("tariff.import = [{to = '24:30', price = 1}]", "not '24:30'"),
        ("tariff.import = [{days = [1], price = 1}]", "days: cannot read '1'; write a name"),
        ("tariff.import = [{months = [13], price = 1}]", "a number from 1 to 12"),
        ("tariff.import = [{to = '23:59', price = 1}]", "no period covers 23:59 on a Monday"),
        ("tariff.import = [{months = '1-11', price = 1}]", "in December"),
        ("tariff.prices = 'lost.csv'", "tariff.prices: there is no file"),
        ("horizon.stages = []", "1 to 6 entries"),
        ("horizon.stages = [{count = 1.5, minutes = 1}]", "must be a whole number"),
        ("horizon.stages = [{count = 24, minutes = 60}]", "must have minutes = 1"),
        ("horizon.stages = [{count = 1, minutes = 1}, {count = 24, minutes = 60}]", "not 1441"),
        (
            "horizon.stages = [{count=9, minutes=1, states_per_kwh=64}, {count=9, minutes=8}]",
            "in every entry or in none",
        ),
        (
            "horizon.stages = [{count = 9, minutes = 1, states_per_kwh = 64},"
            "{count = 9, minutes = 8, states_per_kwh = 24}]",
            "64 is not a multiple of 24",
        ),
    ],
)
def test_a_fault_gets_one_line_with_the_file_the_key_and_the_fix(load, text, message):
    with pytest.raises(InputError, match=r"home\.toml") as refusal:
        load(text)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_replace_keeps_what_was_given_and_derives_the_rest_again():
    site = load_site(EXAMPLES / "dynamic.toml")
    larger = site.replace(battery={"capacity_kwh": 20}, tariff={"export": 0})
    assert (larger.battery.max_kwh, larger.battery.max_charge_kw) == (19, 3.5)
    assert larger.tariff.dated is site.tariff.dated
    assert [prices.max() for prices in larger.tariff.schedule()] == [0.30, 0]
    with pytest.raises(InputError, match="from 1 to 100"):
        site.replace(battery={"capacity_kwh": 0})


def test_the_price_scale_covers_negative_prices_and_wear_and_is_never_zero():
    free = Site().replace(tariff={"import": 0, "export": 0})
    assert free.replace(tariff={"export": -3}).dearest_price == 3
    assert free.dearest_price == pytest.approx(600 / 0.8 / 3650)
    assert free.replace(wear={"model": "none"}).dearest_price == 1


@pytest.mark.parametrize(
    ("model", "thousandths"),
    [
        ("throughput", [12.0194, 3.42466, 0.545771, 0.152103, 0.842163, 3.42466, 7.23956]),
        ("fixed", [6.84932, 3.42466, 0.856164, 0.152103, 0.856164, 3.42466, 6.84932]),
        ("none", [0] * 7),
    ],
)
def test_wear_of_a_minute_matches_known_values(model, thousandths):
    cell_w = np.array([-4000.0, -2000, -500, 0, 500, 2000, 4000])
    wear = Site().replace(wear={"model": model}).wear_cost_per_min(cell_w)
    assert 1000 * wear == pytest.approx(thousandths, rel=5e-6)


@pytest.mark.parametrize("sign", [-1, 1])
def test_wear_stays_finite_and_rising_up_to_30_c(sign):
    site = Site().replace(battery={"capacity_kwh": 1})
    wear = site.wear_cost_per_min(sign * np.linspace(100, 30_000, 300))
    assert np.isfinite(wear).all()
    assert (np.diff(wear) > 0).all()
