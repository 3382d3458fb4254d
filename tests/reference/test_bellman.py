"""The reference's recursion, against its own definition and against brute force."""

from itertools import product

import numpy as np
import pytest

from mrdp.reference.bellman import cost_to_go, exhaustive_step, sorted_step
from mrdp.reference.costs import bill
from mrdp.reference.prices import Prices
from mrdp.reference.stages import lay_out
from mrdp.site import Site, SubHorizon

# Four levels of 0.4 kWh. In half an hour the battery takes in one, or gives out two.
TINY = Site().replace(battery={"max_charge_kw": 1, "max_discharge_kw": 2}, wear={"model": "fixed"})


def convex(rng, *shape):
    return np.sort(rng.normal(size=shape)).cumsum(axis=-1)


@pytest.mark.parametrize("seed", range(30))
def test_the_sorted_step_equals_the_exhaustive_one(seed):
    rng = np.random.default_rng(seed)
    top = rng.integers(1, 40)
    charges, discharges = rng.integers(0, top + 1, 2)
    value, cost = convex(rng, 3, top + 1), convex(rng, 3, 2, charges + 1 + discharges)
    expected = exhaustive_step(value, cost, charges)
    np.testing.assert_allclose(sorted_step(value, cost, charges), expected, atol=1e-12)


def sequence_cost(level, actions, nets_w, buy, sell, terminal):
    total = 0.0
    for action, net_w, buy_now, sell_now in zip(actions, nets_w, buy, sell, strict=True):
        level -= action
        if not 0 <= level <= 4:
            return np.inf
        cell_w = 800.0 * action
        grid_kwh = (net_w - (cell_w * 0.948 if action > 0 else cell_w / 0.948)) / 2000
        total += grid_kwh * (buy_now if grid_kwh > 0 else sell_now)
        total += 30 * TINY.wear_cost_per_min(np.array(cell_w))
    return total - terminal * 0.4 * level


@pytest.mark.parametrize("sell_range", [(0, 0.1), (-0.3, 0.7)], ids=["convex", "non-convex"])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_problems_match_brute_force(seed, sell_range):
    rng = np.random.default_rng(seed)
    stages = lay_out(TINY, (SubHorizon(count=5, minutes=30, states_per_kwh=2.5),), rounds_up=False)
    nets_w, buy = rng.uniform(-1500, 1500, (2, 5)), rng.uniform(0.1, 0.6, (2, 5))
    sell, terminal = rng.uniform(*sell_range, (2, 5)), rng.uniform(0, 0.3, 2)

    value = cost_to_go(TINY, stages, Prices(buy, sell), lambda t: nets_w[:, t, None], terminal)

    for step, level in np.ndindex(value.shape):
        later = nets_w[step, 1:], buy[step, 1:], sell[step, 1:], terminal[step]
        best = min(sequence_cost(level, plan, *later) for plan in product(range(-1, 3), repeat=4))
        assert value[step, level] == pytest.approx(best, abs=1e-12)


def test_each_watt_earns_the_price_between_its_corners():
    site = Site().replace(grid={"max_import_kw": 1, "max_export_kw": 0.5})
    prices = Prices(np.array(0.3), np.array(0.1))
    battery_w = np.array([-3500.0, -3000, -2000, -1500, 0, 500])
    cost = bill(site, prices, np.array(-2000.0), battery_w, 60)
    earned = -np.diff(cost) / np.diff(battery_w / 1000)
    np.testing.assert_allclose(earned, [1.2, 0.3, 0.1, 0, -1.2], atol=1e-12)
