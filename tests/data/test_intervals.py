"""Running totals, sensors and rows of any length land on the right minutes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mrdp.data.home import collect
from support.exports import ISO, at, table
from support.june_home import ZONE, H, assert_is
from support.meter import load, minute, readings


def test_days_may_run_across_the_columns(tmp_path):
    dates, days = zip(*H.days(H.kwh(H.load)), strict=True)
    header = ",".join(["Time", *(f"{date:%Y-%m-%d}" for date in dates)])
    content = table(header, at(H.start[:48], "%H:%M"), *days, above="Consumption (kWh)\n")
    assert_is(load(tmp_path, content, timezone=ZONE), H.load, 0 * H.pv)


def _reset(total):
    total[60:] -= total[59]


def _dropout(total):
    total[60] = 0


def _new_meter(total):
    total[60:] += 50_000


@pytest.mark.parametrize(
    ("spoil", "lost"), [(_reset, []), (_dropout, [59, 60]), (_new_meter, [59])]
)
def test_a_total_survives_a_reset_a_dropout_or_a_new_meter(tmp_path, spoil, lost):
    spoil(total := H.total(H.load))
    series = load(tmp_path, table("time,Import (kWh)", at(H.edges, ISO), total))
    assert_allclose(np.delete(series.load_w[::30], lost), np.delete(H.load, lost), atol=0.01)
    assert series.load_w.max() <= H.load.max() + 0.01


@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("between", ["", "repeated"])
def test_an_hours_energy_on_quarter_rows_is_spread_over_the_hour(tmp_path, ends, between):
    stamps = pd.date_range("2025-06-16 08:00", periods=24, freq="15min") + pd.Timedelta(
        minutes=15 * ends
    )
    hourly = np.array([1, 0.5, 2, 1, 3, 0.5])
    cells = np.where(between or np.arange(24) % 4 == 3 * ends, hourly.repeat(4), np.nan)
    header = f"{'End' if ends else 'Start'},Usage,Units,Interval"
    series = load(tmp_path, table(header, at(stamps, ISO), cells, "kwh", "60min"))
    assert series.start_minute == minute("2025-06-16 08:00")
    assert_allclose(series.load_w, 1000 * hourly.repeat(60))


def test_a_day_that_ends_at_its_own_midnight_has_end_stamps(tmp_path):
    content = table(
        "Date,Time,Usage (kWh)", at(H.start, "%Y-%m-%d"), at(H.end, "%H:%M"), H.kwh(H.load)
    )
    assert_is(load(tmp_path, content, timezone=ZONE), H.load, 0 * H.pv)


def test_a_sensor_is_weighted_by_time_and_unavailable_is_a_gap(tmp_path):
    rows = {
        "00:00:00": 100,
        "00:00:45": 500,
        "02:00:00": "unavailable",
        "04:00:00": 300,
        "04:01:00": 200,
    }
    stamps = [f"2025-06-16T{time}.000Z" for time in rows]
    series = load(
        tmp_path, table("entity_id,state,last_changed", "sensor.house_power", rows.values(), stamps)
    )
    assert_allclose(series.load_w, [200, *[500] * 119, *[np.nan] * 120, 300, 200])


@pytest.mark.parametrize("form", ["bare", "shuffled", "energy"])
def test_more_seconds_than_fit_are_averaged_as_they_stream(tmp_path, monkeypatch, form):
    monkeypatch.setattr(collect, "MAX_HOUSE_ROWS", 2000)
    monkeypatch.setattr(collect, "_BATCH_ROWS", 997)
    rows = readings("2025-11-02", days=0.2, step="2s", zone=ZONE)
    expected_w = rows.load_w.to_numpy().reshape(-1, 30).mean(axis=1)
    written = {
        "bare": rows.assign(time=rows.time.dt.tz_localize(None)),
        "shuffled": rows.sample(frac=1, random_state=0),
        "energy": rows.assign(load_w=rows.load_w / 1800).rename(columns={"load_w": "load_wh"}),
    }[form]
    series = load(tmp_path, written, timezone=ZONE)
    assert_allclose(series.load_w, expected_w)
    assert (series.start_minute, series.warnings) == (minute(rows.time[0]), ())


def test_named_directions_follow_their_counters_through_each_reset(tmp_path):
    content = table("time,a kWh,b kWh", at(H.edges, ISO), H.today(H.imports), H.today(H.exports))
    series = load(tmp_path, content, timezone=ZONE, grid_column="a kWh - b kWh", energy="total")
    assert_is(series, H.imports, H.exports)


def test_a_date_beside_a_time_may_be_a_spreadsheets_number(tmp_path):
    days = 45824 + H.start.day - 16
    content = table("Date,Time,load_w,pv_w", days, at(H.start, "%H:%M"), H.load, H.pv)
    assert_is(load(tmp_path, content, timezone=ZONE), H.load, H.pv)
