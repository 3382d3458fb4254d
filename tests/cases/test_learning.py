"""What the plan learns beyond yesterday: the weather, the week, a change and the clock."""

from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.provision.weekly_profile import weekly_profile_w
from mrdp.simulation.bound import bound_of
from mrdp.spec import ENUMS
from support.homes import during, plain_home, run, squared_sun, within
from support.weather import true_forecast, with_forecast

NO_WEATHER = ENUMS["flag"]["FLAG_NO_WEATHER"]
NIGHT = {"import": [{"from": "00:00", "to": "05:00", "price": 0.15}, {"price": 0.35}]}


def by_day(profile, factors):
    """A daily profile with a factor for each day, past ones first."""
    return lambda hour: profile(hour) * np.repeat(factors, DAY_MIN)


def at_five_kwh(case):
    """What is stored at the end of each night."""
    return run(case, "stochastic").energy_wh[5 * 60 :: DAY_MIN] / 1000


@pytest.fixture(scope="module")
def changeable_weather():
    """Ten days on which the sun comes and goes at random."""
    skies = np.random.default_rng(0).choice([0.1, 0.5, 1], 18)
    return plain_home(500, by_day(squared_sun(4000), skies), hours=240, tariff=NIGHT)


def saving(case):
    return run(case, "stochastic").ledger().net_saving


@pytest.mark.parametrize("per_w", [0.02, 0.2, 10])
def test_a_forecast_in_any_unit_tells_a_dull_day_from_a_bright_one(per_w):
    skies = [1, 0.3, 0.7, 1, 0.2, 0.6, 1, 0.5, 0.05, 1]
    case = plain_home(500, by_day(squared_sun(4000), skies), hours=48, tariff=NIGHT)
    dull_kwh, bright_kwh = at_five_kwh(with_forecast(case, true_forecast(case, per_w)))
    assert 8 < dull_kwh < 9.6  # The day needs 8.3 kWh, and the next night uses what is left.
    assert bright_kwh < 1.5


def test_a_true_forecast_pays_and_one_of_noise_costs_next_to_nothing(changeable_weather):
    rows = true_forecast(changeable_weather)
    alone = saving(changeable_weather)
    assert (
        saving(with_forecast(changeable_weather, rows)) > (alone + bound_of(changeable_weather)) / 2
    )
    for seed in range(3):
        noise = np.random.default_rng(seed).uniform(0, 1000, len(rows.values))
        assert saving(with_forecast(changeable_weather, replace(rows, values=noise))) > 0.99 * alone


def test_a_forecast_that_has_run_out_is_flagged_and_changes_nothing(changeable_weather):
    rows = true_forecast(changeable_weather)
    is_old = rows.minutes < changeable_weather.period.start_minute - DAY_MIN
    stale = replace(rows, minutes=rows.minutes[is_old], values=rows.values[is_old])
    with_stale, alone = (
        run(with_forecast(changeable_weather, stale), "stochastic"),
        run(changeable_weather, "stochastic"),
    )
    assert (with_stale.flags & NO_WEATHER).all()
    assert not (alone.flags & NO_WEATHER).any()
    assert np.array_equal(with_stale.battery_w, alone.battery_w)


def test_panels_that_have_failed_are_not_counted_on_after_two_days():
    case = plain_home(400, by_day(squared_sun(4000), [1] * 6 + [0] * 3), tariff=NIGHT)
    assert at_five_kwh(case) == pytest.approx([19 * 0.4], abs=0.5)


def test_a_load_that_comes_on_saturdays_is_bought_for_on_saturdays_alone():
    # Four weeks, and then Friday to Sunday.
    washing = by_day(during(10, 13, 1500), np.arange(31) % 7 == 1)
    case = plain_home(
        lambda hour: 200 + washing(hour), start="2026-06-12", past_days=28, hours=72, tariff=NIGHT
    )
    assert at_five_kwh(case) == pytest.approx([3.8, 8.3, 3.8], abs=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_chance_is_seldom_taken_for_a_weekly_pattern(seed):
    load_w = np.random.default_rng(seed).normal(800, 300, 28 * 24).repeat(60)
    assert np.count_nonzero(weekly_profile_w(load_w, np.arange(len(load_w)))) <= 4


@pytest.mark.parametrize("day", ["2026-04-05", "2026-04-07", "2026-10-04", "2026-10-06"])
def test_dinner_keeps_its_hour_after_the_clocks_change(day):
    tariff = {"import": [{"from": "18:00", "to": "19:00", "price": 0.6}, {"price": 0.2}]}
    case = plain_home(
        during(18, 19, 3000, 200), start=day, timezone="Australia/Sydney", tariff=tariff
    )
    trace = run(case, "stochastic")
    assert trace.battery_w[within(trace, 18, 19)].mean() > 2950
