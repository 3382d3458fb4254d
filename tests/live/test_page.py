"""The live page: what it serves and to whom, and how it reads in Chromium."""

import json
import math
import random
import re
import socket
from contextlib import closing
from dataclasses import astuple, replace
from http.client import HTTPConnection
from typing import get_args
from urllib.parse import urlsplit

import pytest

from mrdp.errors import InputError
from mrdp.live import status_json
from mrdp.live.status import Flows, Mode, PlanRow, Savings
from mrdp.live.web import server
from mrdp.live.web.render import render
from mrdp.live.web.server import PageServer
from mrdp.site.network import Page
from support.browser import Browser
from support.feed_services import at
from support.integrations import NOW_S, status, until
from support.live_home import LiveHome

MARKUP = '</li><b id="planted">Smith & {{ 7 * 7 }}</b><img src=x><!--'
MINUS = "\N{MINUS SIGN}"

# The texts that leave their card, or lie on another text of the same drawing.
CLASHES = """(() => {
  const shown = [...document.querySelectorAll("section :is(text, th, td, li, .key)")]
    .filter((each) => each.checkVisibility() && each.getBoundingClientRect().width);
  const box = (each) => each.getBoundingClientRect();
  const meets = (a, b) => a.left < b.right - 1 && b.left < a.right - 1
    && a.top < b.bottom - 4 && b.top < a.bottom - 4;
  return shown.filter((one) => {
    const card = box(one.closest("section"));
    return box(one).left < card.left || box(one).right > card.right || shown.some((other) =>
      other !== one && one.matches("text") && other.matches("text") && meets(box(one), box(other)));
  }).map((each) => each.textContent);
})()"""


@pytest.fixture
def page():
    with closing(PageServer(Page(port=0), ("Prices: aWATTar",))) as page:
        yield page


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with closing(Browser(tmp_path_factory.mktemp("chromium"))) as browser:
        yield browser


