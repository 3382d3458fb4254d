"""What the service does with a reserve, and what it says of its own limitations."""

import pytest

from mrdp.live.web.render import render
from mrdp.runtime.write_limiter import CHANGES_A_DAY
from support.live_home import LiveHome


@pytest.mark.parametrize("model", ["fronius-gen24", "victron", "mqtt"])
def test_a_reserve_that_is_set_during_a_run_reaches_the_limits(model, tmp_path):
    with LiveHome(model, tmp_path) as home:
        home.start().run(180)
        for reserve_kwh in (7, 3):
            home.inbox.set_reserve(reserve_kwh)
            home.run(70)
            assert home.service._loop.plant.floor_wh == 1000 * reserve_kwh


def test_it_says_when_the_days_changes_are_spent(tmp_path):
    with LiveHome("sungrow", tmp_path) as home:
        home.start().run(1)
        assert "spent" not in " ".join(home.status.notes)
        home.service._loop.state.record["changes"] += [int(home.timer.utc_s())] * CHANGES_A_DAY
        home.run(300)
        assert "changes for these 24 hours are spent" in " ".join(home.status.notes)


@pytest.mark.parametrize("can_tell", [True, False])
def test_it_warns_if_it_could_not_tell_a_power_cut(can_tell, tmp_path):
    with LiveHome("mqtt", tmp_path) as home:
        home.inverter.tells_grid = can_tell
        home.start().run(10)
        assert ("cannot let go in a power cut" in " ".join(home.status.notes)) != can_tell


def test_the_page_does_not_say_that_an_unreachable_inverter_is_in_its_own_mode(tmp_path):
    with LiveHome("fronius-gen24", tmp_path) as home:
        home.start_charging()
        home.wire.offline = True
        home.run(25)
        page = render(home.status)
    assert page.count("may still be following a command") == 1
    assert "its own way" not in page
    assert "in its own mode" not in page
