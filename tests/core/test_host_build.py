"""The library that Python loads is built for speed, and gives the same bands as a plain build."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.device import core
from mrdp.simulation.simulate import core_loop
from mrdp.site import Site
from mrdp.toolchain import host_library
from support.agreement import SPRING, case_of, dated_prices, house, random_case


@pytest.fixture(scope="module")
def assert_same_bands():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            host_library, "load", lambda: ctypes.CDLL(str(host_library.compile_core("-O2")))
        )
        plain = core.library.__wrapped__()

    def check(case):
        quick = core_loop(case, "stochastic").run()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(core, "library", lambda: plain)
            expected = core_loop(case, "stochastic").run()
        for column in "band_low_w", "band_high_w", "flags":
            np.testing.assert_array_equal(getattr(quick, column), getattr(expected, column))

    return check


@pytest.mark.parametrize("seed", range(40))
def test_on_random_sites(assert_same_bands, seed):
    assert_same_bands(random_case(seed, 1000))


def test_from_no_history_until_the_ring_has_wrapped(assert_same_bands):
    assert_same_bands(case_of(Site(), SPRING, 9 * DAY_MIN, 0))


@pytest.mark.parametrize("reserve_kwh", [0, 99.99999, 99.9999999])
def test_on_the_widest_and_the_narrowest_range(assert_same_bands, reserve_kwh):
    battery = {"capacity_kwh": 100, "min_kwh": 0, "max_kwh": 100, "reserve_kwh": reserve_kwh}
    assert_same_bands(case_of(Site().replace(battery=battery), SPRING, 500))


@pytest.mark.parametrize("spread", [0.05, 0.4])
def test_where_lists_grow_long_as_prices_move_and_days_are_never_mixed(assert_same_bands, spread):
    series = house("26", None)
    day = series.between(SPRING, SPRING + DAY_MIN)
    days = {name: np.resize(getattr(day, name), len(series)) for name in ("load_w", "pv_w")}
    prices = dated_prices(np.random.default_rng(0), SPRING, 5, mean=0.25, spread=spread)
    battery = {"capacity_kwh": 60, "max_charge_kw": 3, "max_discharge_kw": 3}
    site = Site().replace(battery=battery, tariff={"prices": prices})
    assert_same_bands(case_of(site, SPRING, 1000, 2 * WEEK_MIN, replace(series, **days)))
