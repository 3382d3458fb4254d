"""Each reason to let go, and the commissioning check."""

from contextlib import nullcontext

import pytest

from mrdp.runtime.clock_validation import ClockValidator
from mrdp.runtime.commissioning import CommissioningTest, choose_test_power_w
from mrdp.runtime.drivers.interface import BAND, Capabilities, ControlError
from mrdp.runtime.plant import Sample
from mrdp.runtime.power_balance import EnergyBalance, PowerBalance
from mrdp.runtime.response_monitor import ResponseMonitor
from mrdp.runtime.validation import FreezeDetector
from support.registers import plant_of

NOW_S = 1_800_000_000
PLANT = plant_of()


@pytest.mark.parametrize("utc_s", [0, 1_600_000_000, 5_000_000_000])
def test_a_clock_that_is_not_set_is_not_believed(utc_s):
    assert "not set" in ClockValidator().check(utc_s, 0)


def test_a_clock_behind_the_log_is_believed_once_it_has_caught_up():
    monitor = ClockValidator(seen_s=NOW_S + 300)
    assert "already passed" in monitor.check(NOW_S, 0)
    assert monitor.check(NOW_S + 300, 300) is None


def test_a_clock_that_jumps_is_believed_after_ten_steady_minutes():
    monitor = ClockValidator()
    assert monitor.check(NOW_S, 0) is None
    assert monitor.check(NOW_S + 7, 5) is None
    assert "jumped" in monitor.check(NOW_S + 7200, 10)
    assert "jumped" in monitor.check(NOW_S + 7790, 600)
    assert monitor.check(NOW_S + 7800, 610) is None


def test_readings_that_flickered_and_now_stand_are_frozen_until_they_move():
    monitor = FreezeDetector()
    assert not any(monitor.check(Sample(50, 0, 0, s % 7), s) for s in range(0, 9000, 5))
    faults = [monitor.check(Sample(50, 0, 0, 9), 9000 + s) for s in (0, 175, 185)]
    assert [bool(fault) for fault in faults] == [False, False, True]
    assert monitor.check(Sample(50, 0, 0, 10), 9190) is None


@pytest.mark.parametrize(
    ("soc_percent", "battery_w", "band", "is_fault"),
    [
        (50, 0, (-2000, -2000), True),
        (50, 1000, (0, 0), True),
        (50, -700, (-2000, -2000), False),  # cold
        (93, 0, (-2000, -2000), False),  # all but full
        (16, 0, (2000, 2000), False),
    ],
)
def test_a_battery_has_three_minutes_to_respond(soc_percent, battery_w, band, is_fault):
    monitor, sample = ResponseMonitor(PLANT), Sample(soc_percent, battery_w, 0, 1000 - battery_w)
    for flicker_w in range(1, 6):
        monitor.check(Sample(soc_percent, battery_w, 0, 1000 - battery_w + flicker_w), band, 30)
    with pytest.raises(ControlError, match="not respond") if is_fault else nullcontext():
        monitor.check(sample, band, 30)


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
    balance = PowerBalance(PLANT)
    assert words in [balance.check(sample, 5) for _ in range(12)][-1]
    right = Sample(50, -1000, 3000, -1500, 500)
    assert [bool(balance.check(right, 60)) for _ in range(5)] == [True] * 4 + [False]


def test_readings_taken_a_moment_apart_do_not_upset_the_balance():
    balance, samples = PowerBalance(PLANT), [Sample(50, 0, 0, -2000), Sample(50, 0, 0, 300)]
    assert not any(balance.check(sample, 5) for sample in samples * 30)


@pytest.mark.parametrize(
    ("percent_a_kwh", "words"),
    [(10, None), (8, None), (-10, "wrong sign"), (0, "frozen"), (100, "capacity_kwh")],
)
def test_the_gauge_has_to_follow_the_batterys_power(percent_a_kwh, words):
    gauge = EnergyBalance(PLANT)
    for minute in range(25 if percent_a_kwh == 100 else 130):
        fault = gauge.check(Sample(40 + percent_a_kwh * minute / 60, -1000, 0, 1000), 60)
    assert words in fault if words else fault is None


def test_the_test_is_a_small_charge_unless_the_site_or_the_battery_forbids_one():
    night, full, able = Sample(50, 600, 0, 0), Sample(95, 0, 2000, -1500), Capabilities(BAND, 60)
    assert choose_test_power_w(PLANT, able, night) == -500
    assert choose_test_power_w(plant_of(grid={"allow_grid_charging": False}), able, night) == 0
    assert choose_test_power_w(PLANT, able, full) == 500
    able.can_force_discharge = False
    assert choose_test_power_w(PLANT, able, full) is None


def seconds_to_pass(during):
    before = Sample(50, 0, 0, 300)
    test = CommissioningTest(-500, before, 0)
    polls_s = range(5, 900, 5)
    return next(s for s in polls_s if test.has_passed(during if test.is_forcing else before, s))


def test_a_charge_that_the_grid_meter_confirms_passes_in_seconds():
    assert seconds_to_pass(Sample(50, -480, 0, 790)) == 40


@pytest.mark.parametrize(("sign", "hob_w"), [(1, 2000), (-1, -1000)])
def test_a_load_that_switches_with_the_charge_neither_fails_nor_passes_a_meter(sign, hob_w):
    test = CommissioningTest(-500, Sample(50, 0, 0, sign * 1300), 0)
    during, after = (
        Sample(50, -500, 0, sign * (1800 + hob_w)),
        Sample(50, 0, 0, sign * (1300 + hob_w)),
    )
    polls = (test.has_passed(during if test.is_forcing else after, s) for s in range(5, 900, 5))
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
def test_a_failed_test_names_the_cause(during, words):
    with pytest.raises(ControlError, match=words):
        seconds_to_pass(during)
