"""A known home in half-hours, and the check that a series is that home."""

import numpy as np
from numpy.testing import assert_allclose

from support.exports import ISO, KnownHome, at, iso, table
from support.meter import minute

ZONE = "America/Chicago"
H = KnownHome(1, ZONE, 30, "2025-06-16")
TIME = at(H.start, ISO)


def assert_is(series, load_w, pv_w, step_min=30):
    assert series.start_minute == minute(H.start[0])
    assert_allclose(
        [series.load_w, series.pv_w], np.repeat([load_w, pv_w], step_min, axis=1), atol=0.01
    )


def dataport(**columns):
    kilowatts = (power_w / 1000 for power_w in columns.values())
    return table(f"dataid,local_15min,{','.join(columns)}", 7, iso(H.start), *kilowatts)
