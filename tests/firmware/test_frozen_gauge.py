"""An unchanging state of charge is flagged only once the commands should have changed it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN
from mrdp.control import Command
from mrdp.device.core import Core
from mrdp.simulation.installation import Installation
from mrdp.simulation.plant import Plant
from support.input_faults import FLAGS, assert_within_limits, measurement, synthetic_case

MIN_WH, MAX_WH, PERCENT_WH = 300, 1900, 20
BAD, IDLE = FLAGS["BAD_ENERGY"], FLAGS["IDLE"]


def run(days, gauge=lambda index, wh: wh, obey=lambda index, wh, command: command, target=None):
    """The true energy, the reading and the command of each minute, on the paper's site."""
    case = synthetic_case(days)
    controller = Installation(target or Core(), case, case.tables("stochastic"))
    plant, rows = Plant(case.site), []
    for index in range(days * DAY_MIN):
        energy_wh = plant.energy_wh
        reading_wh = gauge(index, energy_wh)
        command = controller.step(measurement(case, index, reading_wh))
        if command.flags & BAD:
            assert_within_limits(case.site, reading_wh, command)
        rows.append((energy_wh, reading_wh, *command))
        powers_w = case.period.load_w[index], case.period.pv_w[index]
        plant.step(obey(index, energy_wh, command), *powers_w)
    names = ["energy_wh", "reading_wh", *Command._fields]
    return SimpleNamespace(**dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)))


def freezing(level_wh, until=math.inf, resolution_wh=1e-3):
    """A gauge that sticks the first time that it rises through a level."""
    held, last = [], [math.inf]

    def gauge(index, energy_wh):
        reading_wh = resolution_wh * round(energy_wh / resolution_wh)
        if not held and last[0] < level_wh <= reading_wh:
            held.append(reading_wh)
        last[0] = reading_wh
        return held[0] if held and index < until else reading_wh

    return gauge


@pytest.mark.parametrize("resolution_wh", [1e-3, PERCENT_WH])
def test_a_frozen_gauge_is_flagged_and_the_battery_is_run_on_an_estimate(resolution_wh):
    minutes = run(3, freezing(1000, resolution_wh=resolution_wh))
    is_flagged = (minutes.flags & BAD) > 0
    first = np.argmax(is_flagged)
    assert 4 <= abs(minutes.energy_wh - minutes.reading_wh)[first] / PERCENT_WH <= 7
    assert is_flagged[first:].all()
    assert not (minutes.flags & IDLE).any()
    assert np.ptp(minutes.energy_wh[-DAY_MIN:]) > 1000
    # The simulated battery stops at its limits whatever the command, so check the bands.
    room_wh, stored_wh = MAX_WH - minutes.energy_wh, minutes.energy_wh - MIN_WH
    assert (-minutes.low_w * minutes.valid_min / 60 * 0.94 < room_wh + PERCENT_WH).all()
    assert (minutes.high_w * minutes.valid_min / 60 < stored_wh + PERCENT_WH).all()


def test_a_gauge_that_recovers_is_accepted_at_once():
    recovery = DAY_MIN - 100
    minutes = run(1, freezing(1000, until=recovery))
    assert minutes.flags[recovery - 1] & BAD
    assert not (minutes.flags[recovery:] & BAD).any()


def test_a_restart_does_not_make_a_frozen_gauge_accepted(firmware):
    gauge = freezing(1000)

    def restarting(index, energy_wh):
        if index % 97 == 96:
            firmware.power_on(firmware.flash())
        return gauge(index, energy_wh)

    minutes = run(1, restarting, target=firmware.device)
    assert (minutes.flags & BAD).any()
    np.testing.assert_equal(vars(minutes), vars(run(1, freezing(1000))))


@pytest.mark.parametrize("to_whole", [float, round, math.floor])
def test_a_battery_that_is_rightly_full_empty_or_at_rest_is_no_frozen_gauge(to_whole):
    minutes = run(3, lambda _, wh: PERCENT_WH * to_whole(wh / PERCENT_WH))
    is_still = np.diff(minutes.reading_wh) == 0
    assert np.convolve(is_still, np.ones(120)).max() == 120
    assert not (minutes.flags & BAD).any()


def test_a_battery_that_stops_short_of_full_is_not_forced_and_is_used_again():
    def stops_at_80_percent(index, energy_wh, command):
        if energy_wh < 1600:
            return command
        return command._replace(low_w=max(command.low_w, 0), high_w=max(command.high_w, 0))

    minutes = run(2, obey=stops_at_80_percent)
    assert (minutes.flags & BAD).any()
    assert not (minutes.flags & (IDLE | FLAGS["OUT_OF_RANGE"])).any()
    assert minutes.energy_wh[-DAY_MIN:].max() >= 1600
    assert minutes.energy_wh[-1] < 1000
    assert not minutes.flags[-1] & BAD


def test_a_full_battery_that_ignored_a_nights_commands_is_not_locked_out():
    ignoring = []

    def ignores_once_full(index, energy_wh, command):
        if not ignoring and energy_wh > MAX_WH - 1:
            ignoring.extend(range(index, index + DAY_MIN))
        return Command(0, 0) if ignoring and index <= ignoring[-1] else command

    minutes = run(4, obey=ignores_once_full)
    assert minutes.flags[ignoring[-1]] & BAD
    assert np.ptp(minutes.energy_wh[-DAY_MIN:]) > 1000
    assert not (minutes.flags[-DAY_MIN:] & BAD).any()


def test_a_reading_that_has_never_changed_is_not_flagged_as_frozen():
    assert not (run(1, lambda *_: 1201).flags & BAD).any()


@pytest.mark.parametrize("is_serial", [False, True])
def test_a_still_gauge_is_frozen_only_once_commands_are_said_to_be_obeyed(firmware, is_serial):
    case, target = synthetic_case(2), firmware.device if is_serial else Core()
    Installation(target, case, case.tables("stochastic")).step(measurement(case, 0, 990))
    flags = [
        target.step(measurement(case, index, 1001), was_obeyed=index > DAY_MIN).flags
        for index in range(1, DAY_MIN + 400)
    ]
    assert not any(each & BAD for each in flags[:DAY_MIN])
    assert flags[-1] & BAD
