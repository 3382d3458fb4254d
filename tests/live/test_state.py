"""The state folder: the log, the history and the records, through kills and bad disks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import Series, load_house
from mrdp.errors import InputError
from mrdp.live.planner.savings import SavingsTracker
from mrdp.live.storage.folder import FolderState, StateFolder
from mrdp.live.storage.history import History, keep_export
from mrdp.live.storage.log import Log
from mrdp.live.storage.overrides import Overrides
from mrdp.runtime.minute_means import Minute
from mrdp.site import Inverter, Site
from support.registers import BATTERY, LOSSLESS

CLOCK = Clock.of_zone("Europe/Berlin")
NOW_MIN = 29_881_500  # 2026-10-25 01:00 UTC, when Berlin's clocks go back


def minute_at(minute, load_w=500, pv_w=0, battery_w=0):
    return Minute(minute, [load_w, pv_w, battery_w, load_w - pv_w - battery_w, 0], 50)


def add(path, minutes):
    """A run that is killed after its last minute."""
    log = Log(path, CLOCK)
    for minute in minutes:
        log.add(minute_at(minute, 500 + minute % 100, 100, -2000), (-4000, -2000), "controlling")


def logged(path):
    return [row[0] - NOW_MIN for row in Log(path, CLOCK).rows(1000)]


def test_the_log_reads_back_as_a_series_across_a_clock_change(tmp_path):
    minutes = np.arange(NOW_MIN - 90, NOW_MIN + 90)
    add(tmp_path / "log.csv", minutes.tolist())
    series = load_house(tmp_path / "log.csv", None)
    assert series.start_minute == minutes[0]
    assert (series.load_w.tolist(), set(series.pv_w)) == ((500 + minutes % 100).tolist(), {100})


def test_a_log_that_is_cut_at_any_byte_keeps_its_whole_rows_and_goes_on(tmp_path):
    path = tmp_path / "log.csv"
    add(path, [NOW_MIN + 1, NOW_MIN + 2])
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        path.write_bytes(whole[:size] + bytes(70_000 * (size % 2)))
        add(path, [NOW_MIN + 3])
        assert logged(path) == [*[1, 2][: max(0, whole[:size].count(b"\n") - 1)], 3]


@given(st.binary(max_size=40), st.integers(0, 60))
def test_a_damaged_row_costs_no_other(tmp_path_factory, damage, place):
    path = tmp_path_factory.mktemp("log") / "log.csv"
    add(path, [NOW_MIN + 1, NOW_MIN + 2, NOW_MIN + 3])
    lines = path.read_bytes().splitlines(keepends=True)
    lines[2] = lines[2][:place] + damage + lines[2][place:]
    path.write_bytes(b"".join(lines))
    assert {1, 3} <= set(logged(path))


def test_rows_wait_for_a_disk_that_fails(tmp_path):
    log = Log(tmp_path / "gone" / "log.csv", CLOCK)
    with pytest.raises(FileNotFoundError):
        log.add(minute_at(NOW_MIN), None, "watching")
    log.path.parent.mkdir()
    log.add(minute_at(NOW_MIN + 1), None, "watching")
    assert logged(log.path) == [0, 1]


def test_rows_from_a_clock_that_was_far_ahead_are_set_aside(tmp_path):
    add(tmp_path / "log.csv", [NOW_MIN, NOW_MIN + WEEK_MIN, NOW_MIN + 2, NOW_MIN + 2])
    assert logged(tmp_path / "log.csv") == [0, 2]
    assert (tmp_path / "misdated-rows.txt").read_text().startswith("2026-11-01")


@pytest.mark.parametrize("days", [2, 70])
@pytest.mark.parametrize("age_min", [0, 2000, 5000, 9900, 15_000, 600_000])
def test_an_export_of_any_age_gives_a_day_to_plan_on_at_its_own_hours(tmp_path, days, age_min):
    minutes = np.arange(NOW_MIN - age_min - days * DAY_MIN, NOW_MIN - age_min)
    load_w = (minutes % DAY_MIN).astype(float)
    export = Series("x", int(minutes[0]), load_w, 0 * load_w, load_w < 0, CLOCK)
    keep_export(tmp_path / "export.npz", export)
    history = History(Log(tmp_path / "log.csv", CLOCK), tmp_path / "export.npz", CLOCK, NOW_MIN)
    week_w = history.last_week_w()[0]
    assert len(week_w) > DAY_MIN
    assert (week_w == np.arange(NOW_MIN - len(week_w), NOW_MIN) % DAY_MIN).all()


@pytest.mark.parametrize(
    "text", ["", "[]", '{"saved": 3}', '{"saved": {"mode": "3"}}', '{"writes": {"mode": 1}}']
)
def test_a_damaged_record_of_the_inverter_is_refused(tmp_path, text):
    (tmp_path / "inverter.json").write_text(text)
    with pytest.raises(InputError, match=r"damaged.*own mode"):
        FolderState(StateFolder(tmp_path), Inverter(model="sma"), False)


def test_one_inverters_settings_are_never_restored_to_another(tmp_path):
    folder = StateFolder(tmp_path)
    state = FolderState(folder, Inverter(model="victron"), True)
    state.record["saved"] = {"mode": [1]}
    state.save()
    with pytest.raises(InputError, match="Start once with that model"):
        FolderState(folder, Inverter(model="sungrow"), True)


def test_a_reserve_outlives_a_restart_but_not_a_change_in_the_site_file(tmp_path):
    folder, site = StateFolder(tmp_path), Site().replace(battery=BATTERY)
    Overrides(folder, site).take({"reserve_kwh": 50, "paused": True})
    assert Overrides(folder, site).applied_to(site).battery.reserve_kwh == 9.4
    changed = Overrides(folder, site.replace(battery={"reserve_kwh": 3}))
    assert (changed.reserve_kwh, changed.is_paused) == (3, True)


def test_savings_beside_the_rule_go_on_after_a_restart():
    keys = {"wear": {"model": "none"}, "tariff": {"import": 0.3, "export": 0.1}}
    site, record = Site().replace(battery=BATTERY | LOSSLESS, **keys), {}
    for start in (NOW_MIN, NOW_MIN + DAY_MIN):
        accounts = SavingsTracker(site, CLOCK, record)
        for minute in range(start, start + 60):
            accounts.add(minute_at(minute, 1000), 400)
        record = accounts.record()
    assert (accounts.today.saved, accounts.today.rule_saved) == pytest.approx((0.12, 0.3))
    assert (accounts.total.saved, accounts.total.minutes) == pytest.approx((0.24, 120))
