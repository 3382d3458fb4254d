"""Counts erases on the micro:bit's layout, and compares them with the nRF51's endurance."""

import pytest

from mrdp.clock import DAY_MIN
from mrdp.control import Measurement
from mrdp.provision.blob import seal
from mrdp.spec import CONSTANTS
from support.device_inputs import START_MINUTE, hourly_prices, tables
from support.firmware_in_process import HISTORY_PAGES, JOURNAL_PAGES, PRICE_PAGES, TABLE_PAGES
from support.weather import weather_part

RATED_ERASES = 20_000
DAYS = 16  # The history's ring buffer wraps twice.
PRICE_UPDATES_A_DAY = 24


def test_flash_lasts_15_years_with_hourly_prices_and_a_daily_power_cut(firmware):
    blob = tables("self-consumption")
    prices = hourly_prices(blob, 48)
    firmware.device.upload_tables(blob)
    firmware.erases[:] = 0
    for index in range(DAYS * DAY_MIN):
        if index % (DAY_MIN // PRICE_UPDATES_A_DAY) == 0:
            firmware.device.upload_prices(prices)
        reading = Measurement(START_MINUTE + index, 1000 + index % 7, index % 5000, 300)
        firmware.device.step(reading)
        if index % DAY_MIN == 0:
            assert firmware.most_writes == 1
            firmware.power_on(firmware.flash())
            firmware.device.step(reading)

    def years(pages):
        return RATED_ERASES / (firmware.erases[pages].max() / DAYS * 365.25)

    assert not firmware.erases[TABLE_PAGES].any()
    assert years(JOURNAL_PAGES) == pytest.approx(16.8, abs=0.1)
    assert years(PRICE_PAGES) == pytest.approx(18.3, abs=0.1)
    assert years(HISTORY_PAGES) > 250
    assert years(slice(None)) > 15


def test_the_price_slots_last_15_years_with_a_new_pv_forecast_every_hour_too(firmware):
    days, blob = 80, tables("self-consumption")
    prices = seal(hourly_prices(blob, 1)[:36], CONSTANTS["PRICES_MAGIC"])  # Short, to be quick.
    firmware.device.upload_tables(blob)
    for hour in range(24 * days):
        firmware.device.upload_prices(prices)
        firmware.device.add_weather(weather_part(START_MINUTE + 60 * hour, [hour] * 96))
        if hour % 24 == 0:
            firmware.power_on(firmware.flash())
    assert firmware.most_writes == 1
    years = RATED_ERASES / (firmware.erases[PRICE_PAGES].max() / days * 365.25)
    assert years == pytest.approx(15.2, abs=0.1)


def test_restarts_repeated_minutes_and_repeated_forecasts_write_nothing(firmware):
    firmware.device.upload_tables(tables())
    reading = Measurement(START_MINUTE, 1000, 500, 0)
    firmware.device.step(reading)
    firmware.device.add_weather(part := weather_part(START_MINUTE, [1, 2, 3]))
    assert firmware.operations_of(firmware.power_on, firmware.flash()) == []
    assert firmware.operations_of(firmware.device.add_weather, part) == []
    assert firmware.operations_of(firmware.device.step, reading) == []
