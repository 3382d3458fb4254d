"""`build`, `flash` and `status`, with the real mpremote and a stand-in for a board's console."""

import json
import os
import shutil
import subprocess
import tomllib
import tty
from dataclasses import fields
from functools import partial
from itertools import product
from pathlib import Path

import pytest

import mrdp.toolchain.bundle.assemble
from mrdp.errors import DeviceError
from mrdp.site import Site
from mrdp.toolchain.boards import MICROPYTHON_BOARDS
from mrdp.toolchain.build_cache import write_files
from mrdp.toolchain.bundle import install as remote
from mrdp.toolchain.bundle import site_files
from mrdp.toolchain.bundle.assemble import compile_program, digest_of
from mrdp.toolchain.micropython import UNIX_BOARD
from mrdp.toolchain.micropython.boards import BOARDS
from support.board_home import PICO_W_HEAP_BYTES
from support.command_line import CHECKOUT, write_home
from support.command_line import mrdp as run
from support.integrations import until
from support.micropython import output_of, require_native_modules, require_toolchain

SITE = """timezone = "Europe/Berlin"
inverter = { model = "fronius-gen24", address = "tcp://127.0.0.1" }
board.wifi_name = "Home"
"""
PICO = ("--board", "pico-w", "--site", "home.toml")
FEED = 'tariff.feed = { name = "awattar", country = "de" }\n'
FULLEST_SITE = """timezone = "Europe/London"
inverter = { model = "victron-3p", address = "tcp://127.0.0.1" }
board.wifi_name = "Home"
mqtt = { broker = "127.0.0.1", allow_commands = true }
pv.feed = { name = "open-meteo", latitude = 52, longitude = 0 }
[tariff.feed]
name = "octopus"
product = "AGILE-24-10-01"
export_product = "AGILE-OUTGOING-19-05-13"
region = "C"
"""


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch, micropython):
    require_toolchain("arm-none-eabi-gcc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MRDP_WIFI_PASSWORD", "wifi-secret")
    Path("home.toml").write_text(SITE)


@pytest.fixture
def port(micropython):
    """Of a board whose files are in the folder `board`."""
    require_native_modules(micropython)
    Path("board").mkdir()
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    heap = f"heapsize={PICO_W_HEAP_BYTES * micropython.bits // 32}"
    command = [micropython.path, "-X", heap, CHECKOUT / "tests/support/raw_repl.py"]
    with subprocess.Popen(command, cwd="board", stdin=ours, stdout=ours) as board:
        yield os.ttyname(theirs)
        board.kill()
    os.close(ours)
    os.close(theirs)


def pico(**changes):
    """What a new one reports."""
    facts = dict.fromkeys(field.name for field in fields(remote.BoardInfo))
    facts |= {"mpy": 6 | 3 << 8 | 4 << 10, "machine": "RP2040", "has_wifi": True}
    facts |= {"digests": {"main.py": None}, "room_blocks": 210, "heap_bytes": 190_000}
    return remote.BoardInfo(**facts | changes)


def test_build_writes_a_boards_files_and_no_secret(monkeypatch):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", "token-secret")
    Path("home.toml").write_text(SITE + 'tariff.feed.name = "tibber"')
    result = run("build", *PICO, "--out", "out")
    files = {p.relative_to("out").as_posix(): p.read_bytes() for p in Path("out").rglob("*.*")}
    assert {"main.py", "mrdp_core.mpy", "mrdp_loop.mpy", "site/roots.bin"} < set(files)
    assert b"-secret" not in b"".join(files.values()) + (result.out + result.err).encode()
    assert json.loads(files["site/settings.json"])["control"] is False
    run("build", "--board", "pico-w", "--out", "out")
    assert not list(Path("out/site").iterdir())
    Path("out/identity.json").unlink()
    assert "main.py of its own" in run("build", *PICO, "--out", "out", status=2).err


