"""Cuts the power in every erase and write of the real C, and checks what a restart finds."""

from dataclasses import replace

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.device.device import RefusedError
from mrdp.provision.blob import crc_of
from support.device_inputs import START_MINUTE, hourly_prices, tables
from support.input_faults import (
    FLAGS,
    assert_within_limits,
    flag_names,
    measurement,
    synthetic_case,
)
from support.rig import HISTORY_PAGES, JOURNAL_PAGES, cuts

MOST_WRITES = 2  # What the nRF51 allows a word between erases.


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def case():
    """A set-point depends on the one before, so a command that is lost shows in the next."""
    case = synthetic_case(1)
    return replace(case, site=case.site.replace(inverter={"follows_load": False}))


def provision(rig, case, history_min=WEEK_MIN):
    rig.device.upload_tables(case.tables("stochastic"))
    seed(rig, case, history_min)


def seed(rig, case, history_min):
    kept = slice(-history_min - 1, -1)
    rig.device.seed(case.past_load_w[kept], case.past_pv_w[kept], case.period.start_minute - 1)


def reading(case, index):
    """The energy comes in whole percent, so that the estimate has to outlast a cut too."""
    return measurement(case, index, 20 * round(50 + 5 * np.sin(index / 9)))


def outcome(rig, readings):
    commands = [rig.device.step(each) for each in readings]
    unflagged = [each._replace(flags=each.flags & ~FLAGS["REPEATED"]) for each in commands]
    return unflagged, rig.device.status(), rig.history


def lead_in(rig, case, steps, missed_min=0, history_min=WEEK_MIN):
    """Runs up to the step that is to be cut, and returns its reading and the next two."""
    provision(rig, case, history_min)
    for index in range(steps):
        rig.device.step(reading(case, index))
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
def test_a_cut_in_a_step_and_another_in_the_recovery_change_no_decision(
    rig, case, rng, steps, missed_min, erases
):
    readings = lead_in(rig, case, steps, missed_min)
    before, old_end_minute = rig.flash(), rig.device.status().history_end_minute
    operations = rig.operations_of(rig.device.step, readings[0])
    assert erased_pages(operations) == erases
    rig.power_on(before)
    unbroken = outcome(rig, readings)

    def recover(flash):
        rig.power_on(flash)
        assert rig.device.status().history_end_minute in (old_end_minute, readings[0].minute)
        rig.device.step(readings[0])

    for _, flash in cuts(before, operations, rng):
        recover(flash)
        assert outcome(rig, readings) == unbroken
        assert rig.most_writes <= MOST_WRITES

    for first, flash in cuts(before, operations, rng, is_thorough=False):
        for second, twice_cut in cuts(
            flash, rig.operations_of(recover, flash), rng, is_thorough=False
        ):
            rig.power_on(twice_cut)
            assert outcome(rig, readings) == unbroken
            # A word whose write is torn twice running can only be finished by a third.
            assert rig.most_writes <= MOST_WRITES + (second == first)


@pytest.mark.parametrize("history_min", [100, WEEK_MIN])
def test_a_cut_while_a_long_gap_is_filled_changes_no_decision(rig, case, rng, history_min):
    readings = lead_in(rig, case, 1000, missed_min=300, history_min=history_min)
    rig.device.step(readings.pop(0))  # So long a jump is doubted for a minute.
    before = rig.flash()
    operations = rig.operations_of(rig.device.step, readings[0])
    assert len(operations) > 300
    rig.power_on(before)
    unbroken = outcome(rig, readings)
    for _, flash in cuts(before, operations, rng, is_thorough=False):
        rig.power_on(flash)
        assert outcome(rig, readings) == unbroken
        assert rig.most_writes <= MOST_WRITES


def test_a_cut_minute_that_is_never_asked_again_is_the_only_one_lost(rig, case, rng):
    cut, *later = lead_in(rig, case, 700)
    before = rig.flash()
    operations = rig.operations_of(rig.device.step, cut)
    *_, unbroken = outcome(rig, later)
    lost = set()
    for _, flash in cuts(before, operations, rng):
        rig.power_on(flash)
        _, status, history = outcome(rig, later)
        differing = np.frombuffer(history, np.uint32) != np.frombuffer(unbroken, np.uint32)
        lost.add((int(differing.sum()), status.input_faults["missed_minutes"]))
    assert lost == {(0, 0), (1, 1)}


