"""On problems small enough to try every sequence of actions, the core finds the best one."""

from itertools import product

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.provision.prices import price_units
from mrdp.site import Site
from support.random_sites import START_MINUTE, core_for

MIDNIGHT = START_MINUTE - START_MINUTE % DAY_MIN + DAY_MIN
STAGE_MIN = np.array([1, 1, 1, 3, 3])
STAGE_STARTS = np.cumsum(STAGE_MIN) - STAGE_MIN
LEVEL_KWH = 0.025
TOP_LEVEL = 4
LEVELS_PER_MIN = 2
RATE_KW = 60 * LEVELS_PER_MIN * LEVEL_KWH
# Fixed point rounds each price and places each breakpoint to a fraction of a level.
TOLERANCE_PER_KWH = 0.001


def tiny_site(rng, lowest_price, wear):
    def by_minute(prices):
        periods = [{"from": f"00:0{m}", "price": price} for m, price in enumerate(prices)]
        return periods[::-1]

    imports = rng.uniform(lowest_price, 0.9, STAGE_MIN.sum())
    exports = imports * rng.random() if lowest_price >= 0 else rng.permutation(imports)
    grid = {"states_per_kwh": 1 / LEVEL_KWH}
    return Site(
        battery={
            "min_kwh": 1,
            "max_kwh": 1 + TOP_LEVEL * LEVEL_KWH,
            "max_charge_kw": RATE_KW,
            "max_discharge_kw": RATE_KW,
            "charge_efficiency": rng.uniform(0.8, 1),
            "discharge_efficiency": rng.uniform(0.8, 1),
        },
        wear={"model": wear},
        tariff={"import": by_minute(imports), "export": by_minute(exports)},
        horizon={"stages": [{"count": 3, "minutes": 1} | grid, {"count": 2, "minutes": 3} | grid]},
    )


def stage_costs(site, net_w, paths):
    """The bill and wear of each stage, for paths of levels. Infinite beyond the rate limit."""
    imports, exports = (
        np.add.reduceat(prices, STAGE_STARTS) / STAGE_MIN
        for prices in site.tariff.at(MIDNIGHT + np.arange(STAGE_MIN.sum()), Clock())
    )
    moves = -np.diff(paths)
    cell_w = 60_000 * LEVEL_KWH * moves / STAGE_MIN
    grid_kwh = (net_w - site.battery.ac_w(cell_w)) * STAGE_MIN / 60_000
    bill = grid_kwh * np.where(grid_kwh > 0, imports, exports)
    costs = bill + site.wear_cost_per_min(cell_w) * STAGE_MIN
    return np.where(np.abs(moves) <= LEVELS_PER_MIN * STAGE_MIN, costs, np.inf)


@pytest.mark.parametrize("wear", ["none", "fixed", "throughput"])
@pytest.mark.parametrize("lowest_price", [0.05, -0.4], ids=["convex", "non-convex"])
def test_the_plan_is_the_cheapest_of_all_action_sequences(lowest_price, wear):
    rng = np.random.default_rng(len(wear))
    levels = range(TOP_LEVEL + 1)
    start = TOP_LEVEL // 2  # From here the first minute reaches every level.
    paths = np.array([(start, *rest) for rest in product(levels, repeat=len(STAGE_MIN))])
    chosen = set()
    for _ in range(12):
        site = tiny_site(rng, lowest_price, wear)
        net_w = rng.integers(-4000, 4000, len(STAGE_MIN))
        costs = stage_costs(site, net_w, paths).reshape(len(levels), -1, len(STAGE_MIN))
        cost_to_go = costs[:, :, 1:].sum(axis=2).min(axis=1)
        totals = costs[:, 0, 0] + cost_to_go

        energy_wh = 1000 * (site.battery.min_kwh + start * LEVEL_KWH)
        power_w, marginal = core_for(site, "mrdp").plan_with(
            MIDNIGHT, energy_wh, np.repeat(net_w, STAGE_MIN)
        )

        per_kwh = -np.diff(cost_to_go) / LEVEL_KWH
        assert marginal / price_units(site) == pytest.approx(per_kwh, abs=TOLERANCE_PER_KWH)
        move = float(site.battery.cell_w(np.array(power_w))) / 60_000 / LEVEL_KWH
        assert move == pytest.approx(round(move), abs=0.002)
        assert totals[start - round(move)] <= totals.min() + TOLERANCE_PER_KWH * LEVEL_KWH
        chosen.add(round(move))
    assert len(chosen) >= 3
