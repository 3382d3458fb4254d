"""Under a demand charge, the month's peak survives whatever restarts or reseeds the controller."""

import json
import subprocess
from contextlib import closing

import pytest

from mrdp.clock import DAY_MIN
from mrdp.device.connect import connect
from mrdp.device.core import Core
from mrdp.device.link import Reply
from mrdp.live.planner.serial_target import SerialTarget
from mrdp.spec import ENUMS
from support.board_home import BoardHome
from support.live_home import LiveHome

# The charge is so high that only a peak that has been paid for raises the limit far.
TARIFF = {"demand": {"price_per_kw": 1000}}
BASE_W, SPIKE_W, MARGIN_W = 300, 12_000, 200
START = "2026-01-14 12:10"
RELEASED_HEADER = "time,load_w,pv_w,battery_w,soc_percent,held_back_w,band_low_w,band_high_w,mode\n"


def home_with_spike(folder, kind=LiveHome, start=START, **keys):
    """From its 5th minute to its 35th, the home draws far more than the battery can give."""
    home = kind("kostal", folder, start=start, powers_w=(BASE_W, 0), tariff=TARIFF, **keys)
    home.period.load_w[5:35] = SPIKE_W
    return home


def limit_after(home, duration_s, **options):
    """Starts the service on a new controller, and returns its import limit after that long."""
    core = Core()
    home.start(target=core, **options).run(duration_s)
    return core.peak_w()[0]


def paid_limit(home, **options):
    limit_w = limit_after(home, 40 * 60, **options)
    assert limit_w > 7000
    return pytest.approx(limit_w, abs=100)


def write_released_log(folder, hour, imports_w):
    """A log as release 25b7e3c wrote it. The battery gives 500 W, and PV is curtailed to 100 W."""
    rows = [
        f"{hour}:{minute:02}:00+00:00,{import_w + 600},400,500,50.0,300,0,500,controlling\n"
        for minute, import_w in enumerate(imports_w)
    ]
    (folder / "log.csv").write_text(RELEASED_HEADER + "".join(rows))


