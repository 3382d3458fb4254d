"""What release 25b7e3c left in a state folder must open whole in every later release.

That release made `released/state.tar.gz` in the simulated home, with a Fronius, aWATTar and
Open-Meteo. It watched for half an hour, controlled for an hour with a reserve of 2.5 kWh, and was
killed during a forced charge. `registers.json` has the inverter's settings as the owner had them,
and as the kill left them.
"""

import json
import tarfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.data import load_house
from mrdp.live.integrations.feeds.sources import ForecastSources, PriceSources
from support.feed_services import FeedServer, fed_keys, price
from support.integrations import CLOCK
from support.live_home import LiveHome, settings


@pytest.fixture(scope="module")
def released():
    with tarfile.open(Path(__file__).with_name("released") / "state.tar.gz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


@pytest.fixture
def home(released, tmp_path):
    """It calls no feed, so all prices and weather come from the folder."""
    (tmp_path / "state").mkdir()
    for name, content in released.items():
        (tmp_path / name).write_bytes(content)
    with closing(FeedServer(0)) as feeds:
        keys = fed_keys(feeds, "awattar", "open-meteo")
        record = json.loads(released["state/inverter.json"])
        keys["inverter"] = {"model": record["model"], "address": record["address"]}
        with LiveHome(
            "fronius-gen24", tmp_path / "state", start="2026-01-14 03:30", **keys
        ) as home:
            home.registers = {k: dict(v) for k, v in json.loads(released["registers.json"]).items()}
            home.inverter.bank.update(home.registers["forced"])
            yield home
        assert feeds.calls == []


def start(home, control):
    home.start(control=control, history=None, plans_ahead=True)
    for sources in (PriceSources, ForecastSources):
        for source in sources(home.site, home.folder, home.inbox).sources:
            source.refresh(int(home.timer.utc_s()) - 3600, CLOCK)  # Too soon after the last call
    return home


def test_the_owners_settings_come_back(home):
    assert home.inverter.held
    start(home, control=False).run(5)
    assert settings(home.inverter) == home.registers["owners"]
    assert home.status.stored_writes == 2


@pytest.mark.parametrize(("control", "name"), [(True, "savings"), (False, "savings-watching")])
def test_the_rest_is_taken_up_where_it_was_left(home, released, control, name):
    start(home, control).run(30)
    status, minute = home.status, int(home.timer.utc_s()) // 60
    assert list(vars(status.total).values()) == json.loads(released[f"state/{name}.json"])["total"]
    assert status.reserve_kwh == 2.5
    assert status.prices[0] == pytest.approx((price(60 * minute, 3600) + 0.15) * 1.19)
    assert home.service._planner.provisioner.site.pv.forecast is not None
    assert np.isfinite(home.service._history.series().load_w).sum() >= 2 * DAY_MIN + 88
    assert not [path for path in home.folder.iterdir() if "unread" in path.name]


def test_the_log_goes_on(home, released):
    start(home, control=True).run(600)
    assert home.status.mode == "controlling"
    home.stop()
    assert (home.folder / "log.csv").read_bytes().startswith(released["state/log.csv"])
    assert len(load_house(home.folder / "log.csv", None)) == 99
