"""Every later release must open this store. Never make it again: add one for each new format.

format1-microbit.bin.gz is the flash of an emulated micro:bit on the paper's site, trained on
synthetic house 1. It holds two days and an hour of history, and dated prices for a day from
MIDNIGHT: 0.30 to buy and 0.05 to sell, but 0.02 and nothing in the second hour.
"""

import gzip
from pathlib import Path

import numpy as np
import pytest

from mrdp.control import Measurement
from mrdp.device.connect import connect
from mrdp.device.core import Core
from support.emulator import require_emulator

STORE = gzip.decompress(Path(__file__).with_name("format1-microbit.bin.gz").read_bytes())
MIDNIGHT = 22_760_640
TABLES_BYTES = 48_024


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_the_firmware_takes_up_from_a_store_of_format_1(board, tmp_path):
    require_emulator(board)
    (tmp_path / "flash").write_bytes(STORE)
    with connect(board, keep_flash=tmp_path / "flash") as device:
        status = device.status()
        dear, _, cheap = (
            device.step(Measurement(MIDNIGHT + n, 1000, 600, 0)) for n in (58, 59, 60)
        )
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
    core.upload_tables(STORE[:TABLES_BYTES])
    core.seed(np.full(2880, 600.0), np.zeros(2880), MIDNIGHT + 1079)
    evening = core.step(Measurement(MIDNIGHT + 1080, 1800, 600, 0))
    assert evening.flags == 0
    assert evening.low_w <= 600 <= evening.high_w