@pytest.mark.parametrize(
    ("ending", "off_min"), [("stop", 0), ("kill", 0), ("kill", 300), ("stop", 3 * DAY_MIN)]
)
def test_the_peak_is_kept_over_a_restart(tmp_path, ending, off_min):
    with home_with_spike(tmp_path, days=1 + off_min // DAY_MIN) as home:
        paid = paid_limit(home)
        getattr(home, ending)()
        home.run(60 * off_min)
        assert limit_after(home, 1) == paid


def test_a_restart_within_the_highest_window_keeps_its_imports_so_far(tmp_path):
    with home_with_spike(tmp_path) as home:
        home.period.load_w[20:] = BASE_W
        home.start(target=(core := Core())).run(12 * 60 + 1)
        before_w = core.peak_w()[1]
        home.kill()
        core = Core()
        home.start(target=core).run(60)
        assert core.peak_w()[1] > before_w > 3000


def test_the_peak_is_kept_with_new_tables(tmp_path):
    with home_with_spike(tmp_path) as home:
        paid = paid_limit(home)
        home.stop()
        core = Core()
        home.start(target=core).run(60)
        tables = core._in_use["mrdp_set_tables"]
        home.inbox.set_reserve(1.0)
        home.run(120)
        assert core._in_use["mrdp_set_tables"] is not tables
        assert core.peak_w()[0] == paid


def test_imports_count_while_mrdp_is_paused(tmp_path):
    """The real battery gives nothing, so more is imported than the commands imply."""
    with home_with_spike(tmp_path, truth={"battery": {"max_discharge_kw": 0.001}}) as home:
        core = Core()
        home.start(target=core).inbox.set_paused(True)
        home.run(21 * 60)
        assert core.peak_w()[0] == pytest.approx(SPIKE_W - MARGIN_W, abs=100)


@pytest.mark.parametrize("error_days", [30, -30, -20_000], ids=["ahead", "behind", "unset"])
def test_a_wrong_clock_does_not_lose_the_peak(tmp_path, error_days):
    with home_with_spike(tmp_path) as home:
        paid = paid_limit(home)
        home.kill()
        home.timer.error_s = error_days * 86_400
        core = Core()
        home.start(target=core).run(20 * 60)
        home.timer.error_s = 0
        home.run(12 * 60)
        assert core.peak_w()[0] == paid


@pytest.mark.parametrize("is_restarted", [False, True])
def test_last_months_peak_is_not_carried_over(tmp_path, is_restarted):
    with home_with_spike(tmp_path, start="2026-01-31 23:10") as home:
        home.start(target=(core := Core())).run(48 * 60)
        assert core.peak_w()[0] > 7000
        if is_restarted:
            home.stop()
            home.run(120)
            home.start(target=(core := Core()))
        home.run(300)
        assert core.peak_w()[0] < 1000


@pytest.mark.parametrize(
    ("hour", "zone", "window_min", "limit_w"),
    [
        ("2026-01-03T10", "UTC", 15, 8000 - 200),
        ("2026-01-03T10", "UTC", 60, 2000 - 50),
        ("2026-01-03T10", "UTC", 1, 8000 - 600),
        ("2026-01-03T10", "Asia/Kathmandu", 30, 4000 - 100),
        ("2025-12-31T23", "UTC", 15, 0),
        ("2025-12-31T23", "Europe/Berlin", 15, 8000 - 200),
        ("2026-01-01T01", "America/New_York", 15, 0),
    ],
)
def test_a_released_log_is_read_in_todays_window_and_zone(
    tmp_path, hour, zone, window_min, limit_w
):
    write_released_log(tmp_path, hour, [-300] * 15 + [8000] * 15 + [-300] * 30)
    tariff = {"demand": {"price_per_kw": 1000, "minutes": window_min}}
    with LiveHome("kostal", tmp_path, start=START, timezone=zone, tariff=tariff) as home:
        assert limit_after(home, 1) == limit_w


def test_a_board_on_a_port_is_told_the_peak(tmp_path):
    write_released_log(tmp_path, "2026-01-03T10", [8000] * 15)
    with closing(SerialTarget("native", None)) as target, home_with_spike(tmp_path) as home:
        home.start(target=target).run(1)
        assert target.peak_w()[0] == 8000 - MARGIN_W
        assert not any("too old" in note for note in home.status.notes)


def test_older_firmware_still_controls_and_the_owner_is_told_to_update_it(tmp_path, monkeypatch):
    with connect("native") as device, home_with_spike(tmp_path) as home:
        ask, unknown = device.link.ask, Reply(ENUMS["refusal"]["UNKNOWN_MESSAGE"], b"", False)
        monkeypatch.setattr(
            device.link,
            "ask",
            lambda name, *body: unknown if name == "RAISE_PEAK" else ask(name, *body),
        )
        home.start(target=device).run_until(lambda: home.status.mode == "controlling", 600)
        assert any("too old" in note and "`flash`" in note for note in home.status.notes)


def test_the_preview_imports_up_to_the_peak_that_is_paid_for(tmp_path):
    def highest_import_w(folder, paid_w):
        folder.mkdir()
        write_released_log(folder, "2026-01-03T10", [paid_w] * 15)
        with LiveHome("kostal", folder, start=START, tariff=TARIFF) as home:
            home.start(plans_ahead=True).run(1)
            return max(row.grid_w for row in home.status.plan)

    assert highest_import_w(tmp_path / "high", 9000) > highest_import_w(tmp_path / "low", 0) + 500


def simulated_limit_w(home):
    return home.service._planner._simulated.core.peak_w()[0]


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_watching_runs_simulated_battery_keeps_a_peak_of_its_own(tmp_path, ending):
    with home_with_spike(tmp_path, truth={"battery": {"max_discharge_kw": 0.001}}) as home:
        home.period.load_w[20:] = BASE_W
        metered_w = limit_after(home, 40 * 60, control=False)
        own_w = simulated_limit_w(home)
        assert 5000 < own_w < metered_w - 500
        home.inbox.set_reserve(1.0)
        home.run(120)
        assert simulated_limit_w(home) == own_w
        getattr(home, ending)()
        home.run(2 * 3600)
        home.start(control=False).run(1)
        assert simulated_limit_w(home) == own_w


@pytest.mark.parametrize("change", [None, {"window_min": 30}, {"month_start_minute": 0}])
def test_a_simulated_battery_with_no_peak_that_applies_takes_the_metered_one(tmp_path, change):
    write_released_log(tmp_path, "2026-01-03T10", [8000] * 15)
    with home_with_spike(tmp_path) as home:
        home.start(control=False).run(1)
        home.stop()
        path = tmp_path / "savings-watching.json"
        record = json.loads(path.read_text())
        stored = record.pop("shadow_peak") | {"allowed_w": 20_000}
        path.write_text(json.dumps(record | ({"shadow_peak": stored | change} if change else {})))
        home.start(control=False).run(1)
        assert simulated_limit_w(home) == 8000 - MARGIN_W


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_micropython_board_keeps_a_peak_that_was_set_minutes_ago(tmp_path, ending):
    with home_with_spike(tmp_path, BoardHome, idle_ms=0) as home:
        home.start().run(18 * 60)
        getattr(home, ending)()
        home.kill()
        home.period.load_w[:] = BASE_W
        home.run(2 * 3600)
        home.start().run(180)
        home.stop()
        assert board_limit_w(home) > 6000


def board_limit_w(home):
    """Reads the board's stored state with its own module."""
    program = (
        "import sys; sys.path.append('lib')\n"
        "from mrdp_board.history import History\n"
        "from mrdp_core import Controller\n"
        "print(Controller(open('site/tables.bin', 'rb'), History('state/history.bin')).peak()[0])"
    )
    command = [home.interpreter.path, "-c", program]
    return int(subprocess.check_output(command, cwd=home.root))
