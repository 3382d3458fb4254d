"""The month's peak is stored in the journal, so that it survives any restart of the firmware."""

from dataclasses import replace

import numpy as np
import pytest

from mrdp.control import Measurement
from mrdp.device.core import Core
from mrdp.simulation.installation import Installation
from support.firmware_in_process import power_cut_states
from support.input_faults import FLAGS, synthetic_case
from support.meter import minute


@pytest.fixture(scope="module")
def case():
    case = synthetic_case(1)
    return replace(case, site=case.site.replace(tariff={"demand": {"price_per_kw": 4}}))


def reading(case, index):
    """The battery is empty, and the home draws 9 kW for the first 20 minutes."""
    return Measurement(case.period.start_minute + index, 100, 9000 if index <= 20 else 300, 0)


def run(target, case, indices):
    commands = ((target.step(reading(case, index)), target.peak_w()) for index in indices)
    return [(each._replace(flags=each.flags & ~FLAGS["REPEATED"]), peak) for each, peak in commands]


def set_up(target, case):
    Installation(target, case, case.tables("stochastic"))
    return target


def test_a_restart_in_every_minute_changes_no_peak_and_no_command(firmware, case):
    set_up(firmware.device, case)
    restarted = []
    for index in range(70):
        restarted += run(firmware.device, case, [index])
        firmware.power_on(firmware.flash())
        assert firmware.device.peak_w() == restarted[-1][1]
    assert restarted == run(set_up(Core(), case), case, range(70))
    assert restarted[10][1][1] >= 9000 * 10 / 15
    assert restarted[-1][1][0] >= 8800


@pytest.mark.parametrize("index", [14, 15, 60], ids=["rising", "window ends", "reviewed"])
def test_a_power_cut_in_a_step_changes_no_peak(firmware, case, index):
    run(set_up(firmware.device, case), case, range(index))
    before = firmware.flash()
    operations = firmware.operations_of(firmware.device.step, reading(case, index))
    unbroken = run(firmware.device, case, [index, index + 1])
    for _, flash in power_cut_states(before, operations, np.random.default_rng(0)):
        firmware.power_on(flash)
        assert run(firmware.device, case, [index, index + 1]) == unbroken


@pytest.mark.parametrize(("back", "is_kept"), [("2013-04-30 10:10", 1), ("2013-05-01 10:10", 0)])
def test_the_peak_survives_new_tables_and_an_outage_but_not_the_month(
    firmware, case, back, is_kept
):
    run(set_up(firmware.device, case), case, range(30))
    allowed_w, _ = firmware.device.peak_w()
    firmware.device.upload_tables(case.tables("stochastic"))
    firmware.power_on(firmware.flash())
    index = minute(back) - case.period.start_minute
    run(firmware.device, case, range(index, index + 3))
    assert firmware.device.peak_w()[0] == (allowed_w if is_kept else pytest.approx(0, abs=1000))


def test_a_raised_peak_is_stored_by_the_next_step_and_is_never_lowered(firmware, case):
    device = set_up(firmware.device, case)
    run(device, case, [0])
    assert device.raise_peak(20_000, 1000)
    device.raise_peak(100, 100)
    assert device.peak_w() == (20_000, 1000)
    run(device, case, [1])
    firmware.power_on(firmware.flash())
    allowed_w, window_w = device.peak_w()
    assert allowed_w == 20_000
    assert window_w > 1000
