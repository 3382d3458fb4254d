"""A start after a crash restores the inverter first, whatever else is wrong."""

import json
from pathlib import Path
from unittest.mock import patch

import pytest
from filelock import FileLock

from mrdp.demo import Server
from mrdp.live.service import Service
from support.command_line import mrdp
from support.live_command import SITE
from support.live_home import Killed, settings

SITE_FILE = Path("home.toml")


def crash(open_home, model="sunspec", keys=""):
    """Kills a run during a forced charge, which this inverter would keep up for two hours."""
    home = open_home(model, f"poll_s = 15\n{keys}")
    home.owners = settings(home.inverter)
    with patch.object(Service, "close", Service.abandon), pytest.raises(Killed):
        home.live(6, "--control", "--data", "home.csv", last=die)
    assert home.inverter.flows.battery_w < -500
    return home


def die():
    raise Killed


def edit_site(old, new):
    SITE_FILE.write_text(SITE_FILE.read_text().replace(old, new))


def empty_price_file():
    Path("prices.csv").write_text("")
    edit_site("page.enabled", 'tariff.prices = "prices.csv"\npage.enabled')


REFUSED_STARTS = {
    "an empty price file": (empty_price_file, ()),
    "a missing export": (lambda: None, ("--data", "gone.csv")),
    "a site that is no TOML": (lambda: edit_site("[inverter]", "[inverter"), ()),
    "a mistyped key": (lambda: edit_site("capacity_kwh", "capacity"), ()),
    "a missing site": (SITE_FILE.unlink, ()),
    "no tariff": (lambda: edit_site("tariff.import", "# "), ("--control",)),
    "a house with no export": (lambda: None, ("--house", "1")),
    "a board with no port": (lambda: None, ("--board", "f405")),
}


@pytest.mark.parametrize(("spoil", "options"), REFUSED_STARTS.values(), ids=REFUSED_STARTS)
def test_a_start_that_is_refused_still_restores(open_home, spoil, options):
    home = crash(open_home)
    spoil()
    assert "settings are back" in home.live(0, *options, status=2).err
    assert settings(home.inverter) == home.owners


def test_so_does_one_that_is_refused_for_its_page(open_home):
    home = crash(open_home)
    edit_site("page.enabled = false", f"page.port = {home.server.port}")
    assert str(home.server.port) in home.live(0, status=2).err
    assert settings(home.inverter) == home.owners


def test_so_does_one_with_a_read_only_state_folder(open_home, monkeypatch):
    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    home = crash(open_home)
    monkeypatch.setattr(FileLock, "acquire", refuse)
    monkeypatch.setattr("mrdp.live.storage.folder.write_whole", refuse)
    assert "Read-only file system" in home.live(0, status=2).err
    assert settings(home.inverter) == home.owners


def test_a_released_record_is_restored_by_the_sites_inverter_alone(open_home):
    home = crash(open_home)
    record = json.loads(Path("state/inverter.json").read_text())
    del record["site"]
    Path("state/inverter.json").write_text(json.dumps(record))
    edit_site("capacity_kwh", "capacity")
    home.live(0, status=2)
    assert settings(home.inverter) == home.owners


def test_a_refusal_says_if_the_inverter_could_not_be_restored(open_home):
    home = crash(open_home)
    home.server.wire.offline = True
    assert "may still be following" in home.live(1, "--data", "gone.csv", status=2).err


@pytest.mark.parametrize("name", ["wishes.json", "savings-watching.json", "export.npz"])
@pytest.mark.parametrize("content", [b"", b'{"total": "\xff'])
def test_a_damaged_file_is_set_aside_and_stops_nothing(open_home, name, content):
    home = crash(open_home)
    Path("state", name).write_bytes(content)
    kept = name.replace(".", "-unread.")
    assert f"kept as {kept}" in home.live(1).out
    assert Path("state", kept).read_bytes() == content
    assert settings(home.inverter) == home.owners


def test_a_watching_start_restores_nothing_at_a_new_address(open_home):
    home = crash(open_home)
    home.server.wire.offline = True
    with Server(home.inverter) as moved:
        edit_site(f":{home.server.port}", f":{moved.port}")
        assert "start once with --control" in home.live(1, status=2).err
        assert home.inverter.held
        home.live(1, "--control")
    assert not home.inverter.held


@pytest.mark.parametrize("model", ["sunspec", "sma"])
def test_the_inverter_of_the_last_run_is_restored_though_the_site_names_another(open_home, model):
    home = crash(open_home)
    other = open_home(model)
    home.server.wire.lose_replies = 2
    assert "settings are back" in other.live(1).out
    assert (settings(home.inverter), other.inverter.writes) == (home.owners, 0)


def test_its_record_is_kept_while_it_answers_but_is_not_restored(open_home):
    home = crash(open_home)
    other = open_home("sunspec")
    home.inverter.faults.drops_writes = True
    assert "has not taken its own settings back" in other.live(1, "--control", status=1).err
    assert other.inverter.writes == 0
    home.inverter.faults.drops_writes = False
    other.live(0)
    assert settings(home.inverter) == home.owners


def test_a_device_of_another_make_at_the_old_address_is_not_written_to(open_home):
    home = crash(open_home, "victron", "allow_lasting_writes = true")
    other = open_home("sma")
    home.server.wire.inverter = other.inverter
    assert "Start once with that model" in other.live(1, status=2).err
    assert other.inverter.writes == 0


def test_a_stop_that_cannot_restore_says_only_what_is_known(open_home):
    home = open_home("victron", "allow_lasting_writes = true")

    def cut():
        home.server.wire.offline = True

    result = home.live(3, "--control", last=cut, status=1)
    assert "next start restores" in result.err
    assert "may still be following" in result.out
    assert "left to its own mode" not in result.out
    assert home.inverter.held
    home.server.wire.offline = False
    assert "settings are back" in home.live(0).out
    assert not home.inverter.held


@pytest.mark.parametrize("control", [(), ("--control",)])
def test_a_charge_with_no_record_is_named_and_not_kept_alive(open_home, control):
    home = crash(open_home, "fronius-gen24")
    Path("state/inverter.json").unlink()
    held = []
    out = home.live(2.1, *control, last=lambda: held.append(home.inverter.held)).out
    assert "no record of" in out
    assert held == [False]


def test_a_second_controller_of_one_inverter_refuses(open_home):
    home, results = open_home("fronius-gen24"), []
    owners = settings(home.inverter)
    Path("other.toml").write_text(SITE_FILE.read_text().replace("127.0.0.1", "localhost"))

    def start_another():
        other = "live", "--site", "other.toml", "--state", "other", "--control"
        results.append(mrdp(*other, status=2).err)

    home.live(3, "--control", last=start_another)
    assert "Another `mrdp live --control`" in results[0]
    assert settings(home.inverter) == owners
    assert "Controlling" in home.live(1, "--control").out


@pytest.mark.parametrize(("line", "words"), [("battery", "capacity_kwh"), ("tariff", "[tariff]")])
def test_control_needs_a_stated_battery_and_tariff(open_home, line, words):
    home = open_home("sma")
    edit_site(next(each for each in SITE.splitlines() if each.startswith(line)), "")
    assert words in home.live(0, "--control", status=2).err
    assert home.inverter.writes == 0
    assert "Watching" in home.live(0).out
