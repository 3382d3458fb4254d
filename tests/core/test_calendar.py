"""The core works out the wall clock, weekday and month as the bill does."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, END_MINUTE, Clock
from mrdp.device.core import Core
from mrdp.forecast_model import untrained
from mrdp.provision.prices import price_units
from mrdp.provision.tables import build_tables
from mrdp.site import Site
from mrdp.site.periods import DAYS, MONTHS

BY_MONTH = [{"months": month, "price": 0.1 + n / 20} for n, month in enumerate(MONTHS)]
BY_WEEKDAY = [{"days": day, "price": 0.1 + n / 20} for n, day in enumerate(DAYS)]
BY_HALF_HOUR = [
    {"from": f"{n // 2:02}:{n % 2 * 30:02}", "price": 0.1 + n / 100} for n in reversed(range(48))
]
HEAVY_LOAD_W = np.full(2, 30_000.0)


def first_minute(year):
    return int(np.datetime64(f"{year}-01-01T00:00").astype(np.int64))


def assert_prices_agree(periods, clock, minutes):
    """With one minute left and no losses, stored energy is worth that minute's import price."""
    site = Site(
        battery={"discharge_efficiency": 1},
        wear={"model": "none"},
        tariff={"import": periods},
        horizon={"stages": [{"count": 2, "minutes": 1}]},
    )
    core = Core()
    core.upload_tables(build_tables(site, untrained(), clock, int(minutes.min()), "mrdp"))
    empty_wh = 1000 * site.battery.min_kwh
    seen = [core.plan_with(int(minute) - 1, empty_wh, HEAVY_LOAD_W)[1][0] for minute in minutes]
    billed, _ = site.tariff.at(minutes, clock)
    np.testing.assert_array_equal(seen, np.rint(billed * price_units(site)))


def either_side(minutes):
    return np.add.outer(minutes, [-1, 0]).ravel()


def test_every_month_starts_on_time_up_to_2099():
    months = np.arange("2000-02", "2100-01", dtype="M8[M]").astype("M8[m]").astype(np.int64)
    assert_prices_agree(BY_MONTH, Clock(), np.append(either_side(months), END_MINUTE - 1))


def test_weekdays_change_at_midnight_up_to_2099():
    midnights = np.arange(first_minute(2001), END_MINUTE, 29 * DAY_MIN)
    assert_prices_agree(BY_WEEKDAY, Clock(), either_side(midnights))


@pytest.mark.parametrize("periods", [BY_MONTH, BY_WEEKDAY], ids=["months", "weekdays"])
@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "America/Chicago"])
def test_the_date_is_the_local_one(zone, periods):
    hours = np.arange(first_minute(2024) + 58 * DAY_MIN, first_minute(2024) + 62 * DAY_MIN, 60)
    assert_prices_agree(periods, Clock.of_zone(zone), either_side(hours))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/St_Johns", "Australia/Lord_Howe"])
def test_daylight_saving_is_followed_for_47_years(zone):
    clock = Clock.of_zone(zone)
    changes = [m for m in clock.changes if first_minute(2026) < m < first_minute(2073)]
    assert len(changes) == 2 * 47
    assert_prices_agree(BY_HALF_HOUR, clock, either_side(np.add.outer(changes, [-30, 0, 30, 60])))
