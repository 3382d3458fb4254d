"""The wall clock agrees with the time-zone database, also on the days when it jumps."""

import numpy as np
import pandas as pd
import pytest

from mrdp.clock import END_MINUTE, Clock
from mrdp.errors import InputError
from support.meter import minute

SYDNEY = Clock.of_zone("Australia/Sydney")


@pytest.mark.parametrize(
    "zone", ["America/Chicago", "Australia/Lord_Howe", "Africa/Casablanca", "Asia/Kathmandu"]
)
def test_wall_time_matches_the_zone_database(zone):
    clock = Clock.of_zone(zone)
    changes = np.array(clock.changes)
    anytime = np.random.default_rng(0).integers(0, minute("2037-01-01"), 5000)
    minutes = np.concatenate([anytime, changes - 1, changes])
    expected = pd.to_datetime(minutes, unit="m", utc=True).tz_convert(zone).tz_localize(None)
    assert (clock.wall(minutes) == expected.to_numpy().astype("M8[m]").astype(int)).all()


@pytest.mark.parametrize(
    ("day", "length_min"), [("2026-04-05", 1500), ("2026-10-04", 1380), ("2026-06-01", 1440)]
)
def test_days_are_as_long_as_the_clock_makes_them(day, length_min):
    assert SYDNEY.utc(minute(day) + 1440) - SYDNEY.utc(minute(day)) == length_min


def test_a_repeated_time_is_its_first_pass_and_a_skipped_one_is_the_jump():
    assert SYDNEY.utc(minute("2026-04-05 02:30")) == minute("2026-04-05 02:30+11:00")
    assert SYDNEY.utc(minute("2026-10-04 02:30")) == minute("2026-10-04 03:00+11:00")


def test_stamps_carry_the_offset_unless_the_clock_is_naive():
    minutes = np.array([minute("2026-01-01 12:00")])
    assert Clock().iso(minutes) == ["2026-01-01T12:00:00"]
    assert Clock.of_zone("America/St_Johns").iso(minutes) == ["2026-01-01T08:30:00-03:30"]
    assert Clock().label(END_MINUTE) == "2100-01-01 00:00"


@pytest.mark.parametrize("zone", ["Sydney", "", "Australia"])
def test_an_unknown_zone_is_refused(zone):
    with pytest.raises(InputError, match="IANA"):
        Clock.of_zone(zone)
