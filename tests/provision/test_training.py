"""Training on known processes, degenerate houses and short or broken histories."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data.series import Series
from mrdp.forecast_model import LAGS_MIN
from mrdp.provision.training import train, untrained


def series(power_w):
    return Series("test", 0, power_w, power_w, np.zeros(len(power_w), bool), Clock())


def noise(days):
    return np.random.default_rng(0).normal(size=days * DAY_MIN)


def sunshine(days):
    return 3000 * np.maximum(0, -np.cos(2 * np.pi * np.arange(days * DAY_MIN) / DAY_MIN))


def ordinary(days):
    return 2000 + sunshine(days) / 10 + lfilter([50], [1, -0.7, -0.2], noise(days))


def day_ahead(model, history_w):
    """Run the recursion on from a history that starts at minute 0."""
    power_w = [*np.zeros(WEEK_MIN), *history_w]
    for minute in range(len(history_w), len(history_w) + DAY_MIN):
        means_w = [model.day_mean_w[minute % DAY_MIN], model.week_mean_w[minute % WEEK_MIN]]
        power_w.append(model.weights @ [*(power_w[-lag] for lag in LAGS_MIN), *means_w])
    return np.array(power_w[-DAY_MIN:])


def test_it_recovers_a_known_recursion():
    model = train(series(ordinary(28)))
    assert model.load.weights[:4] == pytest.approx([0.7, 0.2, 0, 0], abs=0.02)
    assert (model.trained_days, model.notes) == (28, ())


def test_a_mean_earns_no_weight_from_the_sample_that_it_predicts():
    # With the sample left in, the mean of three weeks would take a weight above 1 on pure noise.
    weights = train(series(1000 + 100 * noise(21))).load.weights
    assert abs(weights[5]) < 0.06


DEGENERATE = {
    "constant": np.full(21 * DAY_MIN, 500.0),
    "constant and huge": np.full(21 * DAY_MIN, 200_000.0),
    "zero": np.zeros(21 * DAY_MIN),
    "periodic": sunshine(21),
    "one step": np.repeat([100.0, 3000, 3000], WEEK_MIN),
    "one spike": 20_000.0 * (np.arange(21 * DAY_MIN) == 15 * DAY_MIN),
    "ramp": np.linspace(0, 5000, 21 * DAY_MIN),
    "growth": np.geomspace(1, 20_000, 21 * DAY_MIN),
    "slow wave": 1000 + 1000 * np.sin(np.arange(21 * DAY_MIN) / 777),
    "alternating": 2000.0 * (np.arange(21 * DAY_MIN) % 2),
    "held for 30 minutes": ordinary(21)[::30].repeat(30),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_any_house_gets_a_stable_model_that_the_device_can_hold(name):
    power_w = DEGENERATE[name]
    model = train(series(power_w)).load
    lagged, (day, week) = model.weights[:4], model.weights[4:]
    assert (lagged * 2**13 % 1 == 0).all()
    assert np.abs(lagged).sum() <= 3.5
    assert np.abs(day * np.tile(model.day_mean_w, 7) + week * model.week_mean_w).max() <= 30_000
    assert np.abs(np.roots([1, *-lagged[:2]])).max() < 1
    assert 1 / (1 - lagged[:2].sum()) <= 200
    assert np.abs(day_ahead(model, power_w)).max() <= 2 * power_w.max()


@pytest.mark.parametrize("days", [3, 8, 21])
@pytest.mark.parametrize(
    "day_w",
    [sunshine(1), np.full(DAY_MIN, 500.0), np.repeat([200.0, 3000, 200, 900], 360)],
    ids=["smooth", "constant", "steps"],
)
def test_a_day_that_repeats_exactly_is_forecast_to_within_a_few_watts(day_w, days):
    history_w = np.tile(day_w, days)
    assert day_ahead(train(series(history_w)).pv, history_w) == pytest.approx(day_w, abs=10)


def test_demand_follows_the_wall_clock_and_pv_the_sun():
    clock = Clock(changes=(5 * DAY_MIN,), offsets_min=(600, 660), naive=False)
    minutes = np.arange(14 * DAY_MIN)
    kettle_w = 2000.0 * (clock.wall(minutes) % DAY_MIN == 420)
    model = train(replace(series(sunshine(14)), load_w=kettle_w, clock=clock))
    assert model.load.day_mean_w[420] == model.load.day_mean_w.sum() == 2000
    assert model.pv.day_mean_w == pytest.approx(sunshine(1), abs=1e-6)


def test_only_measured_minutes_within_the_window_count():
    power_w, minutes = ordinary(30), np.arange(30 * DAY_MIN)
    filled = minutes % DAY_MIN < 10
    with_gaps = train(series(np.where(filled, np.nan, power_w)), window_days=20)
    spoilt_w = np.where(filled | (minutes < 10 * DAY_MIN), 25_000, power_w)
    model = train(replace(series(spoilt_w), filled=filled), window_days=20)
    assert model.load.weights.tolist() == with_gaps.load.weights.tolist()
    assert model.load.week_mean_w[:10] == pytest.approx(2000, abs=100)


def test_a_few_days_give_a_model_without_the_weekly_regressors():
    model = train(series(ordinary(5)))
    assert model.load.weights[[3, 5]].tolist() == [0, 0]
    assert "weekly" in model.notes[0]


@pytest.mark.parametrize("power_w", [np.zeros(0), ordinary(2), np.full(WEEK_MIN, np.nan)])
def test_too_little_history_gives_the_generic_model_and_says_so(power_w):
    model = train(series(power_w))
    assert model.load.weights.tolist() == untrained().load.weights.tolist()
    assert "generic" in model.notes[0]


def test_the_generic_model_holds_a_steady_load():
    assert day_ahead(untrained().load, np.full(WEEK_MIN, 640.0)) == pytest.approx(640)
