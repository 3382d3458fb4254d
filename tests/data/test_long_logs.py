"""Data that is too long to hold whole, and a live home's log after a wrong clock."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mrdp.data import ReadOptions, inspect, load_house
from mrdp.data.home import collect, window
from mrdp.data.options import Window
from mrdp.errors import InputError
from support.command_line import mrdp, summary_in, trace_in

ZONE = "Europe/Berlin"
HEADER = "time,load_w,pv_w,battery_w,soc_percent,held_back_w,band_low_w,band_high_w,mode"
STRAY_W = 9000


def load_at(times):
    """A demand that tells each minute from those around it."""
    return 200 + np.asarray((times - pd.Timestamp(0, tz="UTC")) // pd.Timedelta("1min")) % 997


def times_of(days, step="1min", start="2025-03-01"):
    first = pd.Timestamp(start, tz=ZONE)
    return pd.date_range(first, first + pd.DateOffset(days=days), freq=step, inclusive="left")


def rows_of(times, load_w=None):
    loads_w = load_at(times) if load_w is None else [load_w] * len(times)
    return [
        f"{time.isoformat()},{load_w},0,0,50.0,0,-100,100,watching"
        for time, load_w in zip(times, loads_w, strict=True)
    ]


def write(path, rows, header=HEADER, ends=("\n",)):
    lines = (line + ends[n % len(ends)] for n, line in enumerate([header, *rows]))
    path.write_bytes("".join(lines).encode())
    return path


def assert_true(series):
    assert_array_equal(series.load_w, 200 + series.minutes % 997)


@pytest.fixture
def small_limits(monkeypatch):
    """A window is then 11 days, and 20 days of minutes are too many."""
    monkeypatch.setattr(collect, "MAX_HOUSE_ROWS", 20 * 1440)
    monkeypatch.setattr(window, "HISTORY_DAYS", 4)
    monkeypatch.setattr(window, "LEAST_PERIOD_DAYS", 3)


@pytest.fixture(scope="module")
def long_rows():
    return rows_of(times_of(45))


@pytest.mark.parametrize("start", ["2025-03-05", "2025-03-29 18:30", "2025-04-12"])
def test_a_long_log_is_simulated_over_the_period_asked_for(
    tmp_path, small_limits, long_rows, start
):
    log = write(tmp_path / "log.csv", long_rows)
    run = mrdp("simulate", "--data", log, "--start", start, "--days", 2, "--out", tmp_path)
    times = pd.DatetimeIndex(pd.to_datetime(trace_in(tmp_path).time, utc=True))
    first = pd.Timestamp(start, tz=ZONE)
    assert (times[0], times[-1] + pd.Timedelta("1min")) == (first, first + pd.DateOffset(days=2))
    assert_array_equal(trace_in(tmp_path).load_w, load_at(times))
    assert "too long to read whole" in run.err
    assert "Less than a day of history" not in run.err


@pytest.mark.parametrize("order", ["oldest first", "newest first", "shuffled"])
def test_with_no_period_the_latest_days_are_read(tmp_path, small_limits, long_rows, order):
    rows = long_rows[::-1] if order == "newest first" else long_rows
    rows = np.random.default_rng(0).permutation(rows) if order == "shuffled" else rows
    series = load_house(write(tmp_path / "log.csv", rows), None, window=Window(days=3))
    assert_true(series)
    assert len(series) == 11 * 1440
    (note,) = series.warnings
    assert "only 2025-04-04 to 2025-04-14 was read" in note


def test_inspect_and_train_read_a_long_log(tmp_path, small_limits, long_rows):
    log = write(tmp_path / "log.csv", long_rows)
    (house,) = inspect(log)
    assert (house.end, house.long_gaps) == ("2025-04-15 00:00", 0)
    run = mrdp("train", "--data", log, "--start", "2025-03-20", "--out", tmp_path)
    assert "to 2025-03-29 was read" in run.err


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (Window("2024-01-01"), "begins at 2025-03-01 00:00, so --start 2024-01-01 is outside"),
        (Window(days=40), "Ask for fewer days"),
        (Window("March"), "is not a date"),
    ],
)
def test_a_period_that_cannot_be_read_is_refused(tmp_path, small_limits, long_rows, asked, message):
    with pytest.raises(InputError, match=message):
        load_house(write(tmp_path / "log.csv", long_rows), None, window=asked)


def test_long_data_of_seconds_is_averaged_and_then_trimmed(tmp_path, small_limits):
    times = times_of(40, "30s")
    rows = [f"{time.isoformat()},{w},0" for time, w in zip(times, load_at(times), strict=True)]
    path = write(tmp_path / "meter.csv", rows, "time,load_w,pv_w")
    series = load_house(path, None, window=Window("2025-03-15", 1))
    assert_true(series)
    assert series.clock.label(series.start_minute) == "2025-03-08 00:00"
    with pytest.raises(InputError, match="outside the data"):
        load_house(path, None, window=Window("2020-01-01"))


def test_twelve_years_of_hours_are_still_read_as_ends_of_intervals(tmp_path):
    ends = pd.date_range("2010-01-01 01:00", "2022-01-01", freq="h")
    table = pd.DataFrame({"Time": ends, "Demand (W)": 100 + (ends.hour - 1) % 24})
    table.to_csv(tmp_path / "meter.csv", index=False)
    series = load_house(tmp_path / "meter.csv", None, window=Window("2015-06-01"))
    assert_allclose(series.load_w, 100 + series.minutes % 1440 // 60)
    assert series.clock.label(series.end_minute) == "2015-06-10 00:00"


TIMES = times_of(4, start="2025-03-28")  # The clocks go forward on the third day.
SHIFTS = ["10h", "7D", "365D", "7300D", "-29D", "-1D"]


def with_strays(shift, at=3000, count=5):
    """The clock is wrong for some minutes, which so have no true row."""
    rows, wrong = rows_of(TIMES), slice(at, at + count)
    rows[wrong] = rows_of(TIMES[wrong] + pd.Timedelta(shift), STRAY_W)
    return rows


@pytest.mark.parametrize("shift", SHIFTS)
def test_rows_from_a_wrong_clock_are_left_out(tmp_path, shift):
    series = load_house(write(tmp_path / "log.csv", with_strays(shift)), None)
    expected_w = load_at(TIMES)
    expected_w[3000:3005] = expected_w[2999]
    assert_array_equal(series.load_w, expected_w)
    stamp = (TIMES[3000] + pd.Timedelta(shift)).strftime("%Y-%m-%d %H:%M")
    assert f"left out: 5, the first stamped {stamp}" in series.warnings[0]


@pytest.mark.parametrize(("shift", "at"), [("365D", 0), ("10h", 0), ("-29D", -5), ("-10h", -5)])
def test_so_are_those_at_either_end(tmp_path, shift, at):
    log = write(tmp_path / "log.csv", with_strays(shift, at % len(TIMES)))
    series = load_house(log, None)
    assert_true(series)
    assert len(series) == len(TIMES) - 5


def test_rows_that_repeat_last_month_lose_in_a_long_log(tmp_path, small_limits, long_rows):
    repeats = rows_of(times_of(1, start="2025-03-10")[:5], STRAY_W)
    at = 38 * 1440
    log = write(tmp_path / "log.csv", long_rows[:at] + repeats + long_rows[at:])
    series = load_house(log, None, window=Window("2025-03-10", 1))
    assert_true(series)
    assert "left out: 5" in series.warnings[0]


def test_rows_stamped_ahead_do_not_move_the_end_of_a_long_log(tmp_path, small_limits, long_rows):
    ahead = rows_of(times_of(1, start="2026-04-10")[:5], STRAY_W)
    log = write(tmp_path / "log.csv", long_rows[:-3000] + ahead + long_rows[-3000:])
    series = load_house(log, None)
    assert_true(series)
    assert series.clock.label(series.end_minute) == "2025-04-15 00:00"


def test_an_outage_and_the_end_of_daylight_saving_cost_no_row(tmp_path):
    times = times_of(3, start="2025-10-25")
    rows = rows_of(times[:3]) + rows_of(times[600:])
    series = load_house(write(tmp_path / "log.csv", rows), None, ReadOptions(timezone=ZONE))
    assert np.count_nonzero(series.load_w == load_at(times)) == len(rows)
    assert "wrong clock" not in " ".join(series.warnings)


@pytest.mark.parametrize("ends", [("\r",), ("\r\n",), ("\n", "\r", "\r\n")])
def test_the_commands_read_a_log_with_strays_and_any_line_ends(tmp_path, ends):
    log = write(tmp_path / "log.csv", with_strays("365D"), ends=ends)
    run = mrdp("simulate", "--data", log, "--out", tmp_path)
    assert (summary_in(tmp_path)["minutes"], trace_in(tmp_path).load_w.max()) == (len(TIMES), 1196)
    shown = mrdp("inspect", "--data", log)
    assert "2025-04-01 00:00" in shown.out
    assert "left out: 5" in run.err
    assert "left out: 5" in shown.err
