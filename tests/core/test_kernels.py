"""The fast kernels give exactly the same integers as the exhaustive search."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.control import Measurement
from mrdp.simulation.plant import Plant
from mrdp.site import Site
from mrdp.spec import ENUMS
from support.random_sites import START_MINUTE, core_for, random_power_w, random_site

NON_CONVEX = ENUMS["flag"]["FLAG_NON_CONVEX"]

either_prices = pytest.mark.parametrize("convex", [True, False], ids=["convex", "non-convex"])


def assert_same_plans(rng, site, controller, plans):
    """Compares plans from energies at, inside and outside the limits. Returns the powers."""
    quick, oracle = (core_for(site, controller, exhaustive=flag) for flag in (False, True))
    battery = site.battery
    edges_kwh = [0, battery.min_kwh, battery.max_kwh, battery.capacity_kwh]
    inside_kwh = rng.uniform(battery.min_kwh, battery.max_kwh, plans)
    powers_w = set()
    for energy_kwh in rng.permutation([*edges_kwh, *inside_kwh])[:plans]:
        net_w = (random_power_w(rng) - random_power_w(rng)) * rng.choice([0, 0.2, 1, 1, 1, 20])
        problem = START_MINUTE + int(rng.integers(DAY_MIN)), 1000 * energy_kwh, net_w
        power_w, marginal = quick.plan_with(*problem)
        best_w, best_marginal = oracle.plan_with(*problem)
        assert len(marginal) > 0
        np.testing.assert_array_equal(marginal, best_marginal)
        assert power_w == best_w
        powers_w.add(power_w)
    return powers_w


def closed_loop(seed, site, core, minutes):
    rng = np.random.default_rng(seed)
    held_min = int(rng.integers(DAY_MIN, 8 * DAY_MIN))
    load_w, pv_w = (random_power_w(rng, held_min + minutes) for _ in range(2))
    start_minute = START_MINUTE + int(rng.integers(DAY_MIN))
    core.seed(load_w[:held_min], pv_w[:held_min], start_minute - 1)
    plant, commands = Plant(site), []
    for done, last in enumerate(range(held_min - 1, held_min + minutes - 1)):
        measured = Measurement(start_minute + done, plant.energy_wh, load_w[last], pv_w[last])
        commands.append(core.step(measured))
        plant.step(commands[-1], load_w[last + 1], pv_w[last + 1])
    return commands


@either_prices
@pytest.mark.parametrize("sub_horizons", [None, 1, 2, 3, 4, 5, 6])
def test_marginal_values_and_set_points_match_on_random_sites(sub_horizons, convex):
    rng = np.random.default_rng([sub_horizons or 0, convex])
    powers_w = set()
    for _ in range(8):
        site = random_site(rng, convex=convex, sub_horizons=sub_horizons)
        powers_w |= assert_same_plans(rng, site, "mrdp", plans=12)
    assert min(powers_w) < 0 < max(powers_w)


@either_prices
def test_they_match_over_the_1440_stages_of_plain_dp(convex):
    rng = np.random.default_rng(convex)
    site = Site(tariff=random_site(rng, convex=convex).tariff)
    assert_same_plans(rng, site, "dp", plans=3)


@either_prices
@pytest.mark.parametrize("controller", ["stochastic", "mrdp"])
def test_only_non_convex_prices_raise_the_flag(controller, convex):
    rng = np.random.default_rng(convex)
    for seed in range(8):
        site = random_site(rng, convex=convex)
        commands = closed_loop(seed, site, core_for(site, controller), 5)
        assert {bool(command.flags & NON_CONVEX) for command in commands} == {not convex}
