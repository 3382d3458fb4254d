"""The generated house is repeatable, and behaves like a home."""

import numpy as np
import pytest

from mrdp.data.synthetic import synthetic_house


@pytest.fixture(scope="module")
def house():
    return synthetic_house("26")


def test_the_name_alone_decides_the_house(house):
    assert np.array_equal(house.load_w, synthetic_house("26").load_w)
    assert not np.array_equal(house.pv_w, synthetic_house("62").pv_w)


@pytest.mark.parametrize("zone", [None, "Australia/Sydney"])
def test_it_spans_two_calendar_years_on_the_wall_clock(zone):
    series = synthetic_house("Müller", zone)
    assert series.clock.label(series.start_minute) == "2013-01-01 00:00"
    assert series.clock.label(series.end_minute) == "2015-01-01 00:00"
    assert not series.pv_w[series.clock.wall(series.minutes) % 1440 < 240].any()


def test_its_size_is_that_of_a_family_home(house):
    assert 25 < house.load_w.mean() * 24 / 1000 < 35
    assert 4500 < house.pv_w.max() < 6600
    assert house.load_w.min() > 100
    assert house.pv_w.min() == 0


def test_demand_has_spikes_seasons_and_weekends(house):
    days = house.load_w.reshape(-1, 1440)
    assert (np.diff(house.load_w) > 1000).sum() > 10 * len(days)
    assert days[180:240].mean() > 1.5 * days[60:100].mean()
    noon = days[:, 600:900].mean(axis=1)
    assert noon[4::7].mean() > 1.3 * noon[1::7].mean()  # Saturdays against Wednesdays.


def test_weather_varies_and_persists(house):
    daily = house.pv_w.reshape(-1, 1440).sum(axis=1)
    assert np.quantile(daily, 0.05) < 0.5 * np.median(daily)
    assert np.corrcoef(daily[:-1], daily[1:])[0, 1] > 0.2
    assert (np.abs(np.diff(house.pv_w)) > 500).sum() > len(daily)
