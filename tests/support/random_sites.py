"""Seeded random homes, and a core that is loaded with one."""

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.device.core import Core
from mrdp.forecast_model import untrained
from mrdp.provision.tables import build_tables
from mrdp.site import Site

START_MINUTE = 28_000_000


def core_for(site, controller, *, exhaustive=False):
    core = Core()
    core.upload_tables(
        build_tables(site, untrained(), Clock(), START_MINUTE, controller, exhaustive=exhaustive)
    )
    return core


def random_site(rng, *, convex, sub_horizons=None):
    """With `convex`, import >= export >= 0 at all times. Without, that fails on every day."""
    capacity_kwh = rng.uniform(1, 14)
    battery = {
        "capacity_kwh": capacity_kwh,
        "min_kwh": capacity_kwh * rng.uniform(0.05, 0.3),
        "max_kwh": capacity_kwh * rng.uniform(0.6, 0.95),
        "initial_kwh": capacity_kwh * rng.uniform(0, 1),
        "max_charge_kw": capacity_kwh * rng.uniform(0.5, 2),
        "max_discharge_kw": capacity_kwh * rng.uniform(0.5, 2),
        "charge_efficiency": rng.choice([1, rng.uniform(0.8, 1)]),
        "discharge_efficiency": rng.choice([1, rng.uniform(0.8, 1)]),
    }
    grid = {
        "max_import_kw": rng.choice([None, rng.uniform(0, 5)]),
        "max_export_kw": rng.choice([None, 0, rng.uniform(0, 5)]),
        "allow_grid_charging": rng.random() < 0.7,
        "allow_battery_export": rng.random() < 0.7,
    }
    stages = _stages(rng, sub_horizons, capacity_kwh) if sub_horizons else None
    return Site(
        battery=battery,
        wear={"model": rng.choice(["throughput", "fixed", "none"])},
        tariff=_tariff(rng, convex),
        grid=grid,
        inverter={"follows_load": rng.random() < 0.7},
        horizon={"stages": stages},
    )


def random_power_w(rng, minutes=DAY_MIN):
    """Spells of steady power, with noise on top."""
    spells = np.repeat(rng.exponential(1500, minutes), rng.integers(1, 90, minutes))[:minutes]
    return np.rint(spells + rng.exponential(100, minutes))


def _tariff(rng, convex):
    starts = np.sort(rng.choice(DAY_MIN // 10, 6, replace=False)) * 10
    times = [f"{start // 60:02}:{start % 60:02}" for start in starts]
    imports = rng.uniform(0.05, 0.6, len(times))
    exports = imports * rng.choice([0, 1, *rng.random(3)], len(times))
    if not convex:
        # The two longest periods, so that no stage's mean and no end of the horizon hides them.
        for period in np.argsort(np.diff(starts, append=starts[0] + DAY_MIN))[-2:]:
            dear_export, negative_export, negative_import = (0.2, 0.5), (0.2, -0.1), (-0.1, 0.05)
            imports[period], exports[period] = rng.choice(
                [dear_export, negative_export, negative_import]
            )

    def periods(prices):
        spans = zip(times, np.roll(times, -1), prices, strict=True)
        return [{"from": start, "to": end, "price": price} for start, end, price in spans]

    return {"import": periods(imports), "export": periods(exports)}


def _stages(rng, sub_horizons, capacity_kwh):
    states_per_kwh = rng.uniform(130, 400) / capacity_kwh
    stages, minutes = [], 1
    for _ in range(sub_horizons):
        count = int(rng.integers(1, min(20, DAY_MIN // sub_horizons // minutes) + 1))
        stages.append({"count": count, "minutes": minutes, "states_per_kwh": states_per_kwh})
        minutes = min(64, minutes * int(rng.integers(1, 7)))
        states_per_kwh /= int(rng.integers(1, 5))
    return stages
