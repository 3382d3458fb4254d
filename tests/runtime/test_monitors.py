"""Each reason to let go, and the commissioning check."""

import pytest

from mrdp.runtime.commissioning import CommissioningTest, trial_power_w
from mrdp.runtime.drivers.modbus.registers import ControlError
from mrdp.runtime.monitors import ClockGuard, FreezeGuard, ResponseGuard
from mrdp.runtime.plant import Sample
from mrdp.runtime.power_balance import Balance, Gauge
from support.registers import plant_of

NOW_S = 1_800_000_000
PLANT = plant_of()


@pytest.mark.parametrize("utc_s", [0, 1_600_000_000, 5_000_000_000])
def test_a_clock_that_is_not_set_is_not_believed(utc_s):
    assert "not set" in ClockGuard().doubt(utc_s, 0)


def test_a_clock_behind_the_log_is_believed_once_it_has_caught_up():
    guard = ClockGuard(seen_s=NOW_S + 300)
    assert "already passed" in guard.doubt(NOW_S, 0)
    assert guard.doubt(NOW_S + 300, 300) is None


def test_a_clock_that_jumps_is_believed_after_ten_steady_minutes():
    guard = ClockGuard()
    assert guard.doubt(NOW_S, 0) is None
    assert guard.doubt(NOW_S + 7, 5) is None
    assert "jumped" in guard.doubt(NOW_S + 7200, 10)
    assert "jumped" in guard.doubt(NOW_S + 7790, 600)
    assert guard.doubt(NOW_S + 7800, 610) is None


def test_readings_that_flickered_and_now_stand_are_frozen_until_they_move():
    guard = FreezeGuard()
    assert not any(guard.doubt(Sample(50, 0, 0, s % 7), s) for s in range(0, 9000, 5))
    doubts = [guard.doubt(Sample(50, 0, 0, 9), 9000 + s) for s in (0, 175, 185)]
    assert [bool(doubt) for doubt in doubts] == [False, False, True]
    assert guard.doubt(Sample(50, 0, 0, 10), 9190) is None


@pytest.mark.parametrize(
    ("soc_percent", "battery_w", "band", "is_doubted"),
    [
        (50, 0, (-2000, -2000), True),
        (50, 1000, (0, 0), True),
        (50, -700, (-2000, -2000), False),  # cold
        (93, 0, (-2000, -2000), False),  # all but full
        (16, 0, (2000, 2000), False),
    ],
)
def test_a_battery_has_three_minutes_to_respond(soc_percent, battery_w, band, is_doubted):
    guard, sample = ResponseGuard(PLANT), Sample(soc_percent, battery_w, 0, 1000 - battery_w)
    doubts = [bool(guard.doubt(sample, band, 30)) for _ in range(6)]
    assert doubts == [False] * 5 + [is_doubted]


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        # In truth: 500 W of demand, 3000 W of PV, 1000 W into the battery and 1500 W exported.
        (Sample(50, 1000, 3000, -1500, 500), "battery reading has the wrong sign"),
        (Sample(50, -1000, 3000, 1500, 500), "grid reading has the wrong sign"),
        (Sample(50, -1000, 30000, -1500, 500), "pv reading seems 10 times"),
        (Sample(50, -1000, 3000, -15000), "do not balance"),
    ],
)
def test_the_balance_names_a_wrong_sign_or_scale(sample, words):
    balance = Balance(PLANT)
    assert words in [balance.doubt(sample, 5) for _ in range(12)][-1]
    right = Sample(50, -1000, 3000, -1500, 500)
    assert [bool(balance.doubt(right, 60)) for _ in range(5)] == [True] * 4 + [False]


def test_readings_taken_a_moment_apart_do_not_upset_the_balance():
    balance, samples = Balance(PLANT), [Sample(50, 0, 0, -2000), Sample(50, 0, 0, 300)]
    assert not any(balance.doubt(sample, 5) for sample in samples * 30)


@pytest.mark.parametrize(
    ("percent_a_kwh", "words"),
    [(10, None), (8, None), (-10, "wrong sign"), (0, "frozen"), (100, "capacity_kwh")],
)
def test_the_gauge_has_to_follow_the_batterys_power(percent_a_kwh, words):
    gauge = Gauge(PLANT)
    for minute in range(25 if percent_a_kwh == 100 else 130):
        doubt = gauge.doubt(Sample(40 + percent_a_kwh * minute / 60, -1000, 0, 1000), 60)
    assert words in doubt if words else doubt is None


def test_the_trial_is_a_small_charge_unless_the_site_or_the_battery_forbids_one():
    night, both = Sample(50, 600, 0, 0), (True, True)
    assert trial_power_w(PLANT, night, both) == -500
    assert trial_power_w(plant_of(grid={"allow_grid_charging": False}), night, both) == 0
    assert trial_power_w(PLANT, Sample(95, 0, 2000, -1500), both) == 500
    assert trial_power_w(PLANT, Sample(95, 0, 2000, -1500), (True, False)) is None


def seconds_to_pass(during):
    before = Sample(50, 0, 0, 300)
    trial = CommissioningTest(-500, before, 0)
    polls_s = range(5, 400, 5)
    return next(s for s in polls_s if trial.has_passed(during if trial.is_holding else before, s))


def test_a_charge_that_the_grid_meter_confirms_passes_in_seconds():
    assert seconds_to_pass(Sample(50, -480, 0, 790)) == 40


@pytest.mark.parametrize(("sign", "hob_w"), [(1, 2000), (-1, -1000)])
def test_a_load_that_switches_with_the_charge_neither_fails_nor_passes_a_meter(sign, hob_w):
    trial = CommissioningTest(-500, Sample(50, 0, 0, sign * 1300), 0)
    during, after = (
        Sample(50, -500, 0, sign * (1800 + hob_w)),
        Sample(50, 0, 0, sign * (1300 + hob_w)),
    )
    polls = (trial.has_passed(during if trial.is_holding else after, s) for s in range(5, 400, 5))
    if sign > 0:
        assert any(polls)
    else:
        with pytest.raises(ControlError, match="grid reading has the wrong sign"):
            any(polls)


@pytest.mark.parametrize(
    ("during", "words"),
    [
        (Sample(50, 0, 0, 300), "allows external control"),
        (Sample(50, 500, 0, 300), "allows external control"),  # It follows a load of 500 W.
        (Sample(50, 500, 0, 800), "battery reading has the wrong sign"),
        (Sample(50, -5000, 0, 800), "10 times"),
        (Sample(50, -500, 0, -200), "grid reading has the wrong sign"),
        (Sample(50, -500, 0, 350), "10% of the battery's step"),
    ],
)
def test_a_failed_trial_names_the_cause(during, words):
    with pytest.raises(ControlError, match=words):
        seconds_to_pass(during)
