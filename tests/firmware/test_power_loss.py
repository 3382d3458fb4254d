"""Cuts the power in every erase and write of the real C, and checks what a restart finds."""

from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.device.device import RefusedError
from mrdp.provision.blob import crc_of
from support.device_inputs import START_MINUTE, hourly_prices, tables
from support.firmware_in_process import HISTORY_PAGES, JOURNAL_PAGES, power_cut_states
from support.input_faults import (
    FLAGS,
    assert_within_limits,
    flag_names,
    measurement,
    synthetic_case,
)

MOST_WRITES = 2  # What the nRF51 allows a word between erases.


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def case():
    """A site with set-points: each depends on the last, so a lost command changes the next."""
    case = synthetic_case(1)
    return replace(case, site=case.site.replace(inverter={"follows_load": False}))


def provision(firmware, case, history_min=WEEK_MIN):
    firmware.device.upload_tables(case.tables("stochastic"))
    seed(firmware, case, history_min)


def seed(firmware, case, history_min):
    kept = slice(-history_min - 1, -1)
    firmware.device.seed(case.past_load_w[kept], case.past_pv_w[kept], case.period.start_minute - 1)


def reading(case, index):
    """The energy comes in whole percent, so the estimate must survive a power cut too."""
    return measurement(case, index, 20 * round(50 + 5 * np.sin(index / 9)))


def outcome(firmware, readings):
    commands = [firmware.device.step(each) for each in readings]
    unflagged = [each._replace(flags=each.flags & ~FLAGS["REPEATED"]) for each in commands]
    return unflagged, firmware.device.status(), firmware.history


def run_up_to_cut(firmware, case, steps, missed_min=0, history_min=WEEK_MIN):
    """Runs up to the step that will lose power, and returns its reading and the next two."""
    provision(firmware, case, history_min)
    for index in range(steps):
        firmware.device.step(reading(case, index))
    return [reading(case, steps + missed_min + ahead) for ahead in range(3)]


def erased_pages(operations):
    return [operation.page for operation in operations if operation.is_erase]


# The steps before the one that is cut, the minutes missed, and the pages that it erases.
STEPS = {
    "first after seeding": (0, 0, []),
    "ordinary": (700, 0, []),
    "new journal page": (14, 0, [JOURNAL_PAGES[1]]),
    "journal wraps": (446, 0, [JOURNAL_PAGES[0]]),
    "new history page": (160, 0, [HISTORY_PAGES[40]]),
    "history wraps": (1184, 0, [HISTORY_PAGES[0]]),
    "gap across the wrap": (1180, 8, [HISTORY_PAGES[0]]),
}


@pytest.mark.parametrize(("steps", "missed_min", "erases"), STEPS.values(), ids=STEPS)
def test_a_power_cut_in_a_step_and_another_in_the_recovery_change_no_decision(
    firmware, case, rng, steps, missed_min, erases
):
    readings = run_up_to_cut(firmware, case, steps, missed_min)
    before, old_end_minute = firmware.flash(), firmware.device.status().history_end_minute
    operations = firmware.operations_of(firmware.device.step, readings[0])
    assert erased_pages(operations) == erases
    firmware.power_on(before)
    unbroken = outcome(firmware, readings)

    def recover(flash):
        firmware.power_on(flash)
        assert firmware.device.status().history_end_minute in (old_end_minute, readings[0].minute)
        firmware.device.step(readings[0])

    for _, flash in power_cut_states(before, operations, rng):
        recover(flash)
        assert outcome(firmware, readings) == unbroken
        assert firmware.most_writes <= MOST_WRITES

    for first, flash in power_cut_states(before, operations, rng, is_thorough=False):
        for second, twice_cut in power_cut_states(
            flash, firmware.operations_of(recover, flash), rng, is_thorough=False
        ):
            firmware.power_on(twice_cut)
            assert outcome(firmware, readings) == unbroken
            # A word whose write is torn twice running can only be finished by a third.
            assert firmware.most_writes <= MOST_WRITES + (second == first)


@pytest.mark.parametrize("history_min", [100, WEEK_MIN])
def test_a_power_cut_while_a_long_gap_is_filled_changes_no_decision(
    firmware, case, rng, history_min
):
    readings = run_up_to_cut(firmware, case, 1000, missed_min=300, history_min=history_min)
    firmware.device.step(readings.pop(0))  # So long a jump is accepted only after a minute.
    before = firmware.flash()
    operations = firmware.operations_of(firmware.device.step, readings[0])
    assert len(operations) > 300
    firmware.power_on(before)
    unbroken = outcome(firmware, readings)
    for _, flash in power_cut_states(before, operations, rng, is_thorough=False):
        firmware.power_on(flash)
        assert outcome(firmware, readings) == unbroken
        assert firmware.most_writes <= MOST_WRITES


