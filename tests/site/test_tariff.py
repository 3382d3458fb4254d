"""Which price holds in which minute."""

from datetime import time

import numpy as np
import pytest

from mrdp.clock import Clock
from mrdp.site import Period, Site, Tariff, load_site


def minutes(*stamps):
    return np.array(stamps, dtype="datetime64[m]").astype(np.int64)


def import_prices(periods, *stamps):
    tariff = Tariff.model_validate({"import": [*periods, {"price": 0}]})
    return tariff.periods_at(minutes(*stamps))[0].tolist()


def test_the_first_matching_period_wins_from_its_start_up_to_its_end():
    periods = [{"from": time(7), "to": "9:00", "price": 2}, {"from": "08:00", "price": 1}]
    stamps = [f"2026-01-05T{at}" for at in ("06:59", "07:00", "08:59", "09:00", "23:59")]
    assert import_prices(periods, *stamps) == [0, 2, 2, 1, 1]


def test_a_night_belongs_to_the_day_on_which_it_starts():
    sunday_night = {"from": "22:00", "to": "06:00", "days": "sun", "price": -1}
    stamps = ["2026-01-04T03:00", "2026-01-04T22:00", "2026-01-05T05:59", "2026-01-05T22:00"]
    assert import_prices([sunday_night], *stamps) == [0, -1, -1, 0]


def test_a_night_ends_with_its_month():
    january_nights = {"from": "22:00", "to": "06:00", "months": 1, "price": 1500}
    assert import_prices([january_nights], "2026-01-31T23:59", "2026-02-01T00:00") == [1500, 0]


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        ("days", "Mon-Fri", {0, 1, 2, 3, 4}),
        ("days", "weekends", {5, 6}),
        ("days", "fri - mon", {4, 5, 6, 0}),
        ("days", "tues, THURSDAY", {1, 3}),
        ("weekdays", ["Sat", "sunday"], {5, 6}),
        ("months", "nov-feb", {11, 12, 1, 2}),
        ("months", [1, "Sept", "06-08"], {1, 6, 7, 8, 9}),
    ],
)
def test_days_and_months_can_be_written_in_the_usual_ways(key, written, meant):
    period = Period.model_validate({key: written, "price": 1})
    assert (period.months if key == "months" else period.days) == meant


@pytest.mark.parametrize(
    ("midnight_utc", "length_min", "off_peak_min"),
    [("2026-04-04T13:00", 1500, 480), ("2026-10-03T14:00", 1380, 360)],
)
def test_the_peak_follows_the_wall_clock_when_it_changes(midnight_utc, length_min, off_peak_min):
    day = minutes(midnight_utc) + np.arange(length_min)
    imports, _ = Site().tariff.at(day, Clock.of_zone("Australia/Sydney"))
    assert imports.tolist() == [0.2] * off_peak_min + [0.4] * 900 + [0.2] * 120


def test_dated_prices_override_the_periods_only_where_they_have_rows(tmp_path):
    (tmp_path / "home.toml").write_text('tariff.prices = "spot.csv"')
    (tmp_path / "spot.csv").write_text(
        "time,import_price,export_price\n2026-01-05 10:00,9.5,-0.1\n2026-01-05 10:15,0.07,0.15\n"
    )
    site = load_site(tmp_path / "home.toml")
    stamps = [f"2026-01-05T{at}" for at in ("09:59", "10:14", "10:29", "10:30")]
    imports, exports = site.tariff.at(minutes(*stamps), Clock())
    assert imports.tolist() == [0.4, 9.5, 0.07, 0.4]
    assert exports.tolist() == [0.05, -0.1, 0.15, 0.05]
    assert site.dearest_price == 9.5


def test_tomorrow_becomes_known_at_the_hour_of_publication():
    now = minutes("2026-03-28T11:59", "2026-03-28T12:00", "2026-03-28T23:30")
    known_until = Site().tariff.known_until(now, Clock.of_zone("Europe/Berlin"))
    midnights = minutes("2026-03-28T23:00", "2026-03-29T22:00", "2026-03-29T22:00")
    assert known_until.tolist() == midnights.tolist()
