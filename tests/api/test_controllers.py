"""A caller's controller in our simulator, and ours in the caller's."""

import warnings
from itertools import pairwise
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

import mrdp
from mrdp import Command
from mrdp.data import ForecastRows
from mrdp.spec import ENUMS
from support.command_line import CHECKOUT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAY = {"start": "2013-07-09", "days": 1}
SITES = CHECKOUT / "examples" / "sites"


class Scripted:
    def __init__(self, answer):
        self.answer, self.told = answer, {}

    def step(self, measurement):
        self.told[str(measurement.time)[:16]] = measurement
        return self.answer(measurement) if callable(self.answer) else self.answer


def with_prices_and_forecast(home, later=1.0):
    """Hourly prices, and a forecast issued each midnight. `later` scales what comes after noon."""
    after = np.where(home.index >= "2013-07-09 12:00", later, 1)
    tomorrow = np.where(home.index >= "2013-07-10", later, 1)
    frame = home.mul(after, axis=0).assign(import_price=(0.2 + home.index.hour / 100) * tomorrow)
    minutes = home.index.to_numpy().astype("M8[m]").astype(np.int64)[::60]
    values = (home["pv_w"] * tomorrow).resample("1h").mean().to_numpy()
    rows = ForecastRows(minutes, values, minutes // 1440 * 1440, naive=True)
    return frame, mrdp.Site(pv={"forecast": rows})


def test_the_rule_written_by_a_caller_scores_as_ours_does(home):
    result = mrdp.simulate(home, SITES / "measured.toml", Scripted(Command(-inf, inf)), **DAY)
    savings = result.scores["net_saving"]
    assert list(savings.index) == ["Scripted", "self-consumption", "mrdp", "stochastic", "bound"]
    assert savings["Scripted"] == pytest.approx(savings["self-consumption"], rel=2e-3)
    assert result.scores.loc["bound", "share_of_gap"] == 1
    assert np.isfinite(result.trace.to_numpy()).all()
    assert "your controller" in result.write("out").read_text()


def test_it_is_told_nothing_of_what_is_not_known_yet(home):
    told = []
    for later in 1, 2:
        frame, site = with_prices_and_forecast(home, later)
        mrdp.simulate(frame, site, controller := Scripted(Command(-inf, inf)), **DAY)
        told.append(controller.told)
    one, other = (each["2013-07-09 12:00"] for each in told)
    assert (*one, one.import_price) == (*other, other.import_price)
    for name in "prices", "history", "pv_forecast":
        assert getattr(one, name).equals(getattr(other, name))
    assert one.history.equals(home.loc[:"2013-07-09 11:59"])
    assert one.pv_forecast.last_valid_index() == pd.Timestamp("2013-07-09 23:30")

    before, after = (told[1][f"2013-07-09 {time}"].prices for time in ("12:59", "13:00"))
    assert len(before) == len(after) == 48 * 60
    assert before.loc["2013-07-10 05:00"].tolist() == [0.25, 0.05, False]
    assert after.loc["2013-07-10 05:00"].tolist() == [0.5, 0.05, True]


def test_the_future_cannot_be_read_from_the_arrays_behind_its_frames(home):
    def beneath(table):
        array = table.to_numpy()
        while array.base is not None:
            array = array.base
        return array

    def peek(now):
        if now.minute % 360 == 0:
            history = now.history
            seen.append(np.isfinite(beneath(history["load_w"])).sum() <= history.size)
            seen.append(history.equals(home.iloc[: len(history)]))
        return Command(0, 0)

    seen = []
    mrdp.simulate(home, None, Scripted(peek), **DAY)
    assert seen == [True] * 8


def test_writing_to_what_it_is_told_changes_nothing_that_is_scored(home):
    def vandal(measurement):
        if measurement.minute % 600 == 0:
            for table in measurement.prices, measurement.history:
                table.iloc[:, :2] = 0.0
        return Command(-inf, inf)

    one, other = (Scripted(answer) for answer in (vandal, Command(-inf, inf)))
    assert len({repr(mrdp.simulate(home, None, each, **DAY)) for each in (one, other)}) == 1


def test_an_inverter_that_cannot_follow_the_load_does_not_for_a_caller_either(home):
    site = mrdp.Site(inverter={"follows_load": False})
    trace = mrdp.simulate(home, site, Scripted(Command(-200, 300)), **DAY).trace
    last_w = (home["load_w"] - home["pv_w"]).shift().loc[DAY["start"]].clip(-200, 300)
    assert trace["band_low_w"].tolist() == trace["band_high_w"].tolist() == last_w.tolist()


@pytest.mark.parametrize("high_w", [np.float32(50), np.where(True, 50, 0)])
def test_numbers_of_numpy_will_do(home, high_w):
    command = Command(np.int64(-100), high_w)
    assert set(mrdp.simulate(home, None, Scripted(command), **DAY).trace["band_high_w"]) == {50}


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (Scripted, r"an instance as the controller: Scripted\(\)"),
        (lambda measurement: Command(0, 0), "This function has none"),
        (Scripted(None), "At 2013-07-09 00:00:00, Scripted.step returned None. It must return"),
        (Scripted((0, 0)), "must return mrdp.Command"),
        (Scripted(Command("0", 0)), "one number"),
        (Scripted(Command(np.zeros(2), 0)), "one number"),
        (Scripted(Command(nan, 0)), "NaN"),
        (Scripted(Command(500, -500)), "low_w must not be above high_w"),
    ],
)
def test_nonsense_is_refused(home, controller, message):
    with pytest.raises(mrdp.InputError, match=message):
        mrdp.simulate(home, None, controller, **DAY)