def test_a_minute_with_a_power_cut_that_is_never_asked_again_is_the_only_one_lost(
    firmware, case, rng
):
    cut, *later = run_up_to_cut(firmware, case, 700)
    before = firmware.flash()
    operations = firmware.operations_of(firmware.device.step, cut)
    *_, unbroken = outcome(firmware, later)
    lost = set()
    for _, flash in power_cut_states(before, operations, rng):
        firmware.power_on(flash)
        _, status, history = outcome(firmware, later)
        differing = np.frombuffer(history, np.uint32) != np.frombuffer(unbroken, np.uint32)
        lost.add((int(differing.sum()), status.input_faults["missed_minutes"]))
    assert lost == {(0, 0), (1, 1)}


def test_a_power_cut_while_seeding_leaves_the_old_history_or_none_or_the_new(firmware, case, rng):
    run_up_to_cut(firmware, case, 13, history_min=DAY_MIN)
    before, readings = firmware.flash(), [reading(case, 0)]
    operations = firmware.operations_of(seed, firmware, case, 300)
    assert erased_pages(operations) == [*HISTORY_PAGES[:2], JOURNAL_PAGES[1]]
    unbroken = outcome(firmware, readings)
    held_min = []
    for _, flash in power_cut_states(before, operations, rng):
        firmware.power_on(flash)
        held_min.append(firmware.device.status().history_min)
        seed(firmware, case, 300)
        assert outcome(firmware, readings) == unbroken
        assert firmware.most_writes <= MOST_WRITES
    assert list(dict.fromkeys(held_min)) == [DAY_MIN + 13, 0, 300]


def installed_uploads(firmware):
    status = firmware.device.status()
    return status.tables_crc, status.prices_end_minute


def assert_atomic(firmware, upload, blob, rng):
    """A power cut leaves the old upload or the new, never a mixture, and a retry succeeds."""
    flash, old = firmware.flash(), installed_uploads(firmware)
    operations = firmware.operations_of(upload, blob)
    new, found = installed_uploads(firmware), []
    for number, operation in enumerate(operations):
        is_edge = operation.is_erase or number >= len(operations) - 3
        for _, cut in power_cut_states(flash, [operation], rng, is_thorough=is_edge):
            firmware.power_on(cut)
            found.append(installed_uploads(firmware))
        if is_edge or number % 1000 == 0:
            upload(blob)
            assert (installed_uploads(firmware), firmware.most_writes) == (new, 1)
        flash = flash.after(operation)
    assert old != new
    assert found == [old] * (len(found) - 1) + [new]


def test_a_power_cut_in_an_upload_of_tables_leaves_all_of_the_old_or_all_of_the_new(firmware, rng):
    # The slot that is erased holds older tables, which must never come back.
    for controller in ("self-consumption", "mrdp"):
        firmware.device.upload_tables(tables(controller))
    firmware.device.upload_prices(hourly_prices(tables("mrdp"), 3))
    assert_atomic(firmware, firmware.device.upload_tables, tables("stochastic"), rng)


def test_a_power_cut_in_an_upload_of_prices_leaves_all_of_the_old_or_all_of_the_new(firmware, rng):
    firmware.device.upload_tables(tables())
    for hours in range(1, 9):
        firmware.device.upload_prices(hourly_prices(tables(), hours))
    assert_atomic(firmware, firmware.device.upload_prices, hourly_prices(tables(), 24), rng)


@pytest.mark.parametrize(("erase", "program"), [(True, False), (False, True), (True, True)])
def test_worn_flash_is_flagged_and_the_commands_stay_safe(firmware, case, erase, program):
    firmware.words[:] = 0  # No page can be used without an erase.
    firmware.power_on(firmware.flash())
    run_up_to_cut(firmware, case, 0)
    firmware.device.upload_prices(hourly_prices(case.tables("stochastic"), 3))
    firmware.fail(erase=erase, program=program)
    failed = []
    for index in range(DAY_MIN):
        valid = measurement(case, index, 1100 + 799 * np.sin(index / 40))
        command = firmware.device.step(valid)
        assert_within_limits(case.site, valid.energy_wh, command)
        failed.append("STORAGE_FAILED" in flag_names(command))
    assert all(failed[0 if program else 14 :])

    with pytest.raises(RefusedError, match="storage failed"):
        firmware.device.upload_tables(tables())
    assert installed_uploads(firmware) == (crc_of(case.tables("stochastic")), START_MINUTE + 180)


def test_a_corrupted_history_is_dropped_and_learnt_again(firmware, case):
    readings = run_up_to_cut(firmware, case, 5)
    firmware.words[256 * HISTORY_PAGES[20]] ^= 1 << 14
    firmware.power_on(firmware.flash())
    assert flag_names(firmware.device.step(readings[0])) == {"LEARNING"}
    assert firmware.device.status().history_min == 1
