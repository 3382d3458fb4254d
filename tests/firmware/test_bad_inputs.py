"""Each bad input is flagged, gives a safe command, and leaves the history usable for planning."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.control import Measurement
from mrdp.device.core import Core
from mrdp.errors import DeviceError
from mrdp.provision.blob import seal
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from mrdp.simulation.plant import Plant
from mrdp.spec import CONSTANTS, LAYOUTS
from support.input_faults import (
    FLAGS,
    assert_all_within_limits,
    assert_within_limits,
    flag_names,
    measurement,
    run_core,
    synthetic_case,
    whole_percent_loss,
)

FAULT = 700  # The minute of the day at which things go wrong.
SIXTY_PERCENT_WH = 1200.0
WIDEST = (-4219, 3791)


@pytest.fixture(scope="module")
def case():
    return synthetic_case(2)


@pytest.fixture
def device(firmware, case):
    """Provisioned, and run on valid readings up to FAULT."""
    Installation(firmware.device, case, case.tables("stochastic"))
    for index in range(FAULT):
        firmware.device.step(valid_reading(case, index))
    return firmware.device


def valid_reading(case, index):
    return measurement(case, index, SIXTY_PERCENT_WH + 1)


def shifted(reading, by_min):
    return reading._replace(minute=reading.minute + by_min)


def forecast_error_w(device, case, index, shift_min=0):
    """The forecast's mean distance from a fault-free one, after a valid step for minute `index`."""
    assert flag_names(device.step(shifted(valid_reading(case, index), shift_min))) == set()
    core = Core()
    Installation(core, case, case.tables("stochastic"))
    for each in range(index + 1):
        core.step(valid_reading(case, each))
    return np.abs(np.subtract(device.forecast(), core.forecast())).mean()


def run(device, case, readings):
    """The flags of each command, all of which must be safe at 60%."""
    commands = [device.step(reading) for reading in readings]
    for command in commands:
        assert_within_limits(case.site, SIXTY_PERCENT_WH, command)
    return [flag_names(command) for command in commands]


def faults(device):
    return {name: count for name, count in device.status().input_faults.items() if count}


@pytest.mark.parametrize("missed_min", [1, 59])
def test_missing_minutes_are_filled_from_the_day_before(device, case, missed_min):
    readings = [valid_reading(case, FAULT + missed_min + ahead) for ahead in range(2)]
    assert run(device, case, readings) == [{"MISSED_MINUTES"}, set()]
    assert forecast_error_w(device, case, FAULT + missed_min + 2) < 5
    assert faults(device) == {"missed_minutes": 1}


def test_a_long_gap_is_suspect_for_a_minute_and_then_filled(device, case):
    readings = [valid_reading(case, FAULT + 600 + ahead) for ahead in range(2)]
    assert run(device, case, readings) == [{"CLOCK_JUMP"}, {"MISSED_MINUTES"}]
    assert forecast_error_w(device, case, FAULT + 602) < 50


def test_a_repeated_minute_gets_the_same_band_and_is_not_stored(device, case):
    reading = valid_reading(case, FAULT)
    first = device.step(reading)
    again = device.step(reading._replace(load_w=30_000))
    assert again == first._replace(flags=FLAGS["REPEATED"])
    assert forecast_error_w(device, case, FAULT + 1) == 0


@pytest.mark.parametrize("controller", ["stochastic", "self-consumption"])
def test_a_clock_that_has_stopped_cannot_hold_a_command_past_the_limits(case, controller):
    stop_minute = case.period.start_minute + 19 * 60
    trace = run_core(case, lambda m: m._replace(minute=min(m.minute, stop_minute)), controller)
    assert np.all(trace.flags[19 * 60 + 1 :] & FLAGS["REPEATED"])
    assert_all_within_limits(trace)


def test_a_stopped_clock_with_a_lost_gauge_rests_the_battery(device, case):
    command = device.step(valid_reading(case, FAULT - 1)._replace(energy_wh=math.nan))
    assert command[:3] == (0, 0, FLAGS["REPEATED"])


