"""The state folder: the history and the records, through restarts and damage."""

import json

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.data import Series
from mrdp.errors import InputError
from mrdp.live.planner.savings import SavingsTracker
from mrdp.live.storage.folder import FolderState, StateFolder
from mrdp.live.storage.history import History, keep_export
from mrdp.live.storage.log import Log
from mrdp.live.storage.overrides import Overrides
from mrdp.runtime.minute_means import Minute
from mrdp.site import Site
from support.registers import BATTERY, LOSSLESS

CLOCK = Clock.of_zone("Europe/Berlin")
NOW_MIN = 29_881_500  # 2026-10-25 01:00 UTC, when Berlin's clocks go back


def site_of(model, **keys):
    return Site().replace(battery=BATTERY, inverter={"model": model}, **keys)


def minute_at(minute, load_w=500, pv_w=0, battery_w=0):
    return Minute(minute, [load_w, pv_w, battery_w, load_w - pv_w - battery_w, 0], 50)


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
        FolderState(StateFolder(tmp_path), site_of("sma"), False)


def test_one_inverters_settings_are_never_restored_to_another(tmp_path):
    folder = StateFolder(tmp_path)
    state = FolderState(folder, site_of("victron"), True)
    state.record["saved"] = {"mode": [1]}
    state.save()
    with pytest.raises(InputError, match="Start once with that model"):
        FolderState(folder, site_of("sungrow"), True)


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


def test_each_currency_keeps_its_own_savings():
    keys = {"wear": {"model": "none"}, "tariff": {"import": 0.3, "export": 0.1}}
    record, totals = {}, []
    for day, currency in enumerate([None, "EUR", "SEK", None, "EUR", "SEK"]):
        site = Site().replace(battery=BATTERY | LOSSLESS, currency=currency, **keys)
        savings = SavingsTracker(site, CLOCK, record)
        for minute in range(60):
            savings.add(minute_at(NOW_MIN + day * DAY_MIN + minute, 1000), 400)
        record = json.loads(json.dumps(savings.record()))
        totals.append(savings.total.saved / 0.12)
    assert totals == pytest.approx([1, 2, 1, 2, 3, 3])


@pytest.mark.parametrize("has_switch", [False, True])
def test_a_pause_that_may_have_been_lost_holds_where_the_owner_can_end_it(tmp_path, has_switch):
    (tmp_path / "wishes.json").write_text("{")
    folder = StateFolder(tmp_path)
    site = site_of("sma", mqtt={"broker": "127.0.0.1", "allow_commands": has_switch})
    assert [Overrides(folder, site).is_paused for _ in range(2)] == [has_switch] * 2


def test_an_export_of_the_wrong_shape_is_set_aside(tmp_path):
    np.savez(tmp_path / "export.npz", end_minute=NOW_MIN, powers_w=np.ones(7), filled=np.ones(5))
    history = History(Log(tmp_path / "log.csv", CLOCK), tmp_path / "export.npz", CLOCK, NOW_MIN)
    assert "export-unread.npz" in history.notes[0]
