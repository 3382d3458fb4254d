"""Every later release must open the store of the first, keep all that it holds, and plan on it."""

import struct
import zlib

import numpy as np
import pytest

from mrdp.clock import Clock
from mrdp.control import Measurement
from mrdp.device.connect import connect
from mrdp.device.core import Core
from mrdp.provision.prices import build_prices
from mrdp.provision.provisions import Provisions
from mrdp.site import Site
from support.emulator import require_emulator
from support.firmware_in_process import (
    HISTORY_PAGES,
    JOURNAL_PAGES,
    PAGE_WORDS,
    flash_of,
    power_cut_states,
)
from support.input_faults import FLAGS, flag_names
from support.released import MIDNIGHT, STORE, TABLES
from support.weather import weather_part

READINGS = [Measurement(MIDNIGHT + n, 1000, 600, 0) for n in (58, 59, 60)]


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_the_firmware_resumes_from_a_store_of_format_1(board, tmp_path):
    require_emulator(board)
    (tmp_path / "flash").write_bytes(STORE)
    with connect(board, keep_flash=tmp_path / "flash") as device:
        status = device.status()
        dear, _, cheap = map(device.step, READINGS)
        load_w, pv_w = device.forecast()

    assert (status.site, status.controller) == ("synthetic 1", "stochastic")
    assert (status.tables_crc, status.prices_end_minute) == (0xAE3CBD6A, MIDNIGHT + 1440)
    assert (status.history_min, status.history_end_minute) == (2938, MIDNIGHT + 57)
    assert status.input_faults["missed_minutes"] == 1
    assert (load_w.mean(), pv_w.mean()) == pytest.approx((922, 1416), rel=0.02)
    # It covers the load while energy is dear, and charges from the grid once it is cheap.
    assert dear.flags == cheap.flags == 0
    assert dear.low_w <= 600 <= dear.high_w
    assert -4220 < cheap.low_w <= cheap.high_w < -300


def test_the_core_plans_on_tables_of_format_1():
    core = Core()
    core.upload_tables(TABLES["stochastic"])
    core.seed(np.full(2880, 600.0), np.zeros(2880), MIDNIGHT + 1079)
    evening = core.step(Measurement(MIDNIGHT + 1080, 1800, 600, 0))
    assert evening.flags == 0
    assert evening.low_w <= 600 <= evening.high_w


def outcome(firmware):
    commands = [firmware.device.step(reading) for reading in READINGS]
    unflagged = [each._replace(flags=each.flags & ~FLAGS["REPEATED"]) for each in commands]
    return unflagged, firmware.device.status(), firmware.history


def with_newest_record(change):
    """The store, after `change` to the 52 bytes of its newest record that come before the seal."""
    store = bytearray(STORE)
    offsets = range(4 * PAGE_WORDS * JOURNAL_PAGES.start, len(store), 64)
    at = max(offsets, key=lambda at: struct.unpack_from("<i", store, at + 4))
    record = store[at : at + 48]
    change(record)
    store[at : at + 64] = record + struct.pack("<I", zlib.crc32(record)) + 12 * b"\xff"
    return flash_of(bytes(store))


def test_the_upgrade_rewrites_nothing_and_a_cut_in_its_first_step_loses_nothing(firmware):
    before = flash_of(STORE)
    assert firmware.operations_of(firmware.power_on, before) == []
    operations = firmware.operations_of(firmware.device.step, READINGS[0])
    assert {each.page for each in operations} <= {*HISTORY_PAGES, *JOURNAL_PAGES}
    assert not any(each.is_erase for each in operations)
    unbroken = outcome(firmware)
    assert unbroken[1].history_min == 2941
    for _, flash in power_cut_states(before, operations, np.random.default_rng(0)):
        firmware.power_on(flash)
        assert outcome(firmware) == unbroken


@pytest.mark.parametrize(("suspect_min", "rests"), [(3, False), (15, True), (259, True)])
def test_an_unsealed_record_keeps_its_flags_and_its_count_of_suspect_readings(
    firmware, suspect_min, rests
):
    def mark_suspect(record):
        struct.pack_into("<H", record, 2, suspect_min)
        struct.pack_into("<H", record, 24, FLAGS["BAD_ENERGY"])

    firmware.power_on(with_newest_record(mark_suspect))
    assert (firmware.device.status().history_min, firmware.device.peak_w()) == (2938, (0, 0))
    repeated, new = (
        firmware.device.step(Measurement(MIDNIGHT + n, np.nan, 600, 0)) for n in (57, 58)
    )
    assert flag_names(repeated) == {"REPEATED", "BAD_ENERGY"}
    assert flag_names(new) == {"BAD_ENERGY"} | ({"IDLE"} if rests else set())


def test_a_record_whose_history_ends_before_any_accepted_time_is_ignored(firmware):
    """Plans look a week back from it, which must not reach before 1970."""

    def backdate(record):
        struct.pack_into("<II", record, 8, 10_079, 10_079)

    firmware.power_on(with_newest_record(backdate))
    assert firmware.device.status().history_end_minute == MIDNIGHT + 56


def test_weather_written_to_every_slot_in_turn_leaves_the_old_prices_in_use(firmware):
    firmware.power_on(flash_of(STORE))
    commands, *rest = outcome(firmware)
    firmware.power_on(flash_of(STORE))
    for version in range(90):
        firmware.device.add_weather(weather_part(MIDNIGHT + 57, [version]))
    firmware.power_on(firmware.flash())
    # A forecast with no past cannot be calibrated yet.
    assert outcome(firmware) == (
        [each._replace(flags=FLAGS["NO_WEATHER"]) for each in commands],
        *rest,
    )


def test_todays_prices_serve_tables_of_format_1(firmware, tmp_path):
    (tmp_path / "prices.csv").write_text(
        "time,import_price\n2013-04-11 00:00,0.01\n2013-04-11 01:00,5\n2013-04-11 02:00,0.3\n"
    )
    site = Site(tariff={"prices": tmp_path / "prices.csv"})
    firmware.power_on(flash_of(STORE))
    firmware.device.upload_prices(build_prices(site, Clock(), TABLES["stochastic"], MIDNIGHT + 57))
    cheap, _, spike = map(firmware.device.step, READINGS)
    assert cheap.high_w < -2000
    assert spike.low_w <= 600 <= spike.high_w


@pytest.mark.parametrize("controller", TABLES)
def test_a_tables_file_of_format_1_is_flashed_as_it_is(firmware, tmp_path, controller):
    (tmp_path / "tables.bin").write_bytes(TABLES[controller])
    Provisions.from_file(tmp_path / "tables.bin").install(firmware.device, lambda *_: None)
    assert firmware.device.status().tables_crc == zlib.crc32(TABLES[controller][16:])
    assert firmware.words.tobytes().startswith(TABLES[controller])
