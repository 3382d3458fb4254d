"""A wrong sign, scale or word order is named, and never controlled on or learnt from."""

from functools import partial

import pytest

from support.inverters import Kostal
from support.live_home import LiveHome

FIELDS = {"grid": "grid_w", "battery": "battery_dc_w", "pv": "pv_dc_w"}
SUNNY = {"powers_w": (1500, 2600), "battery": {"initial_kwh": 5}}


def misread(home, name, factor):
    field = FIELDS[name]
    home.inverter.faults.misread = lambda f: f._replace(**{field: factor * getattr(f, field)})


def verdict(home):
    home.start(history=None).run(1)
    home.run_until(lambda: home.status.mode != "checking", 400)
    return home.status.mode


@pytest.mark.parametrize("model", ["fronius-gen24", "sungrow"])
@pytest.mark.parametrize("factor", [-1, 0.1, 10])
@pytest.mark.parametrize("name", FIELDS)
def test_a_misreading_fails_the_check(model, name, factor, tmp_path):
    with LiveHome(model, tmp_path, **SUNNY) as home:
        misread(home, name, factor)
        assert verdict(home) == "let go"
        assert name in home.problems.lower()
        assert not home.inverter.held


@pytest.mark.parametrize("name", ["grid", "battery"])
def test_the_advice_on_a_sign_works(name, tmp_path):
    with LiveHome("kostal", tmp_path, inverter={"reversed": [name]}, **SUNNY) as home:
        misread(home, name, -1)
        assert verdict(home) == "controlling"


@pytest.mark.parametrize("powers_w", [(1500, 2600), (640, 0), (311, 0)], ids=str)
def test_a_wrong_word_order_is_named_and_nothing_is_written(powers_w, tmp_path):
    build = partial(Kostal, low_first=False)
    with LiveHome("kostal", tmp_path, build=build, powers_w=powers_w) as home:
        assert verdict(home) == "let go"
        assert 'word_order = "high"' in home.problems
        assert home.inverter.writes == 0


@pytest.mark.parametrize("model", ["fronius-gen24", "sunspec", "sungrow", "victron"])
def test_an_inverter_that_drops_what_is_written_fails_the_check(model, tmp_path):
    with LiveHome(model, tmp_path) as home:
        home.inverter.faults.drops_writes = True
        assert verdict(home) == "let go"
