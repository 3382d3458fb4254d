"""The PV forecast on a device: how it is sent, calibrated and stored, and when it is ignored."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.data import ForecastRows
from mrdp.device.connect import connect
from mrdp.device.core import Core
from mrdp.device.device import RefusedError
from mrdp.forecast_model import untrained
from mrdp.provision.weather import empty_part
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from support.device_inputs import hourly_prices
from support.emulator import require_emulator
from support.firmware_in_process import power_cut_states
from support.input_faults import FLAGS, flag_names, measurement, synthetic_case
from support.weather import true_forecast, weather_part, weather_parts, with_forecast

BATTERY = {"capacity_kwh": 9, "min_kwh": 0, "max_kwh": 9}


@cache
def home(days=1):
    """From midnight, when cheap energy is worth buying unless the day will be sunny."""
    case = synthetic_case(days)
    site, period = case.site.replace(battery=BATTERY), case.period
    period = replace(period, pv_w=0.3 * period.pv_w)
    return replace(case, site=site, period=period, past_pv_w=0.3 * case.past_pv_w)


START = home().period.start_minute


def tomorrow(share):
    """A part that forecasts this share of the best that the past week had at each time of day."""
    rows = true_forecast(home())
    week = rows.values[(rows.minutes >= START - WEEK_MIN) & (rows.minutes < START)]
    return weather_part(START, np.tile(share * week.reshape(7, -1).max(axis=0), 2))


def set_up(target, *parts, has_past=True):
    Installation(target, home(), with_forecast(home()).tables("stochastic"))
    past = weather_parts(true_forecast(home()), START)
    for part in (*(past if has_past else ()), *parts):
        target.add_weather(part)
    return target


def answer(target):
    command = target.step(measurement(home(), 0, 500))
    return command._replace(flags=command.flags & ~FLAGS["REPEATED"])


def test_a_message_does_what_the_c_call_does(firmware):
    dark, sunny = (answer(set_up(Core(), tomorrow(share))) for share in (0, 1))
    assert dark.flags == sunny.flags == 0
    assert dark.high_w < sunny.high_w - 200
    assert answer(set_up(firmware.device, tomorrow(0))) == dark
    assert answer(set_up(firmware.device, tomorrow(1))) == sunny


def rows_where(is_kept=lambda minutes: minutes > 0, change=lambda minutes, values: values):
    rows = true_forecast(home())
    kept = is_kept(rows.minutes)
    return ForecastRows(rows.minutes[kept], change(rows.minutes, rows.values)[kept])


UNUSABLE = {
    "missing": lambda: [],
    "forgotten": lambda: [*weather_parts(rows_where(), START), empty_part()],
    "stale": lambda: weather_parts(rows_where(lambda minutes: minutes < START), START),
    "a month old": lambda: [weather_part(START - 30 * DAY_MIN, [500] * 96)],
    "from a wrong clock": lambda: [weather_part(START + 30 * DAY_MIN, [500] * 96)],
    "with no past": lambda: [tomorrow(1)],
    "always nought": lambda: weather_parts(rows_where(change=lambda _, v: 0 * v), START),
    "in a new unit": lambda: [*weather_parts(rows_where(), START), tomorrow(50)],
    "upside down": lambda: weather_parts(rows_where(change=lambda _, v: v.max() - v), START),
}


@pytest.mark.parametrize("parts", UNUSABLE.values(), ids=UNUSABLE)
def test_an_unusable_forecast_is_flagged_and_changes_no_command(firmware, parts):
    without = Installation(Core(), home(), home().tables("stochastic"))
    command = answer(set_up(firmware.device, *parts(), has_past=False))
    assert command == answer(without)._replace(flags=FLAGS["NO_WEATHER"])


@pytest.mark.parametrize(
    "part",
    [
        weather_part(0, [1], START),
        weather_part(2**31, [1], START),
        weather_part(START, [1], 2**31),
        weather_part(START, [1], slot_min=0),
        weather_part(START, [1], slot_min=241),
        weather_part(START, [1])[:10] + bytes([117, 0]) + bytes(232),
        weather_part(START, [1])[:-4],
    ],
    ids=["no time", "wrong time", "wrong start", "no slot", "long slot", "too many", "cut short"],
)
def test_a_bad_part_is_refused_and_nothing_is_lost(firmware, part):
    set_up(firmware.device, tomorrow(0))
    before = firmware.flash()
    with pytest.raises(RefusedError, match="refused weather"):
        firmware.device.add_weather(part)
    np.testing.assert_array_equal(firmware.words, before.words)
    assert answer(firmware.device) == answer(set_up(Core(), tomorrow(0)))


class SelfUpdatingBoard:
    """A board that fetches a day of forecast each midnight, and then loses its power."""

    def __init__(self, firmware, case, per_w):
        self._rig, self._rows = firmware, true_forecast(case, per_w)
        firmware.device.upload_tables(case.tables("stochastic"))

    def step(self, measured):
        if measured.minute % DAY_MIN == 0:
            ahead = self._rows.values[self._rows.minutes >= measured.minute]
            self._rig.device.add_weather(weather_part(measured.minute, ahead[:48]))
            self._rig.power_on(self._rig.flash())
        return self._rig.device.step(measured)


@pytest.mark.parametrize("per_w", [0.2, 20])
def test_a_board_with_no_training_and_no_history_calibrates_any_unit_by_itself(firmware, per_w):
    cold = replace(home(8), model=untrained(), past_load_w=np.zeros(0), past_pv_w=np.zeros(0))
    trace = ClosedLoop(cold, SelfUpdatingBoard(firmware, cold, per_w)).run()
    is_flagged = trace.flags & FLAGS["NO_WEATHER"] != 0
    assert is_flagged[DAY_MIN + 1 : 2 * DAY_MIN - 1].all()
    assert not is_flagged[3 * DAY_MIN :].any()

    alone = ClosedLoop(cold, Installation(Core(), cold, cold.tables("stochastic"))).run()
    assert trace.ledger().net_saving > 1.02 * alone.ledger().net_saving


@pytest.mark.parametrize("takes_a_slot", [False, True])
def test_a_power_cut_while_a_forecast_is_stored_leaves_the_old_or_the_new(firmware, takes_a_slot):
    set_up(firmware.device)
    firmware.device.upload_prices(hourly_prices(with_forecast(home()).tables("stochastic"), 3))
    # Every slot and page comes to hold an older forecast, which must never come back.
    for version in range(100):
        firmware.device.add_weather(tomorrow(0.3 + version / 400))
        older = firmware.flash()
        firmware.device.add_weather(tomorrow(0))
        before = firmware.flash()
        operations = firmware.operations_of(firmware.device.add_weather, tomorrow(1))
        if version > 15 and operations[0].is_erase == takes_a_slot:
            break
    else:
        pytest.fail("no such write came up")

    def found(flash):
        firmware.power_on(flash)
        return firmware.device.status().prices_end_minute, answer(firmware.device)

    new, old = found(firmware.flash()), found(before)
    assert len({found(older), old, new}) == 3
    assert old[0] == new[0] is not None
    seen = []
    for _, flash in power_cut_states(before, operations, np.random.default_rng(0)):
        seen.append(found(flash))
        if len(seen) % 10 == 0:
            firmware.device.add_weather(tomorrow(1))
            assert found(firmware.flash()) == new
            assert firmware.most_writes <= 2
    assert seen == [old] * (len(seen) - 1) + [new]


def test_new_tables_keep_the_forecast(firmware):
    expected = answer(set_up(firmware.device, tomorrow(0)))
    firmware.device.upload_tables(with_forecast(home()).tables("stochastic"))
    assert answer(firmware.device) == expected
    firmware.power_on(firmware.flash())
    assert answer(firmware.device) == expected


def test_flash_that_fails_refuses_a_forecast_and_keeps_the_last(firmware):
    expected = answer(set_up(firmware.device, tomorrow(0)))
    firmware.fail(erase=False, program=True)
    with pytest.raises(RefusedError, match="storage failed"):
        firmware.device.add_weather(tomorrow(1))
    assert answer(firmware.device) == expected


@pytest.mark.parametrize("board", ["microbit", "f405"])
def test_prices_and_forecasts_share_a_boards_slots_and_survive_a_restart(board):
    """The f405 has only one slot for each."""
    require_emulator(board)
    tables = with_forecast(home()).tables("stochastic")
    with connect(board) as device:
        set_up(device)
        for hours in range(1, 8):
            device.upload_prices(hourly_prices(tables, hours))
            device.add_weather(tomorrow((7 - hours) / 10))
        end_minute = device.status().prices_end_minute
        device.reset() if device.identity.is_volatile else device.emulator.power_cycle()
        command = answer(device)
        assert device.status().prices_end_minute == end_minute is not None
    core = set_up(Core(), tomorrow(0))
    core.upload_prices(hourly_prices(tables, 7))
    assert command == answer(core)
    assert not flag_names(command)