@pytest.mark.parametrize("by_min", [-(10**7), -DAY_MIN, -5, 61, DAY_MIN, 10**7, 2**31])
def test_a_clock_that_is_wrong_for_a_minute_affects_only_that_minute(device, case, by_min):
    glitch = device.step(shifted(valid_reading(case, FAULT), by_min))
    assert (glitch[:2], flag_names(glitch)) == (WIDEST, {"CLOCK_JUMP"})
    readings = [valid_reading(case, FAULT + 1), valid_reading(case, FAULT + 2)]
    assert run(device, case, readings) == [{"MISSED_MINUTES"}, set()]
    assert forecast_error_w(device, case, FAULT + 3) < 1


def test_a_clock_that_is_a_little_ahead_for_a_minute_shifts_the_history_as_much(device, case):
    readings = [
        shifted(valid_reading(case, FAULT), 10),
        *(valid_reading(case, FAULT + n) for n in (1, 2, 3)),
    ]
    flags = run(device, case, readings)
    assert flags == [{"MISSED_MINUTES"}, {"CLOCK_JUMP"}, {"CLOCK_JUMP"}, set()]
    assert forecast_error_w(device, case, FAULT + 4) < 100


@pytest.mark.parametrize("by_min", [-52 * WEEK_MIN, -600, -60, -2, 60, 600, 52 * WEEK_MIN])
def test_a_clock_that_is_set_is_accepted_after_a_minute_and_keeps_the_history(device, case, by_min):
    readings = [shifted(valid_reading(case, FAULT + ahead), by_min) for ahead in range(3)]
    then = "CLOCK_JUMP" if by_min < 0 else "MISSED_MINUTES"
    assert run(device, case, readings) == [{"CLOCK_JUMP"}, {then}, set()]
    status = device.status()
    assert (status.history_min, status.history_end_minute) == (WEEK_MIN, readings[-1].minute)
    if by_min % WEEK_MIN == 0:  # Otherwise the time of day has moved, and the forecast must too.
        assert forecast_error_w(device, case, FAULT + 3, by_min) < 30


def minute_of(stamp):
    return int(np.datetime64(stamp, "m").astype(int))


def device_at(case, stamp):
    """A core that is seeded up to a date, and a function from a minute to a valid reading."""
    core, end_minute = Core(), minute_of(stamp)
    core.upload_tables(case.tables("stochastic"))
    core.seed(case.past_load_w, case.past_pv_w, end_minute - 1)
    return core, lambda minute: Measurement(minute, SIXTY_PERCENT_WH + 1, 500, 0)


@pytest.mark.parametrize(
    "default",
    ["2000-01-01", "1999-12-31T13:00", "2000-06-01", "1970-03-01", "2015-01-01", "2021-01-14"],
)
def test_a_clock_that_falls_back_to_its_default_is_not_accepted(case, default):
    core, reading = device_at(case, "2026-05-01")
    now, reset = minute_of("2026-05-01"), minute_of(default)
    assert flag_names(core.step(reading(now))) == set()
    forecast = core.forecast()
    for ahead in range(30):
        command = core.step(reading(reset + ahead))
        assert (command[:2], flag_names(command)) == (WIDEST, {"CLOCK_JUMP"})
    np.testing.assert_array_equal(core.forecast(), forecast)
    assert flag_names(core.step(reading(now + 31))) == {"MISSED_MINUTES"}


@pytest.mark.parametrize("start", ["1999-12-31T23:50", "2000-01-01", "2010-01-01", "2018-01-02"])
def test_a_history_of_any_date_is_continued(case, start):
    core, reading = device_at(case, start)
    assert {core.step(reading(minute_of(start) + ahead)).flags for ahead in range(30)} == {0}


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("2099-05-01", "2026-05-01"), ("2026-03-01", "2026-01-01"), ("2000-01-01", "2026-01-01")],
)
def test_a_wrong_date_that_was_accepted_can_be_corrected(case, wrong, right):
    core, reading = device_at(case, wrong)
    flags = [core.step(reading(minute_of(right) + ahead)).flags for ahead in range(3)]
    assert flags[-1] == 0


