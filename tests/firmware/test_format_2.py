"""Every later release must open a store of format 2, keep all that it holds, and plan on it."""

import zlib

import pytest

from mrdp.control import Measurement
from mrdp.device.connect import connect
from mrdp.provision.provisions import Provisions
from support.emulator import require_emulator
from support.firmware_in_process import HISTORY_PAGES, JOURNAL_PAGES, flash_of
from support.released import MIDNIGHT, STORE_2, TABLES_2

READINGS = [Measurement(MIDNIGHT + 18 * 60 + n, 1381, 600, 0) for n in (58, 59, 60)]
TABLES_CRC = 1543177344


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_the_firmware_resumes_from_a_store_of_format_2(board, tmp_path):
    require_emulator(board)
    (tmp_path / "flash").write_bytes(STORE_2)
    with connect(board, keep_flash=tmp_path / "flash") as device:
        status, peak_w = device.status(), device.peak_w()
        commands = [device.step(reading) for reading in READINGS]

    assert (status.site, status.controller) == ("synthetic 1", "stochastic")
    assert (status.tables_crc, status.prices_end_minute) == (TABLES_CRC, MIDNIGHT + 2880)
    assert (status.history_min, status.history_end_minute) == (10080, READINGS[0].minute - 1)
    assert peak_w == (2430, 2102)
    # What that release commanded. A lost PV forecast would raise a flag.
    assert commands == [(-4037, -162, 0, 2), (-3915, -506, 0, 2), (-4219, -1819, 0, 2)]


def test_opening_the_store_rewrites_nothing_and_a_step_only_appends(firmware):
    assert firmware.operations_of(firmware.power_on, flash_of(STORE_2)) == []
    operations = firmware.operations_of(firmware.device.step, READINGS[0])
    assert operations
    assert {each.page for each in operations} <= {*HISTORY_PAGES, *JOURNAL_PAGES}


def test_a_tables_file_of_format_2_is_flashed_as_it_is(firmware, tmp_path):
    (tmp_path / "tables.bin").write_bytes(TABLES_2)
    Provisions.from_file(tmp_path / "tables.bin").install(firmware.device, lambda *_: None)
    assert firmware.device.status().tables_crc == zlib.crc32(TABLES_2[16:]) == TABLES_CRC
    assert firmware.words.tobytes().startswith(TABLES_2)
