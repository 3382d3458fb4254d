"""Each feed from its site keys to the tariff or forecast, against stand-ins on loopback."""

import gzip
import logging
import os
import threading

import numpy as np
import pytest

from mrdp.errors import InputError
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.feeds import fetch
from mrdp.live.integrations.feeds.sources import ForecastSources, PriceSources
from mrdp.live.integrations.start import start_integrations
from mrdp.site.network import is_loopback
from support import feed_services as mock
from support.feed_services import TOKEN, FeedServer, at
from support.integrations import CLOCK, NOW_S, free_port, site_of, status, until

NOW = NOW_S // 60
FEES = "[tariff.market]\nimport_fee = 0.1\nexport_fee = 0.01\ntax = 0.2\n"
PLACE = "latitude = 52.5\nlongitude = 13.4\n"
FEEDS = {
    "energy-charts": FEES + '[tariff.feed]\nzone = "DE-LU"\n',
    "awattar": FEES + '[tariff.feed]\ncountry = "at"\n',
    "octopus": '[tariff.feed]\nproduct = "AGILE-24-10-01"\nregion = "c"\n',
    "tibber": "[tariff]\nexport = 0.08\n[tariff.feed]\n",
    "open-meteo": "[pv.feed]\n" + PLACE,
    "forecast-solar": "[pv.feed]\n" + PLACE,
}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", TOKEN)
    monkeypatch.setenv("MRDP_FORECAST_SOLAR_TOKEN", TOKEN)
    server = FeedServer(NOW_S)
    yield server
    server.close()


def site_with(folder, server, name, more=""):
    assert is_loopback(server.url.split("//")[1].split(":")[0])
    keys = f'{FEEDS[name]}name = "{name}"\nurl = "{server.url}"\n{more}'
    return site_of(folder, f"page.enabled = false\n{keys}")


class SourcesRun:
    """One run of the sources, in the test's own thread. `delivered` has their latest values."""

    def __init__(self, site, folder, server=None):
        self.inbox, self.delivered, self._server = Inbox(), {}, server
        self._sources = PriceSources(site, folder, self.inbox).sources
        self._sources += ForecastSources(site, folder, self.inbox).sources
        self.delivered |= self.inbox.take()

    def at(self, now_s):
        if self._server:
            self._server.now_s = now_s
        for source in self._sources:
            source.refresh(now_s, CLOCK)
        self.delivered |= self.inbox.take()
        return self

    @property
    def problems(self):
        return " ".join(self.inbox.problems())

    def prices(self, minutes):
        return self.delivered["tariff"].at(np.asarray(minutes), CLOCK)


@pytest.fixture
def start(tmp_path, server):
    return lambda name, more="": SourcesRun(
        site_with(tmp_path, server, name, more), tmp_path, server
    )


def true_prices(minutes, step_s):
    return np.array([mock.price(60 * minute, step_s) for minute in minutes])