def test_a_set_point_follows_the_load_with_no_clock(case):
    fixed = replace(case, site=case.site.replace(inverter={"follows_load": False}))
    installation = Installation(Core(), fixed, fixed.tables("stochastic"))
    loads_w = [3000, 400, math.nan]
    commands = [installation.step(Measurement(0, 1000, load_w, 100)) for load_w in loads_w]
    assert [command[:2] for command in commands] == [(2900, 2900), (300, 300), (0, 0)]


def test_a_clock_that_was_never_set_leaves_the_history_alone(firmware, device, case):
    history = firmware.history
    readings = [
        valid_reading(case, FAULT + minute)._replace(minute=minute) for minute in range(100)
    ]
    assert run(device, case, readings) == [{"CLOCK_JUMP"}] * 100
    assert firmware.history == history


@pytest.mark.parametrize("lost", [["load_w"], ["pv_w"], ["load_w", "pv_w"]])
def test_0xffff_readings_are_filled_from_the_day_before(device, case, lost):
    missing = dict.fromkeys(lost, math.nan)
    readings = [valid_reading(case, FAULT + ahead)._replace(**missing) for ahead in range(30)]
    assert run(device, case, readings) == [{"BAD_SAMPLE"}] * 30
    device.step(valid_reading(case, FAULT + 30))
    assert forecast_error_w(device, case, FAULT + 31) < 5
    assert faults(device) == {"bad_sample": 30}


@pytest.mark.parametrize("wrong_wh", [0, 2000, 65_535, math.nan])
def test_a_wrong_state_of_charge_is_replaced_by_an_estimate(case, wrong_wh):
    clean = run_core(synthetic_case(1))
    index = int(np.argmin(np.abs(clean.energy_wh - SIXTY_PERCENT_WH)))
    minute = case.period.start_minute + index
    trace = run_core(
        synthetic_case(1), lambda m: m._replace(energy_wh=wrong_wh) if m.minute == minute else m
    )
    assert np.flatnonzero(trace.flags & FLAGS["BAD_ENERGY"]).tolist() == [index]
    assert clean.battery_w[index] < 0
    if wrong_wh == 2000:  # Full could be true, so that one minute's charge is put off.
        assert trace.battery_w[index] == 0
        np.testing.assert_allclose(trace.energy_wh, clean.energy_wh, atol=3)
    else:
        np.testing.assert_allclose(trace.battery_w, clean.battery_w, atol=2)


def test_unknown_energy_is_estimated_for_15_minutes_and_then_the_battery_rests(device, case):
    readings = [
        valid_reading(case, FAULT + ahead)._replace(energy_wh=math.nan) for ahead in range(20)
    ]
    commands = [device.step(reading) for reading in readings]
    assert [flag_names(command) for command in commands[:15]] == [{"BAD_ENERGY"}] * 15
    assert commands[15:] == [(0, 0, FLAGS["BAD_ENERGY"] | FLAGS["IDLE"], 2)] * 5
    assert forecast_error_w(device, case, FAULT + 20) == 0


def test_a_gauge_that_jumps_and_holds_is_accepted_and_the_battery_returns_gently(device, case):
    commands = [device.step(valid_reading(case, FAULT + n)._replace(energy_wh=1)) for n in range(4)]
    assert [flag_names(each) for each in commands] == [{"BAD_ENERGY"}] * 3 + [{"OUT_OF_RANGE"}]
    assert commands[-1].high_w <= -500  # A quarter of the capacity an hour.


def test_a_suspect_reading_of_empty_still_stops_the_discharge(device, case):
    assert device.step(valid_reading(case, FAULT)).high_w > 0
    command = device.step(valid_reading(case, FAULT + 1)._replace(energy_wh=300))
    assert (command.high_w, flag_names(command)) == (0, {"BAD_ENERGY"})


def test_an_estimate_does_not_survive_a_gap(device, case):
    command = device.step(valid_reading(case, FAULT + 30)._replace(energy_wh=math.nan))
    assert (command[:2], "IDLE" in flag_names(command)) == ((0, 0), True)


def test_a_clock_that_stays_unset_leaves_a_fast_gauge_accepted(device, case):
    readings = [
        valid_reading(case, FAULT)._replace(minute=0, energy_wh=1200.5 - 60 * n) for n in range(3)
    ]
    assert run(device, case, readings) == [{"CLOCK_JUMP"}] * 3