def ask(page, path, method="GET", **headers):
    with closing(HTTPConnection(urlsplit(page.url).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def test_it_is_on_loopback_only_reads_and_serves_nothing_but_itself(page):
    page.show(status())
    assert page.url.startswith("http://127.0.0.1:")
    assert [ask(page, "/", method)[0] for method in ("GET", "POST", "PUT")] == [200, 501, 501]
    assert ask(page, "/", "HEAD") == (200, "")
    assert {ask(page, path)[0] for path in ("/page.html.jinja", "/../server.py", "/log")} == {404}
    assert ask(page, "/", Host="localhost:8080")[0] == 200
    assert ask(page, "/", Host="rebound.invalid") == (403, f"Open {page.url} instead.\n")


def test_the_status_is_also_there_as_json(page):
    assert ask(page, "/status.json") == (200, "{}")
    page.show(status())
    told = json.loads(ask(page, "/status.json")[1])
    assert (told["time"], told["grid_w"]) == ("2027-05-03T14:10:00+02:00", -1280)
    assert told["plan"][6]["start"] == "2027-05-03T17:00:00+02:00"


def test_a_port_in_use_is_passed_over_unless_it_was_asked_for(page, monkeypatch):
    taken = urlsplit(page.url).port
    with pytest.raises(InputError, match=r"Give another port under \[page\]"):
        PageServer(Page(port=taken))
    monkeypatch.setattr(server, "_USUAL_PORTS", [taken, 0])
    with closing(PageServer(Page())) as second:
        assert second.url != page.url
        assert "Waiting for the first reading" in ask(second, "/")[1]


def test_visitors_who_leave_halfway_use_up_nothing(page, capfd):
    for _ in range(40):
        with socket.create_connection(("127.0.0.1", urlsplit(page.url).port)) as visitor:
            visitor.sendall(b"GET /page.css HTTP/1.1\r\nHo")
        assert ask(page, "/icon.svg")[0] == 200
    assert capfd.readouterr().err == ""


def test_a_service_that_has_fallen_silent_is_not_shown_as_well(page, monkeypatch):
    page.show(status())
    assert "silent" not in ask(page, "/")[1]
    monkeypatch.setattr(server, "_SILENT_S", -1)
    assert "silent since 14:10" in ask(page, "/")[1]


def test_any_status_can_be_drawn_and_published():
    chance = random.Random(4)

    def numbers(count):
        odd = [0.0, -0.0, 1e-9, -3.0, 0.25, 700.0, -45_000.0, 1e7, math.nan]
        return [chance.choice(odd) for _ in range(count)]

    for _ in range(60):
        time_s = chance.choice([NOW_S, 0, at("2027-10-31T00:45Z"), at("2027-03-28T00:59Z")])
        first = time_s // 60 - chance.randrange(40)
        rows = [
            PlanRow(first + 30 * place, 30, *numbers(7), chance.choice(["", "a", "b"]))
            for place in range(chance.choice([0, 1, 2, 12]))
        ]
        odd = status(
            time_s,
            mode=chance.choice(get_args(Mode)),
            currency=chance.choice([None, "¥"]),
            flows=chance.choice([None, Flows(*numbers(6))]),
            plan=tuple(rows),
            total=Savings(*numbers(2), chance.choice([0, 1, 90, 10**6])),
        )
        assert not re.search(r"\b(nan|inf|None)\b", render(odd))
        json.dumps([status_json.state(odd), status_json.plan(odd)], allow_nan=False)


def test_the_price_shown_is_this_minutes_and_not_the_half_hours_mean(tmp_path):
    periods = [{"from": "05:00", "to": "05:15", "price": 0.1}, {"price": 0.3}]
    with LiveHome("sma", tmp_path, start="2026-01-14 05:00", tariff={"import": periods}) as home:
        home.start(control=False, plans_ahead=True).run(10)
        assert home.status.plan[0].import_price == pytest.approx(0.2)
        assert status_json.state(home.status)["import_price"] == 0.1
        assert "Import <b>0.100</b>" in render(home.status)


def test_the_headline_does_not_contradict_the_flows():
    sunny = status(reason="Supplying the home")
    cloudy = status(reason="Storing spare PV", flows=Flows(900, 200, 700, 0, 50, 5000))
    assert '"reason">Storing spare PV' in render(sunny)
    assert status_json.state(cloudy)["reason"] == "Supplying the home"


def test_the_table_stays_short_when_the_plan_changes_at_every_row():
    rows = [replace(row, reason=f"step {place}") for place, row in enumerate(status().plan)]
    assert re.findall(r"Step (\d+)", render(status(plan=tuple(rows)))) == [*map(str, range(12))]


def test_an_owner_reads_the_flows_the_plan_and_the_money(page, browser):
    page.show(status())
    browser.open(page.url, 375)
    assert browser.texts(".reason") == ["Holding for the 17:00 peak"]
    assert browser.texts("p.prices") == ["Import 0.210 · Export 0.070 EUR per kWh"]
    assert browser.texts(".node") == [
        "3.4 kW Solar",
        "1.3 kW Exporting",
        "620 W Home",
        "80% 1.5 kW Charging",
    ]
    arrows = "[...document.querySelectorAll('.wire :is(.in, .out)')].map((a) => a.classList[0])"
    assert browser.value(arrows) == ["in", "out", "out", "out"]
    assert browser.texts("#plan tbody tr") == [
        "Now Holding for the 17:00 peak 0.220 80%",
        "17:00 Covering the home 0.480 20%",
        "22:00 Waiting 0.250 20%",
        f"02:00 Tue Charging from the grid while it is cheap {MINUS}0.020 60%",
        "04:00 Covering the home 0.360 42%",
        "10:00 Storing solar 0.180 98%",
    ]
    assert browser.texts("#savings tbody tr") == [
        "Today 1.23 0.90 +0.33",
        "All 21 days 41.50 33.25 +8.25",
    ]
    assert browser.texts("#problems") == []
    assert "Prices: aWATTar" in browser.texts("footer")[0]


def test_the_chart_puts_the_peak_under_its_hours(page, browser):
    page.show(status())
    browser.open(page.url, 1280)
    peak, ticks = browser.value(
        """[document.querySelector(".area.discharge").getBoundingClientRect().toJSON(),
        Object.fromEntries([...document.querySelectorAll("figure.battery text")].map((tick) => {
          const box = tick.getBoundingClientRect();
          return [tick.textContent, [box.x + box.width / 2, box.y + box.height / 2]];
        }))]"""
    )
    hour_px = (ticks["21:00"][0] - ticks["18:00"][0]) / 3
    assert peak["left"] == pytest.approx(ticks["18:00"][0] - hour_px, abs=2)
    assert peak["right"] == pytest.approx(ticks["21:00"][0] + hour_px, abs=2)
    assert peak["height"] == pytest.approx(0.8 * (ticks["0%"][1] - ticks["100%"][1]), abs=2)


@pytest.mark.parametrize("width_px", [320, 1280])
def test_long_texts_and_large_numbers_fit_and_markup_stays_text(page, browser, width_px):
    rows = [
        PlanRow(*astuple(row)[:7], 4000 * row.import_price, 300, MARKUP + row.reason)
        for row in status().plan
    ]
    problems = (MARKUP, "/long" * 40)
    large = Savings(234_567.8, 194_567.8, 600_000)
    texts = {"reason": MARKUP, "model": MARKUP, "notes": (MARKUP,), "currency": "<i id=x>"}
    flows = Flows(24_500, 29_900, 12_000, -17_400, 100, 0)
    page.show(status(plan=tuple(rows), problems=problems, total=large, flows=flows, **texts))
    browser.open(page.url, width_px)
    assert browser.texts("#problems li") == list(problems)
    assert browser.value("document.querySelectorAll('#planted, #x, img').length") == 0
    assert browser.value("document.documentElement.scrollWidth") <= width_px
    assert browser.value(CLASHES) == []
    assert browser.complaints == []


def test_it_follows_the_service_and_says_when_that_is_gone(browser):
    def refreshed(selector):
        browser.value("document.dispatchEvent(new Event('visibilitychange'))")
        return browser.texts(selector)

    with closing(PageServer(Page(port=0))) as page:
        browser.open(page.url, 375)
        assert browser.texts(".mode") == ["Starting"]
        page.show(watching := status(mode="watching"))
        until(lambda: browser.texts(".mode") == ["Watching"])
        assert browser.texts("#savings h2") == ["Would have saved EUR"]
        page.show(replace(watching, flows=None, problems=("The inverter cannot be read.",)))
        assert until(lambda: refreshed("#problems li")) == ["The inverter cannot be read."]
        assert browser.texts(".node, #lost") == []
    assert until(lambda: refreshed("#lost")) == ["mrdp does not answer. What you see is old."]