@pytest.mark.parametrize(("name", "step_s"), [("energy-charts", 900), ("awattar", 3600)])
def test_wholesale_prices_get_their_fees_in_every_minute(start, name, step_s):
    home = start(name).at(NOW_S)
    minutes = np.arange(NOW - 7 * 1440, at("2027-05-05T00:00+02:00") // 60)
    imports, exports = home.prices(minutes)
    assert imports == pytest.approx((true_prices(minutes, step_s) + 0.1) * 1.2)
    assert exports == pytest.approx(true_prices(minutes, step_s) - 0.01)
    assert np.isnan(home.delivered["tariff"].dated.at(minutes[-1:] + 1, CLOCK)).all()
    assert home.problems == ""


def test_octopus_is_read_page_by_page_for_both_products(start, server):
    home = start("octopus", 'export_product = "AGILE-OUTGOING-19-05-13"').at(NOW_S)
    minutes = np.arange(NOW - 7 * 1440, at("2027-05-03T23:00+01:00") // 60)
    imports, exports = home.prices(minutes)
    assert imports == pytest.approx(true_prices(minutes, 1800))
    assert exports == pytest.approx(true_prices(minutes, 1800) / 2)
    assert len(server.calls) == 2 * 5


@pytest.mark.parametrize("now", ["2027-05-03T12:10Z", "2027-03-27T12:10Z", "2027-10-30T12:10Z"])
@pytest.mark.parametrize(
    ("keys", "night"),
    [
        ({"product": "IOG-SMB-TOU-25-12-12"}, ("Europe/London", "23:30", "05:30")),
        ({"product": "VAR-22-11-01", "meter": "economy-7"}, ("UTC", "00:30", "07:30")),
    ],
    ids=["intelligent-go", "economy-7"],
)
def test_day_and_night_rates_get_their_hours_across_clock_changes(
    keys, night, now, tmp_path, server
):
    site = site_with(tmp_path, server, "octopus", 'export_product = "AGILE-OUTGOING-19-05-13"')
    home = SourcesRun(site.replace(tariff={"feed": keys}), tmp_path, server).at(at(now))
    minutes = np.arange(-7 * 1440, 2 * 1440, 5) + at(now) // 60
    imports, exports = home.prices(minutes)
    assert imports == pytest.approx([mock.two_rate_price(60 * m, *night) for m in minutes])
    assert exports[:2000] == pytest.approx(true_prices(minutes[:2000], 1800) / 2)
    assert home.problems == ""


def test_a_day_rate_is_not_used_without_its_night_rate(tmp_path, server):
    def answer(call):
        call.answer(mock.octopus_flat_rate(29), 503 if "night" in call.path else 200)

    server.fault = answer
    site = site_with(tmp_path, server, "octopus")
    site = site.replace(tariff={"feed": {"product": "IOG-SMB-TOU-25-12-12"}})
    home = SourcesRun(site, tmp_path, server).at(NOW_S)
    assert "HTTP 503" in home.problems
    assert home.delivered["tariff"].dated is None


def test_an_optional_key_that_is_not_given_leaves_the_stored_prices_valid(tmp_path, server):
    """The cache is tied to a hash of these keys, which must stay those of release 25b7e3c."""
    feed = site_with(tmp_path, server, "octopus").tariff.feed
    assert [key for key, _ in feed.settings] == ["product", "export_product", "region"]


def test_tibber_sets_import_and_leaves_export_to_the_site(start):
    minutes = np.arange(NOW, NOW + 1440)
    imports, exports = start("tibber").at(NOW_S).prices(minutes)
    assert imports == pytest.approx(true_prices(minutes, 900))
    assert set(exports) == {0.08}


def test_a_fixed_export_rate_and_another_currency(tmp_path, server):
    site = site_with(tmp_path, server, "energy-charts", "exchange_rate = 11")
    site = site.replace(currency="SEK", tariff={"export": 0.6, "market": {"sets_export": False}})
    imports, exports = SourcesRun(site, tmp_path).at(NOW_S).prices([NOW])
    assert (imports[0], exports[0]) == pytest.approx(((11 * mock.price(NOW_S) + 0.1) * 1.2, 0.6))


@pytest.mark.parametrize(("name", "peak"), [("open-meteo", 800), ("forecast-solar", 4000)])
def test_a_forecast_follows_the_sun_with_no_shift(start, name, peak):
    middles = np.arange(NOW - 10, NOW + 1440, 15) + 7
    values = start(name).at(NOW_S).delivered["forecast"].at(middles, CLOCK, NOW)
    assert values / peak == pytest.approx([mock.sunshine(60 * m + 30) for m in middles], abs=0.01)


@pytest.mark.parametrize("name", FEEDS)
def test_a_restart_has_all_at_once_and_calls_nobody(start, server, name):
    kind = "forecast" if "[pv" in FEEDS[name] else "tariff"
    before = start(name).at(NOW_S).delivered[kind]
    calls, again = len(server.calls), start(name)
    after = again.delivered[kind]
    again.at(NOW_S + 600)
    values = [
        each.values if kind == "forecast" else each.dated.import_price for each in (before, after)
    ]
    assert np.array_equal(*values)
    assert len(server.calls) == calls


@pytest.mark.parametrize("name", ["energy-charts", "awattar", "octopus", "tibber"])
def test_tomorrow_is_fetched_soon_after_it_is_out_with_few_calls(start, server, name):
    home, first_s = start(name), at("2027-10-29T12:00Z")
    hour = {"awattar": 14, "octopus": 17}.get(name, 13)
    for now_s in range(first_s, first_s + 3 * 86400, 300):  # The clocks go back on the way.
        due = mock.published_until(now_s - 1200, hour) // 60
        assert not np.isnan(
            home.at(now_s).delivered["tariff"].dated.at(np.array([due - 1]), CLOCK)[0]
        )
    assert len(server.calls) <= 3 * 9
    assert home.problems == ""


def trickle(handler):
    while not handler.server.feeds.closed.wait(0.02):
        handler.wfile.write(b"H")


def endless(handler):
    handler.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
    for _ in range(1000):
        handler.wfile.write(b" " * 65536)


FAULTS = {
    "HTTP 503": lambda h: h.answer({"echo": h.path}, 503),
    "HTTP 302": lambda h: h.answer(b"", 302, [("Location", h.server.feeds.url + "/price")]),
    "check latitude": lambda h: h.answer({"echo": h.path}, 422),
    "refused the token": lambda h: h.answer({"echo": h.path}, 401),
    "not JSON": lambda h: h.answer(
        gzip.compress(bytes(10**7)), 200, [("Content-Encoding", "gzip")]
    ),
    "not laid out": lambda h: h.answer({"result": h.path}),
    "broke off": lambda h: h.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{"),
    "larger than": endless,
    "did not answer": trickle,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named_loses_nothing_and_reveals_no_token(
    start, server, cause, caplog, monkeypatch, tmp_path
):
    caplog.set_level(logging.DEBUG)
    home = start("forecast-solar").at(NOW_S)
    forecast, server.fault = home.delivered["forecast"], FAULTS[cause]
    with monkeypatch.context() as hurried:
        hurried.setattr(fetch, "DEADLINE_S", 1 if cause == "did not answer" else 60)
        problems = home.at(NOW_S + 3600).problems
    assert cause in problems
    assert "stored values end within 31 h" in problems
    assert home.delivered["forecast"] is forecast
    server.fault = None
    assert home.at(NOW_S + 7200).problems == ""
    assert TOKEN in server.calls[0][1]
    assert TOKEN not in problems + caplog.text + "".join(
        path.read_text() for path in tmp_path.iterdir()
    )


def test_a_service_that_is_not_there_is_tried_again_within_minutes(tmp_path, server):
    server.url = f"http://127.0.0.1:{free_port()}"
    home = SourcesRun(site_with(tmp_path, server, "awattar"), tmp_path).at(NOW_S)
    assert "cannot be reached. Nothing is stored" in home.problems
    assert home.delivered["tariff"].dated is None
    home.at(NOW_S + 60)
    assert str(NOW_S + 60) in (tmp_path / "prices-calls.json").read_text()


@pytest.mark.parametrize(
    "answer",
    [
        ({}, 429, [("Retry-After", 10800)]),
        ({}, 429, [("Retry-After", "Mon, 03 May 2027 15:10:00 GMT")]),
        ({"message": {"ratelimit": {"retry-at": "2027-05-03T17:10:00+02:00"}}}, 429),
    ],
)
def test_a_wait_that_is_asked_for_outlasts_restarts(start, server, answer):
    server.fault = lambda handler: handler.answer(*answer)
    for now_s in range(NOW_S, NOW_S + 10801, 900):
        start("forecast-solar").at(now_s)
    assert [now_s - NOW_S for now_s, _ in server.calls] == [0, 10800]


@pytest.mark.parametrize(
    ("is_own", "cause", "calls"), [(True, "12 pages", 12), (False, "another address", 1)]
)
def test_pages_that_never_end_or_lead_elsewhere_are_not_followed(
    start, server, is_own, cause, calls
):
    other = FeedServer(NOW_S)
    following = (server if is_own else other).url + "/more"
    server.fault = lambda handler: handler.answer({"next": following, "results": []})
    problems = start("octopus").at(NOW_S).problems
    other.close()
    assert cause in problems
    assert (len(server.calls), other.calls) == (calls, [])


def test_a_token_comes_from_a_file_and_a_wrong_one_is_not_repeated(start, tmp_path):
    (tmp_path / "token").write_text("\ufeffwrong-secret\r\n")
    home = start("tibber", 'token_file = "token"').at(NOW_S)
    assert "refused the token" in home.problems
    assert "wrong-secret" not in home.problems
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    assert start("tibber", 'token_file = "token"').at(NOW_S + 300).problems == ""


def test_a_missing_token_or_one_that_would_travel_in_the_clear_stops_the_start(
    start, server, monkeypatch, tmp_path
):
    site = site_with(tmp_path, server, "tibber")
    with pytest.raises(InputError, match="must start with https"):
        PriceSources(
            site.replace(tariff={"feed": {"url": "http://feed.invalid"}}), tmp_path, Inbox()
        )
    with pytest.raises(InputError, match="token_file names cannot be read") as refusal:
        start("tibber", f'token_file = "{TOKEN}"')
    assert TOKEN not in str(refusal.value)
    monkeypatch.delenv("MRDP_TIBBER_TOKEN")
    with pytest.raises(InputError, match="MRDP_TIBBER_TOKEN"):
        start("tibber")


def test_what_was_kept_for_another_zone_or_is_damaged_is_not_used(start, tmp_path):
    start("awattar").at(NOW_S)
    assert start("energy-charts").delivered["tariff"].dated is None
    kept = (tmp_path / "prices.json").read_text()
    for damaged in (kept[:500], "", "[]", kept.replace("[[", "[[0,1e999,1],[")):
        (tmp_path / "prices.json").write_text(damaged)
        assert start("awattar").delivered["tariff"].dated is None
    assert start("awattar").at(NOW_S + 900).delivered["tariff"].dated is not None


def test_a_kill_in_the_middle_of_a_write_leaves_the_old_prices(start, monkeypatch):
    home = start("awattar").at(NOW_S)

    def die_on_the_prices(descriptor):
        if os.fstat(descriptor).st_size > 4096:
            os.ftruncate(descriptor, 100)
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", die_on_the_prices)
    with pytest.raises(KeyboardInterrupt):
        home.at(NOW_S + 86400)
    assert start("awattar").prices([NOW + 1440]) == home.prices([NOW + 1440])


def test_a_clock_from_before_it_was_set_calls_nobody_and_forgets_nothing(start, server):
    before = start("awattar").at(NOW_S).prices([NOW])
    assert start("awattar").at(600).prices([NOW]) == before
    assert len(server.calls) == 1


def test_the_service_is_never_kept_waiting_by_a_feed(tmp_path, server):
    inbox, released = Inbox(), threading.Event()
    server.fault = lambda h: released.wait(60) and h.answer(mock.tibber(NOW_S))
    site = site_with(tmp_path, server, "tibber")
    [worker] = start_integrations(site, tmp_path, inbox)
    worker.show(status())
    until(lambda: server.calls)
    for minute in range(1, 4):
        worker.show(status(NOW_S + 60 * minute))
    assert inbox.take()["tariff"].dated is None
    released.set()
    assert until(inbox.take)["tariff"].dated is not None
    worker.close()


def test_a_changed_file_is_read_once_it_rests_and_a_broken_one_changes_nothing(tmp_path):
    def write(price, watts):
        rows = "2027-05-03T14:00+02:00,{0}\n2027-05-03T15:00+02:00,{0}\n"
        (tmp_path / "market.csv").write_text("time,price\n" + rows.format(price))
        (tmp_path / "sun.csv").write_text("time,pv_w\n" + rows.format(watts))

    write(50, 1000)
    site = site_of(tmp_path, f'pv.forecast = "sun.csv"\n{FEES}file = "market.csv"\nunit = "MWh"')
    home = SourcesRun(site, tmp_path).at(NOW_S)
    write(150, 900)
    assert home.at(NOW_S + 30).delivered == {}
    assert home.at(NOW_S + 60).prices([NOW])[0] == pytest.approx(0.3)
    assert list(home.delivered["forecast"].values) == [900, 900]
    (tmp_path / "market.csv").write_text("Service unavailable")
    (tmp_path / "sun.csv").unlink()
    home.at(NOW_S + 90).at(NOW_S + 120)
    assert home.problems.count("stays in use") == 2
    assert home.prices([NOW])[0] == pytest.approx(0.3)