@pytest.mark.parametrize(("energy_wh", "valid_min"), [(370, 1), (440, 2), (1760, 2), (1830, 1)])
def test_a_command_expires_before_it_could_leave_the_range(case, energy_wh, valid_min):
    installation = Installation(Core(), case, case.tables("self-consumption"))
    command = installation.step(measurement(case, 0, energy_wh))
    assert (command[:2], command.valid_min) == (WIDEST, valid_min)


def test_one_failed_write_does_not_lose_the_history_at_the_next_restart(firmware, device, case):
    firmware.fail(erase=False, program=True)
    assert "STORAGE_FAILED" in flag_names(device.step(valid_reading(case, FAULT)))
    firmware.fail(erase=False, program=False)
    device.step(valid_reading(case, FAULT + 1))
    firmware.power_on(firmware.flash())
    assert firmware.device.status().history_min == WEEK_MIN


def test_tables_whose_actions_never_end_are_refused(case):
    tables = np.frombuffer(bytearray(case.tables("mrdp")), LAYOUTS["tables"])
    actions = tables["horizon"]["subs"]["discharge"]
    actions["reach_w"], actions["per_w"] = 2**32 - 1, 0
    with pytest.raises(DeviceError, match="ERR_RANGE"):
        Core().upload_tables(seal(tables.tobytes(), CONSTANTS["TABLES_MAGIC"]))


@pytest.mark.parametrize("to_whole", [round, math.floor])
def test_whole_percent_readings_cost_under_5_percent_of_the_saving(to_whole):
    assert whole_percent_loss(synthetic_case(4), to_whole) < 0.05


def test_whole_percent_readings_are_flagged(device, case):
    readings = [valid_reading(case, FAULT + n)._replace(energy_wh=1200 + 20 * n) for n in range(3)]
    assert run(device, case, readings) == [set(), {"COARSE_ENERGY"}, {"COARSE_ENERGY"}]


def randomised_tables(blob, rng):
    """Tables that the core accepts, with the same battery and random values everywhere else."""
    tables = np.frombuffer(bytearray(blob), LAYOUTS["tables"])[0]
    most = CONSTANTS["MAX_PRICE"]

    def randomise(array, low, high):
        array[...] = rng.integers(low, high, array.shape)

    for side in ("buy", "sell"):
        randomise(tables["tariff"]["periods"]["price"][side], -(2**31), 2**31)
    tables["wear_slopes"] = np.sort(rng.integers(rng.choice([1, most]), size=640))
    randomise(tables["wear_curve"]["slope"], -most, most)
    randomise(tables["wear_curve"]["end_w"], -(2**21), 2**21)
    for series in ("load", "pv"):
        randomise(tables["profile"][series], -(2**15), 2**15)
        tables[series] = (*rng.integers(-7168, 7168, 4), rng.integers(14))
    return seal(tables.tobytes(), CONSTANTS["TABLES_MAGIC"])


@pytest.mark.parametrize("controller", ["stochastic", "mrdp"])
def test_the_limiter_holds_whatever_the_prices_wear_and_forecast(case, controller):
    short = replace(case, period=case.period.between(0, case.period.start_minute + 40))
    rng, extremes_w = np.random.default_rng(0), set()
    for _ in range(8):
        installation = Installation(Core(), short, randomised_tables(case.tables(controller), rng))
        trace = ClosedLoop(short, installation).run()
        assert_all_within_limits(trace)
        extremes_w |= {trace.band_low_w.min(), trace.band_high_w.max()}
    assert min(extremes_w) < -4000 < 3600 < max(extremes_w)  # The commands did reach the limits.


def test_the_battery_rests_two_minutes_after_the_last_command(case):
    core, plant = Core(), Plant(case.site)
    Installation(core, case, case.tables("self-consumption"))
    command = core.step(measurement(case, 0, plant.energy_wh))
    powers_w = [plant.step(each, 1000, 0)[0] for each in (command, None, None, None)]
    assert powers_w == pytest.approx([1000, 1000, 0, 0])
