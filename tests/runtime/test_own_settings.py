"""An owner's standing SunSpec limit is taken over, and comes back however the run ends."""

import pytest

from mrdp.demo import sunspec
from support.live_home import LiveHome


@pytest.mark.parametrize("model", ["fronius-gen24", "sunspec"])
@pytest.mark.parametrize("end", ["stop", "pause", "kill"])
def test_a_standing_limit_comes_back(model, end, tmp_path):
    with LiveHome(model, tmp_path) as home:
        bank, at = home.inverter.bank, home.inverter.storage
        bank[at + sunspec.STOR_CTL_MOD] = 1
        bank[at + sunspec.IN_W_RTE] //= 2
        before = {address: bank[address] for address in home.inverter.writable}
        home.start_charging()
        if end == "pause":
            home.inbox.set_paused(True)
            home.run(10)
        home.stop() if end == "stop" else home.kill()
        home.run(8000)
        if end == "kill":
            home.start(control=False).run(10)
        assert {address: bank[address] for address in before} == before