def test_its_own_exception_passes_through_with_the_time(home):
    controller = Scripted(lambda now: Command(0, 1 / (5 - now.time.hour)))
    with pytest.raises(ZeroDivisionError, match="deciding 2013-07-09 05:00"):
        mrdp.simulate(home, None, controller, **DAY)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("name", ["stochastic", "mrdp"])
def test_a_planner_decides_as_the_simulated_controller_does(home, name, zone):
    frame, site = with_prices_and_forecast(home)
    site = site.replace(timezone=zone)
    trace = mrdp.simulate(frame, site, name, **DAY).trace
    # Demand and PV that are yet to come must make no difference.
    frame.loc[DAY["start"] :, ["load_w", "pv_w"]] *= 2
    planner, last = mrdp.Planner(site, frame, name), home.shift().loc[DAY["start"]]
    rows = zip(last.itertuples(), trace["energy_wh"], strict=True)
    bands = [planner.decide(time, energy_wh, *powers)[:2] for (time, *powers), energy_wh in rows]
    assert np.array_equal(bands, trace[["band_low_w", "band_high_w"]])


def test_a_planner_is_a_controller_too(home):
    savings = mrdp.simulate(home, None, mrdp.Planner(history=home), **DAY).scores["net_saving"]
    assert savings["Planner"] == pytest.approx(savings["stochastic"], rel=1e-9)


@pytest.mark.parametrize("step_min", [1, 15])
def test_a_planner_that_is_overruled_still_believes_the_battery(home, step_min):
    planner = mrdp.Planner(history=home)
    planner.decide("2013-07-09 17:59", 1510, 2000, 0)
    times = pd.date_range("2013-07-09 18:00", "2013-07-09 20:00", freq=f"{step_min}min")
    bands = [planner.decide(time, 1500, 2000, 0) for time in times]
    assert not any(band.flags & ENUMS["flag"]["FLAG_BAD_ENERGY"] for band in bands)
    assert min(band.high_w for band in bands) > 100


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ((9000, 500, 0), "from 0 to the 2,000"),
        ((nan, 500, 0), "energy_wh is nan"),
        ((1000, -1500, 0), "load_w is -1500"),
        ((1000, 500, -3000), "pv_w is -3000"),
        ((1000, inf, 0), "load_w is inf"),
        (("1000", 500, 0), "one number"),
    ],
)
def test_a_planner_refuses_readings_that_cannot_be(readings, message):
    with pytest.raises(mrdp.InputError, match=message):
        mrdp.Planner().decide("2013-07-09", *readings)


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([(1.5, None, pd.NA)], "If that is kWh"),
        ([(1000, 0.5, 0)], "If that is kW,"),
        ([(400, 500, 0), (1800, 500, 0), (400, 500, 0)], "moved faster"),
    ],
)
def test_a_planner_warns_of_odd_readings_once(home, readings, message):
    planner = mrdp.Planner(history=home)
    with pytest.warns(UserWarning, match=message) as caught:
        [planner.decide(f"2013-07-09 10:0{at}", *each) for at, each in enumerate(readings)]
    assert len(caught) == 1


def test_a_planner_says_when_its_prices_run_out(home):
    planner = mrdp.Planner(history=home.assign(import_price=0.3))
    with warnings.catch_warnings(action="error"):
        planner.decide("2013-07-10 23:59", 1000, 500, 0)
    with pytest.warns(UserWarning, match="no dated price"):
        planner.decide("2013-07-11 00:00", 1000, 500, 0)


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_with_no_history_and_longer_steps_it_plans_after_a_day(home, zone):
    planner = mrdp.Planner()
    rows = home.tz_localize(zone).resample("30min").mean().iloc[:60].itertuples()
    with pytest.warns(UserWarning, match="history"):
        bands = [planner.decide(now[0], 1000, *last[1:]) for last, now in pairwise(rows)]
    is_learning = [bool(band.flags & 1) for band in bands]
    assert is_learning == [True] * 48 + [False] * 11


def test_a_history_that_ended_long_ago_is_not_taken_for_the_last_week(home):
    with pytest.warns(UserWarning, match="Less than a day of history"):
        mrdp.Planner(history=home).decide("2013-09-01", 1000, 500, 0)


@pytest.mark.parametrize(
    ("zone", "times", "message"),
    [
        (None, ["2013-07-09 10:00", "2013-07-09 10:00"], "make another Planner"),
        (None, ["2013-07-09 10:00", "2013-07-09 12:00"], "120 minutes after"),
        (None, ["2013-07-09 10:00", "2013-07-09 10:01Z"], "has a time zone"),
        (None, ["2013-07-09 10:00:30"], "whole minute"),
        (None, [22889400], "whole minute"),
        (None, ["noon-ish"], "is not a time"),
        (None, ["09/07/2013"], "is not a time"),
        ("Europe/Berlin", ["2013-10-27 02:30"], "The clocks change"),
    ],
)
def test_a_planner_refuses_a_time_that_it_cannot_place(zone, times, message):
    planner = mrdp.Planner(mrdp.Site(timezone=zone))
    with pytest.raises(mrdp.InputError, match=message):
        [planner.decide(time, 1000, 500, 0) for time in times]
