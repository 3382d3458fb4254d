"""Closed loops at the edges of the spec, on the native program under ASan and UBSan."""

import subprocess
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import ForecastRows
from mrdp.device.device import Device
from mrdp.device.link import Link
from mrdp.forecast_model import ForecastModel, SeriesModel
from mrdp.provision.blob import crc_of, seal
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from mrdp.site import Site
from mrdp.spec import CONSTANTS, LAYOUTS
from support.harness import SANITIZERS, compile_c, firmware_sources, require_clang
from support.input_faults import FLAGS, assert_all_within_limits, synthetic_case
from support.weather import weather_parts

MOST_W = CONSTANTS["MAX_READING_W"]


def battery(capacity_kwh, rate_kw, efficiency, **others):
    rates = {"max_charge_kw": rate_kw, "max_discharge_kw": rate_kw}
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": efficiency}
    return {"capacity_kwh": capacity_kwh, **rates, **losses, **others}


def split(night, day):
    return [{"from": "00:02", "to": "11:07", "price": day}, {"price": night}]


SITES = {
    "small and fast": {"battery": battery(1, 30, 0.5, min_kwh=0, max_kwh=1, initial_kwh=1)},
    "large and fast": {
        "battery": battery(100, 30, 0.5, min_kwh=0, max_kwh=100, initial_kwh=100),
        "tariff": {"import": split(1e6, 0), "export": split(-1e6, 1e6)},
        "wear": {"model": "none"},
    },
    "large and lossless": {
        "battery": battery(100, 30, 1, initial_kwh=0),
        "tariff": {"import": split(-1e-4, 1e-4), "export": 0},
        "wear": {"replacement_cost_per_kwh": 1e12, "cycle_life": 1},
        "grid": {"max_import_kw": 1000, "max_export_kw": 1000},
    },
    "cut off": {
        "battery": battery(30, 30, 0.5),
        "tariff": {"import": split(-500, 500), "export": split(500, -500)},
        "grid": {"max_import_kw": 0, "max_export_kw": 0, "allow_battery_export": False},
        "inverter": {"follows_load": False},
    },
    "narrow": {
        "battery": battery(100, 30, 0.5, min_kwh=98, max_kwh=100, initial_kwh=0),
        "grid": {"allow_grid_charging": False},
    },
    "hybrid, with a dear peak": {
        "battery": battery(100, 30, 0.5, min_kwh=0, max_kwh=100, initial_kwh=1, reserve_kwh=2),
        "tariff": {"export": split(-0.4, 0.4), "demand": {"price_per_kw": 1000, "minutes": 1}},
        "inverter": {"max_ac_kw": 1, "can_curtail": True},
    },
}
WEIGHTS = ([3.5, 0, 0, 0], [-1.75, 1.75, 0, 0], [0, 0, -1.75, -1.75], [0, 0, 0, 3.5])
# The controller, whether it searches exhaustively, and how many minutes to run.
PLANNERS = [
    ("stochastic", False, 12),
    ("stochastic", True, 4),
    ("mrdp", False, 12),
    ("mrdp", True, 4),
    ("dp", False, 2),
    ("self-consumption", False, 12),
]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    require_clang()
    folder = tmp_path_factory.mktemp("sanitized")
    compile_c("clang", *SANITIZERS, "-O1", *firmware_sources(), "-o", "firmware", folder=folder)
    return folder / "firmware"


class Pipes:
    """A child's standard input and output, as a port."""

    def __init__(self, child):
        self._child = child

    def write(self, data):
        self._child.stdin.write(data)
        self._child.stdin.flush()

    def read_until(self, end):
        data = b""
        while not data.endswith(end):
            byte = self._child.stdout.read(1)
            assert byte, "The firmware stopped: see its standard error."
            data += byte
        return data


@contextmanager
def started(program):
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        yield Device(Link(Pipes(child)))


def powers_w(rng, count):
    """Powers that switch between zero and the maximum, in runs of random length."""
    return MOST_W * (np.cumsum(rng.random(count) < rng.choice([0.002, 0.5])) % 2.0)


def extreme_case(site, minutes, rng):
    def series_model():
        weights = np.array([*WEIGHTS[rng.integers(len(WEIGHTS))], rng.choice([-0.49, 0.49]), 0])
        return SeriesModel(weights, powers_w(rng, DAY_MIN), np.zeros(WEEK_MIN))

    case = synthetic_case(1)
    period = replace(case.period, load_w=powers_w(rng, minutes), pv_w=powers_w(rng, minutes))
    habit_w = rng.choice([-30_000.0, 30_000.0], WEEK_MIN // 60)
    return replace(
        case,
        site=site,
        period=period,
        model=ForecastModel(series_model(), series_model(), trained_days=1, habit_w=habit_w),
        past_load_w=powers_w(rng, WEEK_MIN + 1),
        past_pv_w=powers_w(rng, WEEK_MIN + 1),
    )


def wild_prices(tables, start_minute, rng):
    prices = np.zeros((), LAYOUTS["prices"])
    prices["tables_crc"], prices["start_minute"] = crc_of(tables), start_minute
    prices["slot_min"], prices["count"] = 5, len(prices["slots"])
    for side in ("buy", "sell"):
        prices["slots"][side] = rng.choice([-(2**31), 0, 2**31 - 2], len(prices["slots"]))
    return seal(prices.tobytes(), CONSTANTS["PRICES_MAGIC"])


def wild_weather(case, rng):
    """A forecast in an extreme unit. It matches the past week's PV, so the core accepts it."""
    past = case.past_pv_w[-WEEK_MIN:].reshape(-1, 30).mean(axis=1)
    values = np.concatenate([past, powers_w(rng, 96)]) * rng.choice([1, 2 / MOST_W])
    minutes = case.period.start_minute - WEEK_MIN + 30 * np.arange(len(values))
    return weather_parts(ForecastRows(minutes, values), case.period.start_minute)


@pytest.mark.parametrize("name", SITES)
def test_nothing_overflows_and_every_command_keeps_the_limits(program, name):
    site, rng = Site().replace(**SITES[name]), np.random.default_rng(list(name.encode()))
    with started(program) as device:
        for controller, exhaustive, minutes in PLANNERS:
            case = extreme_case(site, minutes, rng)
            tables = case.tables(controller, exhaustive=exhaustive)
            loop = ClosedLoop(case, Installation(device, case, tables))
            for done in loop.steps():
                if done == 1:
                    for part in wild_weather(case, rng):
                        device.add_weather(part)
                if done == minutes // 2:
                    device.upload_prices(wild_prices(tables, case.period.start_minute, rng))
            assert_all_within_limits(loop.trace())
            assert not (loop.trace().flags & FLAGS["NO_WEATHER"]).any()
            assert 0 <= np.min(device.forecast()) <= np.max(device.forecast()) <= MOST_W
