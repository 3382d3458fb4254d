"""The reference's recursion, against its own definition and against brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from mrdp.reference.bellman import cost_to_go, exhaustive_step, sorted_step
from mrdp.reference.costs import Rules, bill
from mrdp.reference.marginal_value import Pieces, charge_kwh, clip_to_range, convolve, stage_cost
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


def sequence_cost(level, actions, nets_w, buy, sell):
    total = 0.0
    for action, net_w, buy_now, sell_now in zip(actions, nets_w, buy, sell, strict=True):
        level -= action
        if not 0 <= level <= 4:
            return np.inf
        cell_w = 800.0 * action
        grid_kwh = (net_w - (cell_w * 0.948 if action > 0 else cell_w / 0.948)) / 2000
        total += grid_kwh * (buy_now if grid_kwh > 0 else sell_now)
        total += 30 * TINY.wear_cost_per_min(np.array(cell_w))
    return total


@pytest.mark.parametrize("sell_range", [(0, 0.1), (-0.3, 0.7)], ids=["convex", "non-convex"])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_problems_match_brute_force(seed, sell_range):
    rng = np.random.default_rng(seed)
    stages = lay_out(TINY, (SubHorizon(count=5, minutes=30, states_per_kwh=2.5),))
    nets_w, buy = rng.uniform(-1500, 1500, (2, 5)), rng.uniform(0.1, 0.6, (2, 5))
    sell = rng.uniform(*sell_range, (2, 5))

    value = cost_to_go(TINY, stages, Prices(buy, sell, 3.0), nets_w)

    for step, level in np.ndindex(value.shape):
        later = nets_w[step, 1:], buy[step, 1:], sell[step, 1:]
        best = min(sequence_cost(level, plan, *later) for plan in product(range(-1, 3), repeat=4))
        assert value[step, level] == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_piecewise_linear_steps_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    site = TINY.replace(wear={"model": "none"})
    battery, hours, range_kwh = site.battery, 6, 1.6
    nets_w, buy = rng.uniform(-1500, 1500, hours), rng.uniform(0.2, 0.6, hours)
    sell, length_min = rng.uniform(0, 0.2, hours), np.array([60.0])

    marginal = Pieces.flat(np.array(0.15), range_kwh)
    for t in reversed(range(hours)):
        prices = Prices(buy[t, None], sell[t, None], 3.0)
        cost = stage_cost(site, Rules.of_grid(site.grid), prices, nets_w[t, None], 0.0, length_min)
        marginal = clip_to_range(
            convolve(marginal, cost), charge_kwh(battery, length_min), range_kwh
        )

    def cost_from(stored_kwh):
        """The unknowns are each hour's charge and discharge at the cells, import and export."""
        each, so_far = np.eye(hours), np.tri(hours)
        gained = np.hstack([so_far, -so_far, 0 * each, 0 * each])
        result = linprog(
            np.concatenate([np.zeros(2 * hours), buy, -sell]) - 0.15 * gained[-1],
            np.vstack([gained, -gained]),
            np.repeat([range_kwh - stored_kwh, stored_kwh], hours),
            np.hstack([-each / 0.948, 0.948 * each, each, -each]),
            nets_w / 1000,
            [(0, most) for most in np.repeat([1, 2, None, None], hours)],
        )
        return result.fun - 0.15 * stored_kwh

    stored_kwh = rng.uniform(0, range_kwh, 4)
    expected = [cost_from(0) - cost_from(each) for each in stored_kwh]
    np.testing.assert_allclose(marginal.total(stored_kwh), expected, atol=2e-5)


def test_each_watt_earns_the_price_between_its_breakpoints():
    site = Site().replace(grid={"max_import_kw": 1, "max_export_kw": 0.5})
    prices = Prices(np.array(0.3), np.array(0.1), 1.2)
    battery_w = np.array([-3500.0, -3000, -2000, -1500, 0, 500])
    cost = bill(Rules.of_grid(site.grid), prices, np.array(-2000.0), battery_w, 60)
    earned = -np.diff(cost) / np.diff(battery_w / 1000)
    np.testing.assert_allclose(earned, [1.2, 0.3, 0.1, 0, -1.2], atol=1e-12)
