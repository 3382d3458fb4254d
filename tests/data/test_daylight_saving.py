"""No minute is lost or doubled when the clocks change, however the stamps are written."""

import numpy as np
import pytest

from mrdp.data.period import choose_period
from support.meter import assert_holds, load, minute, readings

ZONE = "Australia/Sydney"
CHANGES = pytest.mark.parametrize(
    ("day", "length_min"), [("2026-04-05", 1500), ("2026-10-04", 1380)]
)


def around(day, zone=ZONE):
    return readings(
        str(np.datetime64(day) - np.timedelta64(1, "D")), days=3, step="1min", zone=zone
    )


def bare(table):
    return table.assign(time=table.time.dt.tz_localize(None))


FORMS = {
    "offsets": (lambda table: table, None),
    "shuffled offsets": (lambda table: table.sample(frac=1, random_state=0), None),
    "utc": (lambda table: table.assign(time=table.time.dt.tz_convert("UTC")), ZONE),
    "bare": (bare, ZONE),
    "bare, newest first": (lambda table: bare(table)[::-1], ZONE),
}


@CHANGES
@pytest.mark.parametrize("form", FORMS)
def test_every_minute_keeps_its_place(tmp_path, day, length_min, form):
    write, timezone = FORMS[form]
    series = load(tmp_path, write(around(day)), timezone=timezone)
    assert_holds(series, around(day), step_min=1)
    assert series.warnings == ()
    _, period = choose_period(series, day, 1)
    assert len(period) == length_min
    assert period.clock.label(period.end_minute - 17 * 60) == f"{day} 07:00"


@CHANGES
def test_stamps_that_never_jump_load_as_wall_time_with_a_warning(tmp_path, day, length_min):
    table = around(day, zone=None)
    series = load(tmp_path, table, timezone=ZONE)
    assert len(series) == 2 * 1440 + length_min
    assert (
        series.load_w[series.clock.utc(minute(f"{day} 07:00")) - series.start_minute]
        == table.load_w[1440 + 420]
    )
    assert f"no daylight-saving jump on {day}" in series.warnings[0]


def test_stamps_on_standard_time_can_be_declared(tmp_path):
    table = around("2026-10-04", zone="Etc/GMT-10")
    series = load(tmp_path, bare(table), timezone=ZONE, file_timezone="Etc/GMT-10")
    assert_holds(series, table, step_min=1)
    assert series.clock.label(series.end_minute) == "2026-10-06 01:00"


@pytest.mark.parametrize("day", ["2026-04-05", "2026-10-04"])
def test_a_jump_with_no_timezone_loads_with_a_warning(tmp_path, day):
    series = load(tmp_path, bare(around(day)))
    assert len(series) == 3 * 1440
    assert not np.isnan(series.load_w).any()
    assert f"jump by an hour on {day}" in series.warnings[0]