def test_the_fullest_site_fits_an_empty_pico_w_with_room_to_grow(monkeypatch):
    """An empty one has 210 free blocks. Victron's profile is the largest."""
    Path("home.toml").write_text(FULLEST_SITE)
    flashed = []
    monkeypatch.setattr(remote, "query_board", lambda _: pico(room_blocks=210 - 8))
    monkeypatch.setattr(remote, "_mpremote", lambda *_: "")
    monkeypatch.setattr(remote, "_copy", lambda bundle, *_: flashed.extend(bundle.files) or pico())
    run("flash", *PICO, "--port", "a", "--data", write_home(Path("home.csv")))
    largest = ("export-prices.json", "forecast.json", "discovery.txt", "roots.bin", "week.bin")
    assert {f"site/{name}" for name in largest} < set(flashed)


def test_flash_removes_the_folders_that_it_empties_and_no_other(micropython, monkeypatch):
    require_native_modules(micropython)
    monkeypatch.setattr(mrdp.toolchain.bundle.assemble, "_arch", lambda _: micropython.arch)
    monkeypatch.setattr(remote, "_mpremote", FailingMpremote(micropython, None))
    earlier = ["main.py", "mrdp/home/feeds/a.mpy", "mrdp_board/feeds/b.mpy", "shared/c.mpy"]
    identity = {"product": "mrdp", "files": dict.fromkeys(earlier, digest_of(b"old"))}
    write_files(Path("board"), dict.fromkeys([*earlier, "shared/own.py"], b"old"))
    Path("board/identity.json").write_text(json.dumps(identity))
    Path("board/own").mkdir()
    run("flash", *PICO, "--port", "a")
    folders = {path.name for path in Path("board").rglob("*") if path.is_dir()}
    assert folders == {"mrdp_board", "site", "shared", "own"}
    assert [path.name for path in Path("board/shared").iterdir()] == ["own.py"]


def test_a_micropython_that_cannot_load_the_module_says_what_it_needs(micropython):
    run("build", "--board", "pico-w", "--out", "out")
    said = output_of(micropython, "main.py", cwd="out")
    assert "needs stock MicroPython 1.23 or later for the Raspberry Pi Pico W" in said


def test_with_no_home_it_says_how_to_give_one(micropython):
    require_native_modules(micropython)
    run("build", "--board", "micropython", "--out", "out")
    assert "has no home to run" in output_of(micropython, "main.py", cwd="out")


def test_flash_keeps_what_the_board_had_and_reads_the_identity_back(port, micropython, monkeypatch):
    monkeypatch.setattr(mrdp.toolchain.bundle.assemble, "_arch", lambda _: micropython.arch)
    Path("board/main.py").write_text("mine")
    first = run("flash", *PICO, "--port", port, "--data", write_home(Path("home.csv")))
    assert "kept as main.py.own" in first.err
    assert "home: it only watches" in first.out
    assert json.loads(Path("board/site/secrets.json").read_text()) == {"wifi": "wifi-secret"}
    assert Path("board/site/week.bin").exists()

    Path("board/state").mkdir()
    seed = """import mrdp_core
from mrdp_board.history import History
history = History("state/history.bin")
mrdp_core.Controller(open("site/tables.bin", "rb"), history).seed([(1, 2)] * 2880, 30_000_000)
history.save()"""
    write_files(Path("seeding"), compile_program(seed))
    seed = f"import sys\nsys.path.insert(0, '../seeding')\n{seed}"
    output_of(micropython, "-c", seed, cwd="board")
    Path("home.toml").write_text(SITE + "battery.capacity_kwh = 10\ntariff.import = 0.3")
    second = run("flash", *PICO, "--port", port, "--control")
    assert "home: it drives the battery" in second.out
    assert "2,880 minutes (2.0 days), up to 2027-01-15 08:00 UTC" in second.out
    assert not Path("board/site/week.bin").exists()
    assert Path("board/main.py.own").read_text() == "mine"
    assert "-secret" not in first.out + first.err + second.out + second.err

    Path("board/state/fault.txt").write_text("Traceback\n  MemoryError")
    assert "Traceback MemoryError" in run("status", "--board", "pico-w", "--port", port).out
    until(lambda: Path("resets").read_text().count("reset") == 3)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"room_blocks": 100}, "The board's flash lacks"),
        ({"inverter": "{"}, "mpremote connect a rm state/inverter.json"),
        ({"inverter": '{"holds": true, "model": "Other"}'}, "Let the board reach it first"),
        ({"inverter": '{"holds": true, "address": "tcp://old"}'}, "flash with --control first"),
    ],
)
def test_flash_leaves_running_a_board_on_which_the_new_files_could_only_restart(
    change, advice, monkeypatch
):
    asked = []
    monkeypatch.setattr(remote, "query_board", lambda _: pico(**change))
    monkeypatch.setattr(remote, "_mpremote", lambda _, words, *__: asked.append(words))
    assert advice in " ".join(run("flash", *PICO, "--port", "a", status=1).err.split())
    assert asked == [["reset"]]


