"""`build`, `flash` and `status`, with no board attached."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mrdp.spec import LAYOUTS
from mrdp.toolchain.build import build
from mrdp.toolchain.tools import CROSS_COMPILER, QEMU
from support.command_line import CHECKOUT, mrdp
from support.emulator import require_emulator
from support.meter import minute

KEPT = ("--board", "native", "--keep-flash", "kept.bin")


def details(result):
    return dict(re.findall(r"^  (\S.*?)   +(.*)$", result.out, re.MULTILINE))


def test_build_prints_the_sizes_of_the_microbit_image():
    require_emulator()
    result, image = mrdp("build"), build("microbit")
    assert f"Built microbit: {image.path}" in result.out
    assert details(result)["Code"] == f"{image.code_bytes:,} bytes"
    assert details(result)["RAM"].startswith(
        f"{image.static_ram_bytes + image.stack_bytes:,} bytes"
    )


def test_with_no_board_flash_says_so_and_boots_the_emulated_one():
    require_emulator()
    result = mrdp("flash")
    assert "No microbit board is attached" in result.out
    assert details(result)["Board"] == "microbit, emulated"
    assert details(result)["Firmware"].startswith(f"build {build('microbit').build_id:08x}")
    assert details(result)["Site"] == "none: not provisioned"


def test_a_named_port_with_no_board_is_an_error(tmp_path):
    require_emulator()
    result = mrdp("flash", "--port", tmp_path / "absent", status=1)
    assert f"Error: Cannot open the port {tmp_path / 'absent'}" in result.err
    assert "Flashed" not in result.out


def test_status_shows_what_flash_left_on_the_emulated_board():
    require_emulator()
    mrdp("flash", "--data", "home.csv", "--controller", "mrdp", "--keep-flash", "kept.bin")
    shown = details(mrdp("status", "--keep-flash", "kept.bin"))
    assert shown["Site"] == "home, mrdp or dp"
    assert shown["History"] == "4,259 minutes (3.0 days), up to 2013-05-14 22:59 UTC"
    assert shown["Last reset"] == "power"
    assert set(re.findall(r"\d+", shown["Faults"])) == {"0"}


def test_without_a_kept_flash_the_emulated_board_forgets():
    assert "forgets this" in mrdp("flash", "--data", "home.csv", "--board", "native").err
    assert details(mrdp("status", "--board", "native"))["Site"] == "none: not provisioned"


def test_trained_tables_replace_a_boards_own_and_leave_its_history():
    before = details(mrdp("flash", "--data", "home.csv", *KEPT))
    mrdp("train", "--data", shutil.copy("home.csv", "cottage.csv"), "--controller", "dp")
    mrdp("flash", "--tables", "results/train/tables.bin", *KEPT)
    after = details(mrdp("status", *KEPT))
    assert (before["Site"], after["Site"]) == ("home, stochastic", "cottage, mrdp or dp")
    assert after["History"] == before["History"]


@pytest.mark.parametrize(
    ("tariff", "controller", "is_slow"),
    [
        ("export = 0.5", "dp", True),
        ("export = -0.01", "dp", True),
        ("export = 0.05", "dp", False),
        ("export = 0.5", "mrdp", False),
        ("export = 0.5", "stochastic", False),
    ],
)
def test_train_and_flash_say_when_a_step_would_outlast_the_link(tariff, controller, is_slow):
    Path("site.toml").write_text(f"[tariff]\n{tariff}\n")
    site = ("--site", "site.toml", "--controller", controller)
    results = [
        mrdp("train", "--data", "home.csv", *site),
        mrdp("flash", "--tables", "results/train/tables.bin", *KEPT),
        mrdp("flash", "--data", "home.csv", *site, *KEPT),
        mrdp("flash", *site, *KEPT),
    ]
    assert ["gives up after 10 s" in result.err for result in results] == [is_slow] * 4


def test_dp_on_dated_prices_is_warned_of_what_they_may_become():
    site = CHECKOUT / "examples/sites/dynamic.toml"
    assert "can turn non-convex" in mrdp("flash", "--site", site, "--controller", "dp", *KEPT).err


def test_a_site_alone_provisions_a_board_that_has_yet_to_learn():
    Path("cabin.toml").write_text("[battery]\ncapacity_kwh = 5\n")
    result = mrdp("flash", "--site", "cabin.toml", *KEPT)
    assert details(result)["Site"] == "cabin, stochastic"
    assert details(result)["History"].startswith("0 minutes")
    assert "no timezone" in result.err


def test_dated_prices_are_sent_only_while_they_lie_ahead(monkeypatch):
    def flash_at(stamp):
        clock = SimpleNamespace(time=lambda: 60 * minute(stamp))
        monkeypatch.setattr("mrdp.cli.boards.time", clock)
        return mrdp("flash", "--site", CHECKOUT / "examples/sites/dynamic.toml", *KEPT)

    assert details(flash_at("2013-07-09 12:00"))["Dated prices"] == "up to 2013-07-10 22:00 UTC"
    stale = flash_at("2026-01-01 12:00")
    assert "Dated prices" not in details(stale)
    assert "no row for the hours ahead" in stale.err


def test_new_prices_reach_a_running_board_in_a_unit_that_fits_them(monkeypatch):
    """The file now holds a spike, which needs a unit twice that of the tables."""
    now = minute("2013-05-14 23:00")
    monkeypatch.setattr("mrdp.cli.boards.time", SimpleNamespace(time=lambda: 60 * now))
    Path("site.toml").write_text('[tariff]\nprices = "prices.csv"\n')
    rows = ["time,import_price", "2013-05-14 23:00,0.02", "2013-05-15 00:00,0.9"]
    Path("prices.csv").write_text("\n".join(rows))
    before = details(mrdp("flash", "--data", "home.csv", *KEPT))

    after = details(mrdp("prices", "--site", "site.toml", *KEPT))
    assert after["Dated prices"] == "up to 2013-05-16 00:00 UTC"
    assert (after["Site"], after["History"]) == (before["Site"], before["History"])
    terms = [minute("2013-05-16 00:00"), 1, round(3 * 0.9 * 2**15)]
    for words in ([round(0.9 * 2**15)], terms):
        assert np.array(words, "<i4").tobytes() in Path("kept.bin").read_bytes()
    assert (
        "no row for the hours ahead"
        in mrdp("prices", "--site", CHECKOUT / "examples/sites/paper.toml", *KEPT, status=2).err
    )


def test_without_the_cross_tools_native_stands_in_unless_a_board_was_named(monkeypatch, tmp_path):
    build("native")
    (tmp_path / "gcc").symlink_to(shutil.which("gcc"))
    monkeypatch.setenv("PATH", str(tmp_path))
    result = mrdp("flash")
    assert details(result)["Board"] == "native, a host program"
    for words in ("Using --board native", CROSS_COMPILER, QEMU, "apt-get install"):
        assert words in result.err
    assert "apt-get install" in mrdp("flash", "--board", "microbit", status=1).err


def test_a_forecast_reaches_a_running_board_as_it_was_known_then(monkeypatch):
    now = minute("2013-05-14 23:00")
    monkeypatch.setattr("mrdp.cli.boards.time", SimpleNamespace(time=lambda: 60 * now))
    Path("site.toml").write_text('timezone = "Europe/Berlin"\n[pv]\nforecast = "weather.csv"\n')
    rows = [
        "time,irradiance_w_m2,issued",
        *(f"2013-05-15 {h}:00,{700 + h},2013-05-14 18:00" for h in (11, 12, 13)),
        *(f"2013-05-15 {h}:00,{300 + h},2013-05-15 06:00" for h in (11, 12, 13)),
    ]
    Path("weather.csv").write_text("\n".join(rows))
    before = details(mrdp("flash", "--data", "home.csv", *KEPT))

    result = mrdp("weather", "--site", "site.toml", *KEPT)
    assert ("is stored" in result.out, details(result), result.err) == (True, before, "")
    store = Path("kept.bin").read_bytes()
    held = np.frombuffer(store, LAYOUTS["weather"], 1, store.index(b"MRDF"))[0]
    first = (minute("2013-05-15 09:00") - held["start_minute"]) // 30
    assert held["values"][first - 1 : first + 5].tolist() == [65535, 711, 711, 712, 712, 713]

    mrdp("flash", "--site", "site.toml", "--controller", "mrdp", *KEPT)
    assert "Only `stochastic`" in mrdp("weather", "--site", "site.toml", *KEPT).err
    now += 3 * 1440
    store = Path("kept.bin").read_bytes()
    assert "no row for the hours" in mrdp("weather", "--site", "site.toml", *KEPT, status=2).err
    paper = CHECKOUT / "examples/sites/paper.toml"
    assert "has no PV forecast" in mrdp("weather", "--site", paper, *KEPT, status=2).err
    assert Path("kept.bin").read_bytes() == store
