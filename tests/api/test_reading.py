"""Files as DataFrames, and the same results from Python as from the command line."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mrdp
from mrdp.api.messages import for_reading
from support import command_line
from support.command_line import CHECKOUT

DYNAMIC = CHECKOUT / "examples/sites/dynamic.toml"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("site", [None, DYNAMIC])
def test_python_and_the_command_line_write_the_same_files(home, site):
    home.to_csv("home.csv")
    options = ["--start", "2013-07-09", "--days", 2, *(["--site", site] if site else [])]
    command_line.mrdp("simulate", "--data", "home.csv", "--out", "typed", *options)
    result = mrdp.simulate(mrdp.read("home.csv"), site=site, start="2013-07-09", days=2)
    assert result.write("called") == Path("called/report.html")
    for name in "trace.csv", "summary.json", "report.html":
        assert Path("called", name).read_bytes() == Path("typed", name).read_bytes()
    assert result.summary == command_line.summary_in("typed")
    written = pd.read_csv("typed/trace.csv", index_col="time")
    assert list(written.index) == [time.isoformat() for time in result.trace.index]
    pd.testing.assert_frame_equal(written.set_axis(result.trace.index), result.trace, atol=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("zone", [None, "UTC"])
def test_so_they_do_from_a_file_with_short_gaps_and_a_site_with_a_zone(home, zone):
    holed = home[np.arange(len(home)) % 500 < 470]
    (holed.tz_localize("Asia/Tokyo").tz_convert(zone) if zone else holed).to_csv("home.csv")
    Path("home.toml").write_text('timezone = "Asia/Tokyo"')
    options = "--site", "home.toml", "--controller", "mrdp", "--days", 1
    command_line.mrdp("simulate", "--data", "home.csv", "--out", "typed", *options)
    result = mrdp.simulate(mrdp.read("home.csv"), "home.toml", "mrdp", days=1)
    assert result.summary == command_line.summary_in("typed")


def test_a_file_comes_by_the_minute_in_watts(home):
    hourly = home.resample("1h").mean()
    (hourly / 1000).set_axis(["use", "sun"], axis=1).to_csv("home.csv")
    frame = mrdp.read("home.csv", load_column="use", pv_column=3, unit="kW")
    assert frame.index.equals(home.index)
    pd.testing.assert_frame_equal(frame.resample("1h").last(), hourly)
    assert frame.attrs["resolution_min"] == 60


@pytest.mark.filterwarnings("ignore:The stamps keep the time of")
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Adelaide", "Asia/Kolkata"])
@pytest.mark.parametrize("is_named", [True, False])
def test_the_index_shows_the_wall_clock_of_the_files_offsets(zone, is_named):
    hourly = mrdp.synthetic_home(timezone=zone).loc["2013-03-20":"2013-04-10"].iloc[::60]
    hourly.to_csv("home.csv")
    index = mrdp.read("home.csv", timezone=zone if is_named else None).index[::60]
    assert [*map(str, index)] == [*map(str, hourly.index)]


def test_what_is_doubtful_is_a_warning_and_reaches_the_summary(home):
    home.drop(home.index[100:110]).to_csv("home.csv")
    with pytest.warns(UserWarning, match="Short gaps") as caught:
        frame = mrdp.read("home.csv")
    assert caught[0].filename == __file__
    assert "Short gaps" in mrdp.simulate(frame, days=1).summary["warnings"][0]


def test_the_advice_of_a_refusal_works_as_python(home):
    with pytest.raises(mrdp.InputError, match="days=99 is more than") as refusal:
        mrdp.simulate(home.loc["2013-07-10"], days=99)
    advice = re.search(r"Try (.*)\.", str(refusal.value))[1]
    with pytest.warns(UserWarning, match="history|train"):
        assert len(eval(f"mrdp.simulate(home.loc['2013-07-10'], {advice})").trace) == 1440


@pytest.mark.parametrize(
    ("typed", "called"),
    [
        (
            "Give --date-order dmy or --date-order mdy.",
            'Give date_order="dmy" or date_order="mdy".',
        ),
        ("with --decimal . or --decimal ,", 'with decimal="." or decimal=","'),
        ('give --grid-column "a - b".', 'give grid_column="a - b".'),
        ("Give --flip-pv if so", "Give flip_pv=True if so"),
        (
            "Check --time-column, or give --data a file",
            "Check `time_column`, or give `path` a file",
        ),
        ("Set timezone in the site file to keep it", "Set `timezone` to keep it"),
        ("house--7.csv is empty", "house--7.csv is empty"),
    ],
)
def test_options_are_named_as_arguments(typed, called):
    assert for_reading(typed) == called


def test_a_mistyped_option_is_named():
    with pytest.raises(TypeError, match="did you mean 'timezone'"):
        mrdp.read("home.csv", time_zone="UTC")
    with pytest.raises(mrdp.InputError, match="does not exist"):
        mrdp.read("absent.csv")