class FailingMpremote:
    """Carries commands out on the folder `board`, and fails the one at `index`, or all from it on.

    With `is_done`, that command takes effect before it fails.
    """

    def __init__(self, micropython, inverter):
        self.micropython, self.inverter = micropython, inverter
        self.index, self.is_done, self.stays_down = -1, False, False
        self.count, self.is_running = 0, True

    def __call__(self, _port, words, _limit_s, folder=None):
        self.count += 1
        fails = self.count - 1 == self.index or (self.stays_down and self.count > self.index >= 0)
        printed = ""
        if not fails or (self.is_done and self.count - 1 == self.index):
            printed = self.carry_out(words, folder)
        if fails:
            raise DeviceError("It failed.")
        return printed

    def carry_out(self, words, folder):
        self.is_running = words == ["reset"] and Path("board/main.py").exists()
        if words[0] == "cp":
            for name in words[2:-1]:
                is_folder = (folder / name).is_dir()
                copy = partial(shutil.copytree, dirs_exist_ok=True) if is_folder else shutil.copy
                copy(folder / name, Path("board", name))
        elif words[0] in ("exec", "run"):
            script = words[1] if words[0] == "exec" else Path(words[1]).read_text()
            printed = output_of(self.micropython, "-c", script, cwd="board")
            facts = {"has_wifi": True, "inverter": self.inverter}
            return printed and json.dumps(json.loads(printed) | facts)
        return ""


@pytest.mark.parametrize("inverter", [None, '{"holds": true}'])
def test_whichever_step_of_a_flash_fails_the_message_is_true(inverter, micropython, monkeypatch):
    require_native_modules(micropython)
    monkeypatch.setattr(mrdp.toolchain.bundle.assemble, "_arch", lambda _: micropython.arch)
    site = site_files.prepare(
        Site().replace(**tomllib.loads(SITE)), "home", "pico-w", False, None, 30_000_000
    )
    bundle = mrdp.toolchain.bundle.assemble.assemble("pico-w", site)
    Path("board").mkdir()
    monkeypatch.setattr(remote, "_mpremote", working := FailingMpremote(micropython, inverter))
    remote.install(bundle, b"{}", "port")
    claims = set()
    for index, is_done, stays_down in product(range(working.count), (False, True), (False, True)):
        bundle.write(Path("board"))
        monkeypatch.setattr(remote, "_mpremote", board := FailingMpremote(micropython, inverter))
        board.index, board.is_done, board.stays_down = index, is_done, stays_down
        with pytest.raises(DeviceError, match="It failed") as caught:
            remote.install(bundle, b"{}", "port")
        said, would_start = str(caught.value), Path("board/main.py").exists()
        truths = {
            "The board runs no home": not would_start,
            "has been restarted": board.is_running,
            "plug it in again to start": would_start,
            "may run no home": True,
        }
        [claim] = [claim for claim in truths if claim in said]
        assert truths[claim], (index, is_done, said)
        warns = "may still be following" in said
        assert warns == bool(inverter and index and claim != "has been restarted"), said
        claims.add(claim)
    assert len(claims) == 4


def test_a_program_that_cannot_start_is_not_left_to_run(micropython, monkeypatch):
    require_native_modules(micropython)
    monkeypatch.setattr(mrdp.toolchain.bundle.assemble, "_arch", lambda _: micropython.arch)
    monkeypatch.setattr(site_files, "build_tables", lambda *_, **__: bytes(100))
    monkeypatch.setattr(remote, "_mpremote", FailingMpremote(micropython, None))
    Path("board").mkdir()
    said = " ".join(run("flash", *PICO, "--port", "a", status=1).err.split())
    assert "cannot start the controller" in said
    assert "The board runs no home" in said
    assert not Path("board/main.py").exists()


