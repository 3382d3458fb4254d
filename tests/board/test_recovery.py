"""A start after a crash restores the inverter first. Damaged files or a full flash do no harm."""

import re

import pytest

from mrdp.clock import WEEK_MIN
from support.board_home import BoardHome
from support.feed_services import fed_keys
from support.integrations import Broker
from support.live_home import settings

pytestmark = pytest.mark.usefixtures("micropython")


def damage(name):
    return lambda home: (home.root / name).write_bytes(b"?")


def shrink_heap(home):
    home.heap_bytes = 90 * 1024


def silence_time_server(home):
    home.time_server.corrupt = lambda _: None


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (damage("site/tables.bin"), "ValueError"),
        (damage("mrdp_core.mpy"), "ValueError"),
        (damage("mrdp_planner.mpy"), "ValueError"),
        (shrink_heap, "MemoryError"),
        (silence_time_server, None),
    ],
    ids=["tables", "module", "program", "memory", "time"],
)
def test_a_start_that_fails_restores_the_inverter_first(spoil, fault, tmp_path):
    with BoardHome("sunspec", tmp_path) as home:
        owners = settings(home.inverter)
        home.start_charging().kill()
        spoil(home)
        home.start().run(10)
        assert (settings(home.inverter), home.inverter.held) == (owners, False)
        assert "The inverter's settings are back" in " ".join(home.console)
    if fault:
        assert fault in (home.root / "state/fault.txt").read_text()


def test_a_wired_inverter_is_restored_with_no_wifi_and_no_secrets(tmp_path):
    with BoardHome("sunspec", tmp_path, framing="rtu") as home:
        owners = settings(home.inverter)
        home.start_charging().kill()
        damage("site/secrets.json")(home)
        home.is_wifi_on = False
        home.start().run(10)
        assert settings(home.inverter) == owners


def test_a_start_that_seeds_has_restored_the_inverter_by_then(tmp_path):
    with BoardHome("sunspec", tmp_path) as home:
        owners = settings(home.inverter)
        home.start_charging().kill()
        (home.root / "state/history.bin").unlink()
        home.install().start().run_until(lambda: settings(home.inverter) == owners, 10)
        assert (home.root / "site/week.bin").exists()
        home.run_until(lambda: not (home.root / "site/week.bin").exists(), 60)


@pytest.mark.parametrize("content", [b"\xff[1", b'[0, 0, ["a", "b", "c"]]', None])
def test_damaged_files_are_set_aside_with_a_note(content, feeds, tmp_path):
    """With no content, a folder stands for a file that cannot be read."""
    broker = Broker(tmp_path)
    keys = fed_keys(feeds, "awattar", "open-meteo") | {"inverter": {"poll_s": 30}}
    keys["mqtt"] = {"broker": broker.url, "allow_commands": True}
    names = ["history.bin", "sunshine.bin", "paused.json", "prices.bin", "forecast.bin"]
    paths = [f"state/{name}" for name in [*names, "prices.json"]] + ["site/week.bin"]
    try:
        with BoardHome("kostal", tmp_path, feeds=feeds, **keys) as home:
            home.start().run(240)
            home.kill()
            for path in (home.root / each for each in paths):
                path.unlink(missing_ok=True)
                path.mkdir() if content is None else path.write_bytes(content)
            home.start().run(1200)
            assert (home.restarts, home.status.mode, len(feeds.calls)) == (0, "paused", 4)
            assert home.problems == ""
            home.stop()
    finally:
        broker.stop()
    for path in paths:
        assert f"{path} cannot be read" in " ".join(home.console)
    assert set(home.info().set_aside) == {f"{path}.unread" for path in paths}


@pytest.mark.parametrize("free_blocks", [0, 9])
def test_on_a_full_flash_it_controls_without_saving_and_says_so(free_blocks, feeds, tmp_path):
    """Five hours are more than the samples that it can hold in RAM."""
    keys = fed_keys(feeds, "energy-charts", "open-meteo") | {"inverter": {"poll_s": 30}}
    with BoardHome("kostal", tmp_path, littlefs=True, feeds=feeds, idle_ms=2, **keys) as home:
        home.start().run(300)
        home.stop()
        home.fill_flash(free_blocks).start()
        home.run_until(lambda: "flash is full" in home.problems, 3 * 3600)
        home.run(5 * 3600)
        assert (home.restarts, home.status.mode) == (0, "controlling")
        assert "flash is full" in home.problems
        # The history leaves the last blocks to the feeds.
        assert not (free_blocks and " came from " in home.problems)
        home.stop()
    assert not re.search("Traceback|broke off", " ".join(home.console))
    assert home.info().controller["history_min"] == WEEK_MIN


def test_with_no_room_for_a_first_history_it_lets_go_and_does_not_restart(tmp_path):
    with BoardHome("kostal", tmp_path, littlefs=True, inverter={"poll_s": 30}) as home:
        home.install().fill_flash(4).start()
        home.run_until(lambda: "no room for the history" in home.problems, 5 * 3600)
        assert (home.restarts, home.status.mode) == (0, "let go")
        assert "flash is full" in home.problems


def test_it_takes_no_control_unless_it_can_save_the_owners_settings(tmp_path):
    with BoardHome("fronius-gen24", tmp_path) as home:
        (home.install().root / "state/inverter.json.new").mkdir(parents=True)
        home.start().run(300)
        assert (home.restarts, home.inverter.writes) == (0, 0)
        assert "settings cannot be saved" in home.problems
