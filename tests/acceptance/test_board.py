"""A Pico W's files on real MicroPython for long: the heap stays level, and the flash lasts."""

from contextlib import closing

import numpy as np
import pytest

from support.board_home import BoardFaultInjector, BoardHome
from support.fault_injection import DAY_S
from support.feed_services import FeedServer, fed_keys
from support.integrations import Broker
from support.live_home import settings

BLOCKS, ERASES_A_BLOCK = 212, 100_000


@pytest.fixture
def keys(micropython, tmp_path):
    broker = Broker(tmp_path)
    with closing(FeedServer(0)) as feeds:
        fed = fed_keys(feeds, "energy-charts", "open-meteo")
        yield fed | {"feeds": feeds, "mqtt": {"broker": broker.url}, "idle_ms": 2}
    broker.stop()


@pytest.mark.parametrize(
    ("model", "days"), [("sungrow", 1), ("fronius-gen24", 30), ("sma", 30)], ids=str
)
def test_one_run_through_faults_with_no_growth(model, days, keys, tmp_path, long_run):
    keys |= {"start": "2026-03-05 00:00", "inverter": long_run(model, days == 1)}
    with BoardHome(model, tmp_path, days=days + 1, **keys) as home:
        owners, injector = settings(home.inverter), BoardFaultInjector(home, seed=1)
        injector.endure(days * DAY_S, calm_s=7200 if days > 1 else 1800, kills=False)
        injector.end()
        assert settings(home.inverter) == owners
    _, early, *_, late = (np.median(part) for part in np.array_split(home.heap_used, 6))
    print(
        f"\n{model}: heap {early:.0f}, then {late:.0f}, at most {max(home.heap_used)}; {injector}"
    )
    assert late - early < 1500  # The day's prices and counted writes come and go.
    assert "out of memory" not in " ".join(home.console)
    assert injector.modes["controlling"] > 0.7 * injector.modes.total()


def test_the_flash_lasts_fifteen_years(keys, tmp_path, long_run):
    """littlefs moves a folder after 100 erases, so a short run overrates the busiest block."""
    keys |= {"inverter": long_run("sma", False)}
    with BoardHome("sma", tmp_path, days=11, littlefs=True, **keys) as home:
        home.start().run(10 * DAY_S)
        assert home.service, "\n".join(home.console[-20:])
    a_day = np.frombuffer(home.image.read_bytes()[-4 * BLOCKS :], "<u4") / 10
    print(f"\n{a_day.sum():.0f} erases a day on {np.count_nonzero(a_day > 1)}, {a_day.max():.0f}")
    assert 15 * 365.25 * a_day.max() < ERASES_A_BLOCK
