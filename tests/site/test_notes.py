"""A run says so when its site is valid but unlikely to be meant."""

import pytest

from support.homes import home, price_file

PEAK = {"from": "17:00", "to": "20:00", "price": 0.6}
DAY = {"from": "07:00", "to": "22:00", "price": 0.4}
NIGHT = {"from": "22:00", "to": "07:00", "price": 0.2}
REST = {"price": 0.2}


def notes(**keys):
    return " ".join(home(past_days=1, **keys).notes)


@pytest.mark.parametrize("side", ["import", "export"])
@pytest.mark.parametrize("periods", [[DAY, PEAK, REST], [REST, PEAK]])
def test_a_period_that_earlier_ones_cover_is_named(side, periods):
    assert f"tariff.{side}[2] never applies" in notes(tariff={side: periods})


@pytest.mark.parametrize(
    "periods", [[PEAK, DAY, REST], [DAY, NIGHT, REST], [DAY | {"months": 7}, PEAK, REST]]
)
def test_overlaps_and_a_spare_catch_all_need_no_note(periods):
    assert "never applies" not in notes(tariff={"import": periods})


@pytest.mark.parametrize(
    ("periods", "wear", "noted"),
    [
        (30, {}, True),
        (30, {"replacement_cost_per_kwh": 600}, False),
        (30, {"model": "none"}, False),
        ([PEAK | {"price": 15}, REST], {}, False),
    ],
)
def test_default_wear_beside_prices_in_the_tens_is_noted(periods, wear, noted):
    assert ("meant as dollars" in notes(tariff={"import": periods}, wear=wear)) == noted


@pytest.mark.parametrize(
    ("offset", "zone", "noted"),
    [("Z", None, True), ("Z", "Europe/Berlin", False), ("+02:00", None, False), ("", None, False)],
)
def test_prices_in_utc_on_a_clock_with_no_zone_are_noted(tmp_path, offset, zone, noted):
    path = price_file(tmp_path, f"2026-06-10T10:00{offset}", [0.3, 0.4], 0.1)
    assert ("price file is in UTC" in notes(timezone=zone, tariff={"prices": path})) == noted
