"""A battery is never driven on the paper's prices because the owner's have run out."""

import numpy as np
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.live.integrations.feeds.rows import price_rows
from mrdp.live.status import WAITING
from mrdp.pricing.forecast import PriceForecast
from mrdp.site import Site
from support.live_home import LiveHome

FEED = {"feed": {"name": "octopus", "product": "AGILE-24-10-01", "region": "C"}}


@pytest.mark.parametrize(
    ("keys", "mode"), [({}, "let go"), (FEED, "let go"), ({"import": 0.3}, "controlling")]
)
def test_prices_that_run_out_leave_only_the_owners_periods(keys, mode, tmp_path):
    with LiveHome("kostal", tmp_path, start="2026-01-14 04:52", inverter={"poll_s": 10}) as home:
        end = int(home.timer.utc_s()) // 60 + 8
        starts = np.arange(end - 3 * DAY_MIN, end, 60).tolist()
        rows = price_rows([(start, start + 60, 0.2) for start in starts], [])
        tariff = Site().replace(currency="GBP", tariff=keys | {"prices": rows}).tariff
        home.site = home.site.model_copy(update={"tariff": tariff})
        home.start().run(420)
        assert home.status.mode == "controlling"
        home.run(120)
        assert home.status.mode == mode
        assert ("No price" in home.problems) == (mode == "let go")


@pytest.mark.parametrize("last_hour", [0, 1, 23])
def test_a_guess_keeps_its_hour_where_the_markets_day_does_not_end_at_midnight(last_hour):
    end = 20_000 * DAY_MIN + 60 * last_hour
    starts = range(end - 8 * DAY_MIN, end, 60)
    rows = price_rows([(start, start + 60, start // 60 % 24 / 100) for start in starts], [])
    tariff = Site().replace(currency="GBP", tariff=FEED | {"prices": rows}).tariff
    ahead = np.arange(end, end + DAY_MIN)
    guessed = PriceForecast(tariff, Clock(), end).dated(ahead)[0]
    assert guessed == pytest.approx(ahead // 60 % 24 / 100)


def fed_home(folder):
    home = LiveHome("kostal", folder)
    home.site = home.site.model_copy(
        update={"tariff": Site().replace(currency="GBP", tariff=FEED).tariff}
    )
    return home.start()


def test_a_start_waits_for_the_feeds_first_reply_and_plans_as_soon_as_it_comes(tmp_path):
    with fed_home(tmp_path) as home:
        home.run(10)
        status = home.status
        assert (status.mode, status.reason, status.problems) == ("checking", WAITING, ())
        now = int(home.timer.utc_s()) // 3600 * 60
        rows = price_rows([(m, m + 60, 0.2) for m in range(now - DAY_MIN, now + DAY_MIN, 60)], [])
        home.inbox.set_tariff(Site().replace(currency="GBP", tariff=FEED | {"prices": rows}).tariff)
        home.run(5)
        assert home.status.band
        assert (home.status.mode, home.problems) == ("checking", "")


def test_but_not_for_over_a_minute(tmp_path):
    with fed_home(tmp_path) as home:
        home.run(65)
        assert (home.status.mode, "No price" in home.problems) == ("let go", True)
