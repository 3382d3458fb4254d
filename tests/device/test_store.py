"""Uploads are atomic, and survive a power cut."""

import pytest

from mrdp.device.connect import connect
from mrdp.device.device import RefusedError
from mrdp.errors import InputError
from mrdp.provision.blob import crc_of
from support.device_inputs import START_MINUTE, hourly_prices, provision, tables

OLD, NEW = tables("mrdp"), tables("self-consumption")


@pytest.fixture
def device():
    with connect("native") as connected:
        connected.upload_tables(OLD)
        yield connected


def held(device):
    """The tables' CRC and the hours of prices, which a power cut must not change."""
    before = device.status()
    device.emulator.power_cycle()
    after = device.status()
    assert (after.tables_crc, after.prices_end_minute) == (
        before.tables_crc,
        before.prices_end_minute,
    )
    return after.tables_crc, ((after.prices_end_minute or START_MINUTE) - START_MINUTE) // 60


def test_a_rejected_or_unfinished_upload_leaves_the_old_in_use(device):
    device.upload_prices(hourly_prices(OLD, 3))
    for _ in range(2):
        with pytest.raises(RefusedError, match="CRC is wrong"):
            device.upload_tables(NEW[:-1] + bytes([NEW[-1] ^ 1]))
    with pytest.raises(RefusedError, match="not the ones that these prices were made for"):
        device.upload_prices(hourly_prices(NEW, 5))
    with pytest.raises(RefusedError, match="out of range"):
        device.upload_tables(NEW + NEW)
    assert held(device) == (crc_of(OLD), 3)


def test_the_newest_prices_stay_in_use_as_the_slots_are_reused(device):
    for hours in range(1, 20):
        device.upload_prices(hourly_prices(OLD, hours))
        assert held(device) == (crc_of(OLD), hours)


def test_prices_from_before_the_tables_stay_dropped_even_if_the_tables_are_the_same(device):
    device.upload_prices(hourly_prices(OLD, 3))
    device.upload_tables(OLD)
    assert held(device) == (crc_of(OLD), 0)


def test_corrupted_tables_fall_back_to_the_older_and_are_the_next_to_be_replaced(device):
    device.upload_tables(NEW)
    store = bytearray(device.emulator.freeze())
    store[store.index(NEW) + 1000] ^= 1
    device.emulator.power_off()
    device.emulator.power_on(bytes(store))
    assert held(device) == (crc_of(OLD), 0)

    with pytest.raises(RefusedError):
        device.upload_tables(b"junk")
    assert held(device) == (crc_of(OLD), 0)
    device.upload_tables(NEW)
    assert held(device) == (crc_of(NEW), 0)


def test_kept_flash_is_saved_even_when_the_caller_fails(tmp_path):
    def interrupted():
        with connect("native", keep_flash=tmp_path / "new" / "flash") as device:
            assert device.status().site is None
            provision(device)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    with connect("native", keep_flash=tmp_path / "new" / "flash") as device:
        assert (device.status().tables_crc, device.status().history_min) == (crc_of(OLD), 1500)


def test_a_file_that_is_not_kept_flash_is_refused_and_left_alone(tmp_path):
    (path := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not the kept flash"), connect("native", keep_flash=path):
        pass
    assert path.read_text() == "mine"
