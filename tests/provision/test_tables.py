"""Any site that the site file allows gives tables that fit the board, or a refusal in words."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Measurement
from mrdp.errors import InputError
from mrdp.forecast_model import untrained
from mrdp.provision.horizon import (
    BOARD_WORKSPACE_WORDS,
    CONTROLLERS,
    choose_stages,
    workspace_words_for,
)
from mrdp.provision.tables import build_tables
from mrdp.site import Site
from mrdp.site.periods import DAYS, MAX_PRICE
from support.random_sites import START_MINUTE, core_for


def between(low, high):
    """Both ends, and every order of magnitude between them."""
    exponents = st.floats(np.log10(low or 1e-6), np.log10(high))
    return st.sampled_from([low, high]) | exponents.map(lambda e: min(max(10**e, low), high))


@st.composite
def batteries(draw):
    capacity_kwh = draw(between(1, 100))
    range_kwh = capacity_kwh * draw(between(1e-6, 1) | st.floats(0.5, 1))
    min_kwh = (capacity_kwh - range_kwh) * draw(st.floats(0, 1))
    rates = between(0.001, 30) | st.floats(1, 30)
    return {
        "capacity_kwh": capacity_kwh,
        "min_kwh": min_kwh,
        "max_kwh": min(min_kwh + range_kwh, capacity_kwh),
        "max_charge_kw": draw(rates),
        "max_discharge_kw": draw(rates),
        "charge_efficiency": draw(between(0.5, 1)),
        "discharge_efficiency": draw(between(0.5, 1)),
    }


@st.composite
def horizons(draw):
    states_per_kwh = draw(st.none() | between(3, 100_000))
    stages, left_min = [], DAY_MIN
    for minutes in [1, *draw(st.lists(st.integers(1, 64), max_size=5))]:
        if minutes <= left_min:
            count = int(draw(between(1, left_min // minutes)))
            stages.append({"count": count, "minutes": minutes, "states_per_kwh": states_per_kwh})
            left_min -= count * minutes
            states_per_kwh = states_per_kwh and states_per_kwh / draw(st.integers(1, 3))
    return {"stages": stages}


prices = st.builds(lambda size, sign: size * sign, between(0, MAX_PRICE), st.sampled_from([1, -1]))
periods = st.builds(
    lambda day, night: [{"from": "07:00", "to": "22:00", "price": day}, {"price": night}],
    prices,
    prices,
)
sites = st.builds(
    Site,
    battery=batteries(),
    wear=st.fixed_dictionaries(
        {
            "model": st.sampled_from(["throughput", "fixed", "none"]),
            "replacement_cost_per_kwh": between(0, 10**12),
            "cycle_life": between(1, 10**6),
            "calendar_life_years": between(0.1, 1000),
        }
    ),
    tariff=st.fixed_dictionaries({"import": periods, "export": periods}),
    grid=st.fixed_dictionaries(
        {
            "max_import_kw": st.none() | between(0, 1000),
            "max_export_kw": st.none() | between(0, 1000),
            "allow_grid_charging": st.booleans(),
            "allow_battery_export": st.booleans(),
        }
    ),
    inverter=st.fixed_dictionaries({"follows_load": st.booleans()}),
    horizon=st.just({}) | horizons(),
)


def refusal(site, controller):
    try:
        choose_stages(site, controller)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("controller", CONTROLLERS)
@settings(max_examples=40)
@given(site=sites)
def test_every_site_gives_tables_that_run_on_the_board_or_a_way_out(site, controller):
    if message := refusal(site, controller):
        assert "Use --controller stochastic" in message or "[horizon]" in message
        assert refusal(site.replace(horizon={"stages": None}), "stochastic") is None
        return
    core = core_for(site, controller)
    assert core.workspace_words == workspace_words_for(site, controller) <= BOARD_WORKSPACE_WORDS

    battery = site.battery
    core.seed(np.full(DAY_MIN, 900.0), np.zeros(DAY_MIN), START_MINUTE - 1)
    middle_wh = 500 * (battery.min_kwh + battery.max_kwh)
    command = core.step(Measurement(START_MINUTE, middle_wh, 900, 0))
    limits_w = battery.ac_w(1000 * np.array([-battery.max_charge_kw, battery.max_discharge_kw]))
    assert limits_w[0] - 1e-6 <= command.low_w <= command.high_w <= limits_w[1] + 1e-6


def horizon_of(site, controller):
    return [(s.count, s.minutes, s.states_per_kwh) for s in choose_stages(site, controller)]


def test_the_papers_site_gets_the_papers_horizon():
    assert horizon_of(Site(), "mrdp") == [(16, 1, 512), (18, 8, 64), (20, 64, 8)]
    assert horizon_of(Site(), "dp") == [(1440, 1, 512)]


def test_a_horizon_set_by_hand_is_kept():
    stages = [
        {"count": 10, "minutes": 1, "states_per_kwh": 90},
        {"count": 40, "minutes": 30, "states_per_kwh": 30},
    ]
    for controller in ("mrdp", "stochastic"):
        assert horizon_of(Site(horizon={"stages": stages}), controller) == [
            (10, 1, 90),
            (40, 30, 30),
        ]


@pytest.mark.parametrize("max_kwh", [1.9, 0.301], ids=["workspace", "number format"])
def test_a_grid_too_fine_for_the_board_is_refused(max_kwh):
    stages = [{"count": 60, "minutes": 1, "states_per_kwh": 50_000}]
    with pytest.raises(InputError, match="Lower states_per_kwh"):
        core_for(Site(battery={"max_kwh": max_kwh}, horizon={"stages": stages}), "mrdp")


def test_minute_steps_may_round_up_past_the_rate_limit():
    site = Site(battery={"capacity_kwh": 100}, horizon={"stages": [{"count": 9, "minutes": 1}]})
    assert core_for(site, "stochastic").workspace_words == workspace_words_for(site, "stochastic")


def test_a_tariff_with_too_many_periods_is_refused():
    half_hours = [f"{n // 2:02}:{n % 2 * 30:02}" for n in reversed(range(48))]
    by_half_hour = [{"from": time, "price": 0.1 + n / 100} for n, time in enumerate(half_hours)]
    first = {"to": "00:10"}
    by_day = [first | {"days": day, "price": 0.1 + n / 100} for n, day in enumerate(DAYS)]
    by_month = [first | {"months": month, "price": month / 100} for month in range(1, 13)]
    site = Site(tariff={"import": by_day + by_half_hour, "export": [*by_month, {"price": 0}]})
    with pytest.raises(InputError, match="dated prices"):
        build_tables(site, untrained(), Clock(), START_MINUTE, "mrdp")
