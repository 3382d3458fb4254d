"""What release 25b7e3c left on a board must open whole in every later release.

`released/files.tar.gz` has that release's `state/` and `site/` folders, without secrets. Its
program ran in the simulated home with a Fronius, aWATTar, Open-Meteo and MQTT. It was killed at
04:58 UTC during a forced charge, just after it had stored the owner's pause. `registers.json` has
the inverter's settings as the owner had them, and as the kill left them.
"""

import json
import re
import tarfile
from pathlib import Path

import numpy as np
import pytest

from mrdp.clock import WEEK_MIN
from mrdp.spec import LAYOUTS
from support.board_home import BoardHome, held_prices
from support.feed_services import at, fed_keys, price
from support.integrations import Broker
from support.live_home import settings

WEATHER_CALLED_S = at("2026-01-14T04:01Z")


@pytest.fixture(scope="module")
def released():
    with tarfile.open(Path(__file__).with_name("released") / "files.tar.gz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


@pytest.fixture
def home(feeds, tmp_path):
    broker = Broker(tmp_path)
    keys = fed_keys(feeds, "awattar", "open-meteo")
    keys["mqtt"] = {"broker": broker.url, "allow_commands": True}
    with BoardHome(
        "fronius-gen24", tmp_path, feeds=feeds, start="2026-01-14 05:59", **keys
    ) as home:
        yield home.install(seeded=False)
    broker.stop()


def use_released_site(home, released):
    """Only the addresses change, as the test's servers listen on other ports each time."""
    path = home.root / "site/settings.json"
    todays, old = json.loads(path.read_bytes()), json.loads(released["site/settings.json"])
    for name in (name for name in released if name.startswith("site/")):
        content = re.sub(rb"http://127\.0\.0\.1:\d+", home.feeds.url.encode(), released[name])
        (home.root / name).write_bytes(content)
    old["time_server"][1], old["address"]["port"] = home.time_server.port, home.server.port
    old["broker"]["port"] = todays["broker"]["port"]
    path.write_bytes(json.dumps(old, ensure_ascii=False).encode())


@pytest.mark.parametrize("site", ["flashed again", "released"])
def test_a_released_boards_files_open_whole(site, home, released, feeds):
    (home.root / "state").mkdir()
    for name in (name for name in released if name.startswith("state/")):
        (home.root / name).write_bytes(released[name])
    if site == "released":
        use_released_site(home, released)
    registers = {key: dict(pairs) for key, pairs in json.loads(released["registers.json"]).items()}
    for address, word in registers["forced"].items():
        home.inverter.write(1, 16, address, [word])
    assert settings(home.inverter) == registers["forced"] != registers["owners"]

    home.start().run(60)
    assert settings(home.inverter) == registers["owners"]
    home.run(240)
    assert (home.status.mode, home.problems) == ("paused", "")
    home.stop()

    # The call times: prices are not due, and the weather is due an hour after its last call.
    [(called_s, path)] = feeds.calls
    assert path.startswith("/v1/forecast")
    assert 3600 <= called_s - WEATHER_CALLED_S < 3720

    info = home.info()
    assert (info.fault, info.controller["history_min"]) == (None, WEEK_MIN)

    billed = (home.root / "state/billed.bin").read_bytes()
    start, prices, until = held_prices(billed, info.controller["price_bits"])
    assert (start, until) == (at("2026-01-14T05:00Z") // 60, at("2026-01-14T23:00Z") // 60)
    wholesale = np.array([price(60 * minute, 3600) for minute in range(start, until)])
    assert prices[: until - start, 0] == pytest.approx((wholesale + 0.15) * 1.19, abs=1e-4)

    # The new forecast starts at 05:00, so the hour before it can only come from the old file.
    weather = np.frombuffer((home.root / "state/forecast.bin").read_bytes(), LAYOUTS["weather"])[0]
    assert weather["values"][(WEATHER_CALLED_S // 60 - int(weather["start_minute"])) // 30] == 0
