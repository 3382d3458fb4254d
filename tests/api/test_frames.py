"""A caller's DataFrame is read rightly, or refused with advice that works."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import mrdp

BERLIN = mrdp.Site(timezone="Europe/Berlin")


def run(frame, site=None, start="2013-07-10", days=1):
    return mrdp.simulate(frame, site, "self-consumption", start, days)


SAME_HOME = {
    "shuffled": lambda home: home.sample(frac=1, random_state=0),
    "seconds": lambda home: home.set_axis(home.index.as_unit("s")),
    "nanoseconds": lambda home: home.set_axis(home.index.as_unit("ns")),
    "nullable whole numbers": lambda home: home.astype("Int32"),
    "another column": lambda home: home.assign(note="x"),
    "a named zone": lambda home: home.tz_localize("America/Chicago"),
    "a zone with no name": lambda home: home.tz_localize("dateutil/Asia/Kathmandu"),
    "a fixed offset": lambda home: home.tz_localize("+09:30"),
}


@pytest.mark.parametrize("form", SAME_HOME)
def test_the_form_of_a_frame_changes_nothing(home, form):
    frame = SAME_HOME[form](home)
    given = frame.copy()
    trace = run(frame, start=date(2013, 7, 10)).trace
    assert trace.index.tz == frame.index.tz
    pd.testing.assert_frame_equal(trace.tz_localize(None), run(home).trace)
    pd.testing.assert_frame_equal(frame, given)


def test_the_tariff_follows_the_sites_zone_and_a_naive_index_is_its_wall_clock(home):
    in_utc = home.tz_localize("Europe/Berlin").tz_convert("UTC")
    trace = run(in_utc, BERLIN, start=pd.Timestamp("2013-07-09 22:00Z")).trace
    assert str(trace["import_price"].idxmax()) == "2013-07-10 07:00:00+02:00"
    pd.testing.assert_frame_equal(trace, run(home, BERLIN).trace)
    with pytest.warns(UserWarning, match="the tariff follows UTC"):
        run(in_utc, start="2013-07-09")


@pytest.mark.parametrize(("day", "hours"), [("2013-03-31", 23), ("2013-10-27", 25)])
def test_a_naive_index_keeps_every_minute_of_a_clock_change(day, hours):
    home = mrdp.synthetic_home(timezone="Europe/Berlin").loc[: f"{day} 23:59"].iloc[-20_000:]
    trace = run(home.tz_localize(None), BERLIN, day).trace
    assert len(trace) == 60 * hours
    assert trace["load_w"].equals(home.loc[day, "load_w"])


def test_newest_first_keeps_the_passes_of_a_repeated_hour_apart():
    index = pd.date_range("2013-10-12", "2013-10-27 23:00", freq="1h", tz="Europe/Berlin")
    home = pd.DataFrame({"load_w": 100 + np.arange(len(index)), "pv_w": 0}, index)
    trace = run(home.tz_localize(None).iloc[::-1], BERLIN, "2013-10-27").trace
    assert trace["load_w"].iloc[::60].tolist() == home["load_w"].iloc[-25:].tolist()


@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
def test_a_row_is_held_for_its_interval(home, step):
    coarse = home.resample(step).mean()
    load_w = run(coarse).trace["load_w"]
    assert load_w.equals(coarse["load_w"].reindex(load_w.index, method="ffill"))


@pytest.mark.parametrize("is_dropped", [True, False])
def test_a_short_gap_takes_the_reading_before_and_a_long_one_is_refused(home, is_dropped):
    def without(end):
        frame = home.copy()
        frame.loc["2013-07-10 10:00":end] = np.nan
        return frame.dropna() if is_dropped else frame

    with pytest.warns(UserWarning, match="Short gaps|Filled minutes"):
        load_w = run(without("2013-07-10 10:59")).trace["load_w"]
    assert set(load_w["2013-07-10 10:00":"2013-07-10 10:59"]) == {load_w["2013-07-10 09:59"]}
    with pytest.raises(mrdp.InputError, match="no data from 2013-07-10 10:00 to 2013-07-10 11:01"):
        run(without("2013-07-10 11:00"))


def test_pv_that_is_blank_at_night_is_zero(home):
    dark = home["pv_w"] < 50
    with pytest.warns(UserWarning, match="no PV for over an hour|gaps|Filled"):
        trace = run(home.assign(pv_w=home["pv_w"].mask(dark))).trace
    assert not trace["pv_w"].between_time("23:00", "03:00").any()


def test_pv_far_from_noon_gets_a_warning(home):
    with pytest.warns(UserWarning, match="far from noon"):
        run(home.shift(freq="-8h"), start="2013-07-09")


def test_columns_of_prices_are_billed_and_the_periods_fill_in(home):
    price = (0.1 + home.index.hour / 100).to_numpy()
    with pytest.warns(UserWarning, match="no row for 60 minutes"):
        trace = run(home.assign(import_price=np.where(home.index.hour == 3, np.nan, price))).trace
    expected = np.where(trace.index.hour == 3, 0.2, price[-1440:])
    assert trace["import_price"].tolist() == expected.tolist()
    assert set(trace["export_price"]) == {0.05}


def test_prices_under_another_name_are_not_passed_over_in_silence(home):
    with pytest.warns(UserWarning, match="'Price' was ignored"):
        assert run(home.assign(Price=0.9)).trace["import_price"].max() == 0.4


def test_prices_in_another_unit_get_advice_that_suits_a_frame(home):
    frame, advice = home.assign(import_price=250.0), r"^The frame's.*Divide them to be per kWh\."
    with pytest.warns(UserWarning, match=f"{advice}|replacement_cost"):
        run(frame)
    with pytest.raises(mrdp.InputError, match=advice):
        run(frame, mrdp.Site(currency="EUR"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda home: "home.csv", "mrdp.read"),
        (lambda home: home["load_w"], "not Series"),
        (lambda home: home.reset_index(), "set_index"),
        (lambda home: home.to_period(), "to_timestamp"),
        (lambda home: home.iloc[:0], "two rows"),
        (lambda home: home.set_axis(home.index.where(home["pv_w"] > 0)), "missing times"),
        (lambda home: home.set_axis(pd.to_datetime(range(len(home)), unit="m")), "February 1970"),
        (lambda home: home.shift(freq="30s"), "within a minute"),
        (lambda home: home.resample("1D").mean(), "1440 minutes apart"),
        (lambda home: pd.concat([home, home.iloc[5:6]]), "more than one row for 2013-06-25 00:05"),
        (lambda home: home.add_suffix("att"), "no column load_w.*load_watt, pv_watt"),
        (lambda home: home[["load_w"]], r"assign\(pv_w=0\)"),
        (lambda home: home[["load_w", "pv_w", "pv_w"]], "more than one column pv_w"),
        (lambda home: pd.concat({1: home}, axis=1), "several levels"),
        (lambda home: home.astype(str), "not numbers"),
        (lambda home: home / 1000, "load_w never passes.*looks like kW"),
        (lambda home: home.assign(pv_w=home["pv_w"] / 1000), "pv_w never passes.*looks like kW"),
        (lambda home: home.assign(pv_w=home["pv_w"] / -1000), "pv_w never passes.*looks like kW"),
        (lambda home: home * 1000, "from 0 to 65,000 W"),
        (lambda home: home.assign(pv_w=-home["pv_w"]), "pv_w is -.*sign"),
        (lambda home: home.assign(load_w=np.inf), "infinite"),
        (lambda home: home.assign(load_w=np.nan), "holds no numbers"),
        (lambda home: home.assign(import_price=home.index.minute / 100), "within five minutes"),
    ],
)
def test_what_cannot_be_a_home_is_refused(home, spoil, message):
    with pytest.raises(mrdp.InputError, match=message):
        run(spoil(home))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"days": 1.5}, "whole number"),
        ({"days": 0}, "`days` must be 1 or more"),
        ({"start": "10/07/2013"}, "is not a date"),
        ({"start": "2020-01-01"}, 'start="2020-01-01" is outside the data'),
        ({"controller": "best"}, "Choose from stochastic"),
        ({"site": mrdp.Planner()}, "controller="),
        ({"site": "absent.toml"}, "does not exist"),
        ({"site": {"timezone": "UTC"}}, r"mrdp.Site\("),
    ],
)
def test_a_bad_argument_is_refused(home, arguments, message):
    with pytest.raises(mrdp.InputError, match=message):
        mrdp.simulate(home, **arguments)
