"""The period is whole days where it can be, and history is all that lies before it."""

import numpy as np
import pytest

from mrdp.clock import Clock
from mrdp.data import Series
from mrdp.data.period import choose_period, history_before
from mrdp.errors import InputError
from support.meter import minute


def house(start="2013-04-01 10:00", end="2013-04-20 05:00"):
    minutes = np.arange(minute(start), minute(end), dtype=float)
    return Series("h", minute(start), minutes, minutes.copy(), minutes < 0, Clock())


@pytest.mark.parametrize(
    ("start", "days", "first", "end"),
    [
        (None, None, "2013-04-13", "2013-04-20"),
        (None, 18, "2013-04-02", "2013-04-20"),
        ("2013-04-05", None, "2013-04-05", "2013-04-12"),
        ("2013-04-17", None, "2013-04-17", "2013-04-20"),
        ("2013-04-16 06:53", 1, "2013-04-16 06:53", "2013-04-17 06:53"),
        ("2013-04-16T06:53", None, "2013-04-16 06:53", "2013-04-19 06:53"),
    ],
)
def test_the_period_and_its_history_meet(start, days, first, end):
    history, period = choose_period(house(), start, days)
    assert (history.start_minute, history.end_minute) == (house().start_minute, minute(first))
    assert (period.load_w == np.arange(minute(first), minute(end))).all()


@pytest.mark.parametrize(
    ("end", "length_min", "said"),
    [("2013-04-03", 2880, "2 d"), ("2013-04-01 05:00", 300, "300 min")],
)
def test_a_short_file_runs_whole_with_a_warning(end, length_min, said):
    history, period = choose_period(house("2013-04-01", end), None, None)
    assert (len(history), len(period)) == (0, length_min)
    assert f"only {said}" in period.warnings[0]


@pytest.mark.parametrize(
    ("start", "days", "message"),
    [
        ("2013-04-01", 2, "outside the data.*Try --start 2013-04-18 --days 2"),
        ("2014-01-01", None, "from 2013-04-01 10:00 to 2013-04-20 05:00"),
        ("2013-04-18", 3, "more than the data holds.*--start 2013-04-17 --days 3"),
        (None, 99, "--start 2013-04-02 --days 18"),
        ("16/04/2013", 1, "Write it as 2013-04-16"),
        (None, 0, "1 or more"),
    ],
)
def test_a_period_out_of_range_is_refused_with_one_that_works(start, days, message):
    with pytest.raises(InputError, match=message):
        choose_period(house(), start, days)


def with_gap(series):
    series.between(minute("2013-04-15 08:00"), minute("2013-04-15 11:00")).load_w[:] = np.nan
    return series


@pytest.mark.parametrize(("start", "days"), [(None, 7), ("2013-04-13", None)])
def test_a_long_gap_in_a_named_period_is_refused_with_one_that_avoids_it(start, days):
    with pytest.raises(
        InputError, match=r"04-15 08:00 to 2013-04-15 11:00.*--start 2013-04-08 --days 7"
    ):
        choose_period(with_gap(house()), start, days)


def test_the_default_period_moves_back_from_a_long_gap_and_reports_it():
    history, period = choose_period(with_gap(house()), None, None)
    assert history.end_minute == minute("2013-04-08")
    assert (period.load_w == np.arange(minute("2013-04-08"), minute("2013-04-15"))).all()
    (warning,) = period.warnings
    assert "no data from 2013-04-15 08:00 to 2013-04-15 11:00" in warning


def test_a_gap_in_the_only_day_is_refused():
    with pytest.raises(InputError, match="no whole day without a gap"):
        choose_period(with_gap(house("2013-04-15", "2013-04-16")), None, None)


def test_an_offset_in_the_start_is_ignored_aloud_on_bare_stamps():
    start = "2013-04-05T06:00+02:00"
    period = choose_period(house(), start, 1)[1]
    assert period.start_minute == minute("2013-04-05 06:00")
    assert "offset in --start" in period.warnings[0]
    assert history_before(house(), start).warnings == period.warnings


def test_only_the_filled_minutes_inside_the_period_are_counted():
    series = house()
    series.filled[:10] = series.filled[-1000:-995] = True
    assert choose_period(series, None, None)[1].warnings == (
        "Filled minutes inside the period: 5.",
    )


def test_a_part_outside_the_series_is_empty():
    series = house()
    assert len(series.between(0, 10)) == len(series.between(10**9, 10**9 + 5)) == 0
    assert len(series.between(0, 10**9)) == len(series)
