"""The two days a year on which Sydney's clocks change."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.device.core import Core
from mrdp.progress import silent
from mrdp.simulation.simulate import Run
from support.homes import PLANNERS, during, home, hours_of, noisy, run, within

SYDNEY = "Australia/Sydney"
DAYS = pytest.mark.parametrize(("day", "length_min"), [("2026-04-05", 1500), ("2026-10-04", 1380)])


@DAYS
@pytest.mark.parametrize("controller", PLANNERS)
def test_the_peak_starts_at_seven_on_the_wall_clock(day, length_min, controller):
    # The peak is short enough that the battery has a use for every one of its minutes.
    tariff = {"import": [{"from": "07:00", "to": "08:00", "price": 0.8}, {"price": 0.2}]}
    case = home(1000, start=day, hours=length_min / 60, timezone=SYDNEY, tariff=tariff)
    trace = run(case, controller)

    assert hours_of(trace)[[0, -1]] * 60 == pytest.approx([0, DAY_MIN - 1])
    assert not trace.flags.any()  # No minute was missed, repeated or taken for a jump.
    peak = within(trace, 7, 8)
    assert np.flatnonzero(peak)[0] == length_min - 17 * 60
    assert np.array_equal(case.prices[0] == 0.8, peak)
    assert trace.battery_w[peak].min() > 850
    assert trace.battery_w[within(trace, 6, 7)].max() < 250


@DAYS
@pytest.mark.parametrize("noise_w", [0, 20, 400])
def test_the_forecast_keeps_daily_demand_on_the_wall_clock(day, length_min, noise_w):
    daily_w = noisy(during(18, 19, 2500, 500), noise_w)
    case = home(daily_w, start=day, hours=length_min / 60, past_days=21, timezone=SYDNEY)
    running = Run(case, Core(), case.tables("mrdp"), DAY_MIN, silent)
    list(running.steps("", silent))
    load_w, _ = running.forecasts[case.period.start_minute]
    hour = hours_of(running.loop.trace())[:DAY_MIN].astype(int)

    before_w, dinner_w, after_w = (load_w[: len(hour)][hour == h].mean() for h in (17, 18, 19))
    assert dinner_w > 2000
    assert max(before_w, after_w) < 1000