@pytest.mark.parametrize(("heap_bytes", "warns"), [(190_000, True), (440_000, False)])
def test_flash_warns_of_a_heap_that_a_secure_call_may_exceed(heap_bytes, warns, monkeypatch):
    Path("home.toml").write_text(SITE + FEED + "tariff.market = {tax = 0}")
    monkeypatch.setattr(remote, "install", lambda *_: [pico(heap_bytes=heap_bytes)] * 2)
    assert ("190 KB of heap" in run("flash", *PICO, "--port", "a").err) == warns


def test_flash_leaves_alone_a_board_that_cannot_load_the_module(port):
    assert "the module for the Raspberry Pi Pico W is armv6m" in (
        run("flash", *PICO, "--port", port, status=1).err
    )
    assert not list(Path("board").iterdir())


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (SITE.replace('board.wifi_name = "Home"', ""), 'as in wifi_name = "Home"'),
        (SITE + 'board.wifi_password = "wifi-secret"', "MRDP_WIFI_PASSWORD"),
        (SITE + 'board.wifi_country = "Germany"', "two letters"),
        (SITE + 'board.time_server = "ntp://x"', '"pool.ntp.org"'),
        (SITE + "board.led_pin = 25", "not free on a pico-w"),
        (SITE.replace("tcp://127.0.0.1", "/dev/ttyUSB0") + "board.tx_pin = 4", "not a UART's"),
        (SITE.replace("tcp://127.0.0.1", "/dev/ttyUSB0") + "board.led_pin = 2", "one pin twice"),
        (SITE + 'mqtt.broker = "mqtts://127.0.0.1"', "Give an mqtt:// address"),
        (SITE + 'mqtt.broker = "127.0.0.1"\npv.feed.topic = "a"', "cannot take a topic"),
        (SITE + 'tariff.prices = "prices.csv"', "Name a service under [tariff.feed]"),
        (SITE + FEED + 'tariff.market = {tax = 0}\nboard.ca_file = "home.toml"', "no readable PEM"),
        (
            SITE + FEED + 'tariff.market.import_fee = [{to = "06:10", price = 0}, {price = 0.1}]',
            "quarters of an hour",
        ),
        ('timezone = "UTC"\ninverter.model = "mqtt"\nmqtt.broker = "127.0.0.1"', "by Modbus alone"),
    ],
    ids=lambda value: value if "timezone" not in value else "",
)
def test_a_site_that_a_board_cannot_run_is_refused_with_the_way_out(text, advice):
    Path("prices.csv").write_text("time,import\n2026-01-01 00:00,0.2\n2026-01-01 01:00,0.3\n")
    Path("home.toml").write_text(text)
    said = run("build", *PICO, status=2).err
    assert advice in said
    assert "-secret" not in said


@pytest.mark.parametrize(
    ("words", "advice", "status"),
    [
        ("flash --board pico-w", "with --site FILE", 2),
        ("flash --board pico-w --site home.toml --controller dp", "Leave out --controller", 2),
        ("flash --board micropython --site home.toml", "build --board micropython", 2),
        ("flash --board pico-w --site home.toml --port absent", "failed to access absent", 1),
        ("flash --board native --control", "is for a MicroPython board", 2),
        ("build --board native --out out", "such as --board pico-w", 2),
        ("build --board pico-w --control", "Give its --site", 2),
        ("hil --board pico-w", "is for `build`, `flash` and `status`", 2),
    ],
)
def test_options_that_do_not_fit_the_board_are_refused(words, advice, status):
    assert advice in run(*words.split(), status=status).err


def test_flash_needs_the_wifis_password(monkeypatch):
    monkeypatch.delenv("MRDP_WIFI_PASSWORD")
    assert "MRDP_WIFI_PASSWORD" in run("flash", *PICO, "--port", "absent", status=2).err


def test_the_options_know_every_board():
    assert (*BOARDS, UNIX_BOARD) == MICROPYTHON_BOARDS
