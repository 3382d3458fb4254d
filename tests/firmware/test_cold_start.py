"""How a device starts with no history and no training, and what it then saves."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.data import load_house
from mrdp.data.period import choose_period
from mrdp.forecast_model import untrained
from mrdp.simulation.case import Case
from mrdp.site import Site
from support.input_faults import (
    FLAGS,
    cold_start_share,
    run_core,
    synthetic_case,
    whole_percent_loss,
)

HTW, AUSGRID = "htw-2013-1min.csv.gz", "ausgrid-2012-30min.csv"


def test_the_first_day_is_self_consumption_and_the_second_is_planned():
    cold = replace(
        synthetic_case(2), model=untrained(), past_load_w=np.zeros(0), past_pv_w=np.zeros(0)
    )
    trace, rule = run_core(cold), run_core(cold, controller="self-consumption")
    assert np.flatnonzero(trace.flags & FLAGS["LEARNING"]).tolist() == list(range(DAY_MIN))
    np.testing.assert_array_equal(trace.battery_w[:DAY_MIN], rule.battery_w[:DAY_MIN])
    assert np.abs(trace.battery_w - rule.battery_w)[DAY_MIN:].max() > 100


def test_the_third_week_reaches_90_percent_of_a_trained_device():
    assert cold_start_share(synthetic_case(21)) >= 0.9


@pytest.mark.parametrize(("file", "start"), [(HTW, "2013-04-16"), (AUSGRID, "2012-03-09")])
def test_a_real_house_still_saves_with_a_cold_start_and_a_coarse_gauge(shared_data, file, start):
    series = load_house(shared_data / file, None)
    assert cold_start_share(Case.prepare(Site(), *choose_period(series, start, 21))) >= 0.9
    week = Case.prepare(Site(), *choose_period(series, start, 7))
    assert whole_percent_loss(week, math.floor) < 0.05
