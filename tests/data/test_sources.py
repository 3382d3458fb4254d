"""A known home, written in each source's layout, reads back with no option but its time zone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mrdp.clock import Clock
from support.exports import KnownHome
from support.meter import load, minute
from support.sources import EXPORTS


def first_days(source, zone):
    """An ordinary week's day, one early in a month, and the eves of the changes of the clocks."""
    clock, year = Clock.of_zone(zone), range(minute("2025-01-01"), minute("2026-01-01"))
    eves = [clock.label(change - 1440)[:10] for change in clock.changes if change in year]
    return ["2025-06-16", "2025-02-03", *(eves if EXPORTS[source].follows_clock else [])]


CASES = [(source, day) for source, each in EXPORTS.items() for day in first_days(source, each.zone)]


@pytest.mark.parametrize(("source", "day"), CASES)
def test_a_home_reads_back(tmp_path, source, day):
    export = EXPORTS[source]
    home = KnownHome(CASES.index((source, day)), export.zone, export.step_min, day)
    series = load(tmp_path, export.write(home), name=export.name, timezone=export.zone)
    load_w, pv_w = {
        "all": (home.load, home.pv),
        "net": (home.imports, home.exports),
        "load": (home.load, 0 * home.pv),
    }[export.knows]
    assert (series.start_minute, series.resolution_min) == (minute(home.start[0]), export.step_min)
    count = len(load_w) * export.step_min
    assert 0 <= len(series) - count <= export.step_min * source.startswith("home_assistant_t")
    assert_allclose(series.load_w[:count], np.repeat(load_w, export.step_min), atol=0.01)
    assert_allclose(series.pv_w[:count], np.repeat(pv_w, export.step_min), atol=0.01)
    assert not series.filled.any()
    warnings = " ".join(series.warnings)
    assert ("Only the grid meter is known" in warnings) == (export.knows == "net")
    assert "daylight-saving jump" not in warnings
    assert "If they are ends" not in warnings