def test_a_cut_while_seeding_leaves_the_old_history_or_none_or_the_new(rig, case, rng):
    lead_in(rig, case, 13, history_min=DAY_MIN)
    before, readings = rig.flash(), [reading(case, 0)]
    operations = rig.operations_of(seed, rig, case, 300)
    assert erased_pages(operations) == [*HISTORY_PAGES[:2], JOURNAL_PAGES[1]]
    unbroken = outcome(rig, readings)
    held_min = []
    for _, flash in cuts(before, operations, rng):
        rig.power_on(flash)
        held_min.append(rig.device.status().history_min)
        seed(rig, case, 300)
        assert outcome(rig, readings) == unbroken
        assert rig.most_writes <= MOST_WRITES
    assert list(dict.fromkeys(held_min)) == [DAY_MIN + 13, 0, 300]


def held(rig):
    status = rig.device.status()
    return status.tables_crc, status.prices_end_minute


def assert_atomic(rig, upload, blob, rng):
    """Each cut leaves all of the old, until one leaves all of the new. A retry then succeeds."""
    flash, old = rig.flash(), held(rig)
    operations = rig.operations_of(upload, blob)
    new, found = held(rig), []
    for number, operation in enumerate(operations):
        is_edge = operation.is_erase or number >= len(operations) - 3
        for _, cut in cuts(flash, [operation], rng, is_thorough=is_edge):
            rig.power_on(cut)
            found.append(held(rig))
        if is_edge or number % 1000 == 0:
            upload(blob)
            assert (held(rig), rig.most_writes) == (new, 1)
        flash = flash.after(operation)
    assert old != new
    assert found == [old] * (len(found) - 1) + [new]


def test_a_cut_in_an_upload_of_tables_leaves_all_of_the_old_or_all_of_the_new(rig, rng):
    # The slot that is erased holds older tables, which must never come back.
    for controller in ("self-consumption", "mrdp"):
        rig.device.upload_tables(tables(controller))
    rig.device.upload_prices(hourly_prices(tables("mrdp"), 3))
    assert_atomic(rig, rig.device.upload_tables, tables("stochastic"), rng)


def test_a_cut_in_an_upload_of_prices_leaves_all_of_the_old_or_all_of_the_new(rig, rng):
    rig.device.upload_tables(tables())
    for hours in range(1, 9):
        rig.device.upload_prices(hourly_prices(tables(), hours))
    assert_atomic(rig, rig.device.upload_prices, hourly_prices(tables(), 24), rng)


@pytest.mark.parametrize(("erase", "program"), [(True, False), (False, True), (True, True)])
def test_worn_flash_is_flagged_and_the_commands_stay_safe(rig, case, erase, program):
    rig.words[:] = 0  # No page can be used without an erase.
    rig.power_on(rig.flash())
    lead_in(rig, case, 0)
    rig.device.upload_prices(hourly_prices(case.tables("stochastic"), 3))
    rig.fail(erase=erase, program=program)
    failed = []
    for index in range(DAY_MIN):
        sound = measurement(case, index, 1100 + 799 * np.sin(index / 40))
        command = rig.device.step(sound)
        assert_within_limits(case.site, sound.energy_wh, command)
        failed.append("STORAGE_FAILED" in flag_names(command))
    assert all(failed[0 if program else 14 :])

    with pytest.raises(RefusedError, match="storage failed"):
        rig.device.upload_tables(tables())
    assert held(rig) == (crc_of(case.tables("stochastic")), START_MINUTE + 180)


def test_a_history_that_has_decayed_is_dropped_and_learnt_again(rig, case):
    readings = lead_in(rig, case, 5)
    rig.words[256 * HISTORY_PAGES[20]] ^= 1 << 14
    rig.power_on(rig.flash())
    assert flag_names(rig.device.step(readings[0])) == {"LEARNING"}
    assert rig.device.status().history_min == 1
