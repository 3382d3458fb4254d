"""The board fetches prices and weather itself, within its heap, and checks certificates."""

import ast
import json
import random
from contextlib import closing
from graphlib import TopologicalSorter
from pathlib import Path

import certifi
import numpy as np
import pytest

from mrdp.clock import DAY_MIN, Clock
from mrdp.forecast_model import untrained
from mrdp.live.integrations.feeds.rows import price_rows
from mrdp.live.planner.provisioning import price_forecast_at
from mrdp.provision.prices import build_prices
from mrdp.provision.tables import build_tables
from mrdp.site import Site
from mrdp.spec import LAYOUTS
from mrdp.toolchain.bundle.assemble import APP
from mrdp.toolchain.bundle.feeds import board_tariff
from mrdp.toolchain.bundle.minify.syntax import imported_modules
from mrdp.toolchain.bundle.root_certificates import pack_roots
from support.board_home import BoardHome, held_prices
from support.certificates import Authority
from support.feed_services import (
    TOKEN,
    FeedServer,
    at,
    fed_keys,
    price,
    sunshine,
    tibber,
    two_rate_price,
)
from support.micropython import output_of

AFTERNOON = "2026-05-14 18:00"  # Tomorrow's prices are out, so replies are at their longest.
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
SLOW = {"inverter": {"poll_s": 30}, "start": AFTERNOON}


@pytest.mark.parametrize(
    ("names", "step_s", "billed"),
    [
        (("energy-charts", "open-meteo"), 900, lambda p: ((p + 0.15) * 1.19, p)),
        (("awattar", "forecast-solar"), 3600, lambda p: ((p + 0.15) * 1.19, p)),
        (("octopus", "open-meteo"), 1800, lambda p: (1.2 * p, 0.6 * p)),
        (("tibber", "forecast-solar"), 900, lambda p: (p, np.nan)),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_feed_reaches_the_controller(names, step_s, billed, feeds, tmp_path, monkeypatch):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", TOKEN)
    with BoardHome("sma", tmp_path, feeds=feeds, **SLOW, **fed_keys(feeds, *names)) as home:
        home.start().run(600)
        home.stop()
        bits = home.info().controller["price_bits"]
    assert " came from " not in " ".join(home.console)
    start, prices, until = held_prices((home.root / "state/billed.bin").read_bytes(), bits)
    assert until == at("2026-05-16T00:00+02:00") // 60
    wanted = [billed(price(60 * minute, step_s)) for minute in range(start, until)]
    assert prices[: until - start] == pytest.approx(np.array(wanted), abs=1e-4, nan_ok=True)
    assert not np.isnan(prices[:, 0]).any()
    weather = np.frombuffer((home.root / "state/forecast.bin").read_bytes(), LAYOUTS["weather"])[0]
    slot = (at("2026-05-15T09:00Z") // 60 - int(weather["start_minute"])) // 30
    most = 800 if names[1] == "open-meteo" else 4000
    assert weather["values"][slot] == pytest.approx(most * sunshine(at("2026-05-15T09:15Z")), 0.02)


@pytest.mark.parametrize("start", ["2026-03-28 18:00", "2026-10-24 18:00"])  # The clocks change.
def test_day_and_night_rates_get_their_hours(start, feeds, tmp_path):
    keys = fed_keys(feeds, "octopus") | SLOW | {"start": start}
    keys["tariff"]["feed"]["product"] = "IOG-SMB-TOU-25-12-12"
    with BoardHome("kostal", tmp_path, feeds=feeds, **keys) as home:
        home.start().run(240)
        assert " came from " not in home.problems
        home.stop()
        bits = home.info().controller["price_bits"]
    first, prices, until = held_prices((home.root / "state/billed.bin").read_bytes(), bits)
    assert until - first == 36 * 60
    night = "Europe/London", "23:30", "05:30"
    wanted = [1.2 * two_rate_price(60 * minute, *night) for minute in range(first, until)]
    assert prices[: until - first, 0] == pytest.approx(wanted, abs=1e-4)


def test_it_keeps_its_call_times_and_its_prices_through_restarts(feeds, tmp_path):
    keys = fed_keys(feeds, "awattar", "forecast-solar")
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **keys) as home:
        for _ in range(3):
            home.start().run(240)
            assert home.problems == ""
            home.kill()
    assert len(feeds.calls) == 2


def test_it_waits_until_the_date_that_a_service_asks_for(feeds, tmp_path):
    feeds.fault = lambda call: call.answer(
        {}, 429, [("Retry-After", "Thu, 14 May 2026 16:20:00 GMT")]
    )
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **fed_keys(feeds, "awattar")) as home:
        home.start().run(1320)
    assert len(feeds.calls) == 2
    assert feeds.calls[1][0] >= at("2026-05-14T16:20Z")


def test_a_reply_that_repeats_the_token_is_not_quoted(feeds, tmp_path, monkeypatch):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", TOKEN)
    feeds.fault = lambda call: call.answer(tibber(feeds.now_s, ["Flat", TOKEN]))
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **fed_keys(feeds, "tibber")) as home:
        home.start().run(120)
    assert "one of: Flat or id-0; ... or id-1" in home.problems


def test_the_boards_modules_import_each_other_in_one_direction():
    """Imports within functions, and those for the type checker, count too."""
    trees = {
        ".".join(path.relative_to(APP).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in APP.glob("mrdp_board/**/*.py")
    }
    graph = {name: imported_modules(tree, trees) for name, tree in trees.items()}
    order = list(TopologicalSorter(graph).static_order())  # A cycle raises CycleError.
    assert order.index("mrdp_board.feeds.trust") < order.index("mrdp_board.feeds.service")


def test_a_reply_in_chunks_is_joined(feeds, tmp_path):
    def in_chunks(call):
        assert call.request_version == "HTTP/1.1"  # Some gateways refuse 1.0.
        body = json.dumps(tibber(feeds.now_s)).encode()
        parts = [body[at : at + 700] for at in range(0, len(body), 700)] + [b""]
        call.wfile.write(CHUNKED + b"".join(b"%X;a=b\r\n%b\r\n" % (len(p), p) for p in parts))
        sent.append(body)

    feeds.fault, sent = in_chunks, []
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **fed_keys(feeds, "awattar")) as home:
        home.start().run(180)
    assert [(home.root / "state/page.json").read_bytes()] == sent


@pytest.mark.parametrize("damage", [b"[1", b"[1, 2]"])
def test_damaged_state_is_fetched_again(damage, feeds, tmp_path):
    keys = fed_keys(feeds, "awattar", "open-meteo")
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **keys) as home:
        home.start().run(240)
        home.kill()
        for name in ("prices.json", "prices.bin", "forecast.bin", "sunshine.bin", "history.bin"):
            (home.root / "state" / name).write_bytes(damage)
        home.start().run(1200)
        assert (home.restarts, len(feeds.calls)) == (0, 4)
        assert " came from " not in " ".join(home.console)
    assert (home.root / "state/history.bin.unread").read_bytes() == damage


def test_with_no_price_and_no_periods_of_its_own_it_releases_the_inverter(
    feeds, tmp_path, monkeypatch
):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", "wrong-secret")
    with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW) as home:
        tariff = Site().replace(**fed_keys(feeds, "tibber")).tariff
        home.site = home.site.model_copy(update={"tariff": tariff})
        home.start().run(300)
        assert (home.status.mode, home.inverter.writes) == ("let go", 0)
        assert "No price is known" in home.problems
        assert "No prices came from Tibber: it refused the token" in home.problems
        assert "-secret" not in " ".join(home.console)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda call: call.answer(b"<html>"), "its reply is not JSON"),
        (lambda call: call.answer(b"[" * 5000), "its reply is not JSON"),
        (lambda call: call.answer(b" " * 200_000), "its reply is too large"),
        (lambda call: call.answer({}, 404), "HTTP 404; check country"),
        (lambda call: call.answer({}, 429, [("Retry-After", 7200)]), "called too often"),
        (
            lambda call: call.wfile.write(b"HTTP/1.0 200 \r\nContent-Length: 9\r\n\r\n{}"),
            "broke off",
        ),
        (lambda call: call.wfile.write(CHUNKED + b"2\r\n{}\r\n"), "broke off"),
        (lambda call: call.server.feeds.closed.wait(), "did not answer within the minute"),
    ],
    ids=["html", "deep", "large", "404", "429", "short", "unended", "silent"],
)
def test_a_feed_that_fails_is_named_and_the_inverter_does_not_wait(fault, cause, feeds, tmp_path):
    feeds.fault, idle_ms = fault, 0 if "minute" in cause else 10
    keys = fed_keys(feeds, "awattar")
    with BoardHome("sungrow", tmp_path, feeds=feeds, idle_ms=idle_ms, **keys) as home:
        home.start().run_until(lambda: feeds.calls or "No prices" in home.problems, 120)
        for _ in range(9):
            requests = home.wire.requests
            home.run(10)
            assert home.wire.requests > requests
        assert cause in home.problems


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    """A root, an intermediate and servers' certificates, and a root that only has its name."""
    authority = Authority(tmp_path_factory.mktemp("authority"))
    authority.issue("root", "Root")
    authority.issue("false-root", "Root")
    authority.issue("middle", "Middle", "root")
    authority.issue("right", "localhost", "middle", is_server=True)
    authority.issue("misnamed", "other", "middle", is_server=True)
    authority.issue("expired", "localhost", "middle", is_server=True, days=0)
    return authority


@pytest.mark.parametrize(
    ("server", "root"),
    [
        ("right", "root"),
        ("right", None),
        ("right", "false-root"),
        ("misnamed", "root"),
        ("expired", "root"),
    ],
)
def test_a_token_goes_only_to_a_server_with_the_right_certificate(
    server, root, authority, micropython, tmp_path, monkeypatch
):
    monkeypatch.setenv("MRDP_TIBBER_TOKEN", TOKEN)
    with closing(FeedServer(0, authority.serving(server, "middle"))) as feeds:
        keys = fed_keys(feeds, "tibber") | {"board": {"ca_file": root and authority.bundle(root)}}
        with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **keys) as home:
            home.start().run(240)
    is_right = (server, root) == ("right", "root")
    assert (len(feeds.calls), home.restarts) == (is_right, 0)
    assert ("its certificate is not trusted" in home.problems) != is_right
    assert (home.root / "state/prices.bin").exists() == is_right


@pytest.mark.parametrize("root", ["root", "false-root"])
def test_a_public_root_needs_no_signature_but_the_right_key(
    root, authority, micropython, tmp_path, monkeypatch
):
    monkeypatch.setattr(certifi, "where", lambda: authority.bundle(root))
    with closing(FeedServer(0, authority.serving("right", "middle", "root"))) as feeds:
        keys = fed_keys(feeds, "awattar")
        with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **keys) as home:
            home.start().run(240)
    assert bool(feeds.calls) == (root == "root")
    assert ("its certificate is not trusted" in home.problems) == (root != "root")


def test_a_handshake_that_outlasts_the_minute_is_dropped_before_the_next_step(
    authority, micropython, tmp_path
):
    with closing(FeedServer(0, authority.serving("right", "middle"))) as feeds:
        keys = fed_keys(feeds, "awattar") | {"board": {"ca_file": authority.bundle("root")}}
        with BoardHome("kostal", tmp_path, feeds=feeds, **SLOW, **keys) as home:
            home.handshake_s = 30
            home.start().run_until(lambda: "within the minute" in home.problems, 240)
            assert not feeds.calls
            home.run_until(lambda: feeds.calls, 1200)  # It now knows the root, and needs one.
            home.run(60)
            home.event = "hang"
            home.run(30)
    assert (home.root / "state/prices.bin").exists()
    assert home.restarts == 1


def test_every_root_loads(micropython, tmp_path):
    (tmp_path / "roots.bin").write_bytes(pack_roots(None))
    load = """import struct, tls
file, count = open("roots.bin", "rb"), 0
while head := file.read(4):
    name, der = [file.read(size) for size in struct.unpack("<HH", head)]
    tls.SSLContext(tls.PROTOCOL_TLS_CLIENT).load_verify_locations(der)
    count += name in der
print(count)"""
    wanted = Path(certifi.where()).read_text(encoding="utf-8").count("BEGIN CERTIFICATE")
    assert int(output_of(micropython, "-c", load, cwd=tmp_path)) == wanted


READ_DOCUMENTS = """
import json, micropython
from mrdp.runtime.feeds.errors import FeedError
from mrdp_board.feeds.json_file import load_json

def plain(value):
    if isinstance(value, dict):
        assert all(key in value and value.get(key + "?") is None for key, _ in value.items())
        return {key: plain(value[key]) for key, _ in value.items()}
    if isinstance(value, list):
        assert not len(value) or plain(value[len(value) - 1]) == plain(list(value)[-1])
        return [plain(each) for each in value]
    return value

class Shallow:
    def __init__(self):
        self.file, self.top = open("text", "rb"), micropython.stack_use()
        self.seek = self.file.seek

    def read(self, size):
        assert not self.top or micropython.stack_use() - self.top < 10 * frame
        return self.file.read(size)

frame = (lambda: micropython.stack_use())() - micropython.stack_use()
for text in json.load(open("texts.json")):
    with open("text", "w") as file:
        file.write(text)
    try:
        file = Shallow()
        value, file.top = load_json(file), None
        print(json.dumps([plain(value)]))
    except FeedError:
        print("null")
"""


def test_json_from_a_file_is_read_as_json_is_with_little_stack(run_script, tmp_path):
    rng = random.Random(1)

    def value(depth):
        count = rng.choice([0, 1, 3, 12, 13, 20] if depth > 1 else [1, 2])
        kinds = [None, True, -12, 2**40, 0.5, 'a "b" \\ ]},', "\N{EURO SIGN}\\", ""]
        if depth < 2 or (depth == 2 and rng.random() < 0.7):
            members = [value(depth + 1) for _ in range(count if depth else 14)]
            return rng.choice([members, {f"k{i}": each for i, each in enumerate(members)}])
        return rng.choice(kinds)

    values = [value(0) for _ in range(12)] + [tibber(at("2026-05-14T18:00Z"), ["A", "B"])]
    texts = [json.dumps(v, indent=rng.choice([None, 1]), ensure_ascii=False) for v in values]
    cut = [text[: rng.randrange(len(text))] for text in texts]
    wrong = [*cut, "[1,]", "[1 2]", '{"a" 1}', "{1:2}", "[1}", "{}{}", "[nul]", '["a]', ""]
    (tmp_path / "texts.json").write_text(json.dumps(texts + wrong, ensure_ascii=False))
    lines = run_script(READ_DOCUMENTS).splitlines()
    read = [json.loads(line, parse_float=lambda text: round(float(text), 4)) for line in lines]
    rounded = [json.loads(t, parse_float=lambda text: round(float(text), 4)) for t in texts]
    assert read == [[each] for each in rounded] + [None] * len(wrong)


BUILD_PRICE_TABLE = """
import json
from array import array
from mrdp_board.feeds.cache import add_prices
from mrdp_board.feeds.state import FeedState
from mrdp_board.feeds.tariff import PriceTableBuilder

minute, spans = json.load(open("case.json"))
pace = {"least_min": 1, "every_min": 1}
feed = FeedState({"name": "prices", "title": "", "mark": 1, "pace": pace})
for day in (3, 0):
    new = [span for span in spans if (span[0] < minute - 4320) == bool(day)]
    add_prices(new, feed, minute - 1440 * day)
open("packed", "wb").write(PriceTableBuilder([feed], minute).build(array("f", bytes(16))))
"""


@pytest.mark.parametrize(
    ("now", "published_until", "scale"),
    [
        ("2026-03-28T14:10Z", "2026-03-29T22:00Z", 1),  # Clocks go forward in what is published,
        ("2026-10-23T14:10Z", "2026-10-24T21:00Z", 1),  # and back in the forecast.
        ("2028-02-28T09:00Z", "2028-02-28T23:00Z", 40),  # The fee changes after a leap day.
        ("2026-05-14T00:10Z", "2026-05-16T22:00Z", 1),  # More than 36 hours are known.
        ("2026-11-02T09:00Z", "2026-11-01T23:00Z", 1),  # The feed has stopped.
    ],
)
def test_it_adds_fees_and_forecasts_prices_as_the_computer_does(
    now, published_until, scale, run_script, tmp_path
):
    minute, until, clock = at(now) // 60, at(published_until) // 60, Clock.of_zone("Europe/Berlin")
    starts = range(until - 9 * DAY_MIN, until, 15)
    spans = [(m, m + 15, scale * price(60 * m)) for m in starts if not 100 < until - m - 4000 < 700]
    night = {"from": "22:15", "to": "06:00", "days": "fri-sun", "price": 0.02}
    market = {"import_fee": [night, {"months": "mar-oct", "price": 0.1}, {"price": 0.2}]}
    feed = {"name": "energy-charts", "zone": "DE-LU", "exchange_rate": 1.1}
    site = Site().replace(
        tariff={
            "feed": feed,
            "published_at": "00:00",
            "market": market | {"tax": 0.2, "export_fee": 0.01},
        }
    )
    tables = build_tables(site, untrained(), clock, minute, "stochastic", name="")
    tariff = board_tariff(site, clock, tables, minute - 400 * DAY_MIN)
    for name in ("site", "state"):
        (tmp_path / name).mkdir()
    (tmp_path / "site/tariff.json").write_text(json.dumps(tariff))
    (tmp_path / "case.json").write_text(json.dumps([minute, spans]))
    run_script(BUILD_PRICE_TABLE)

    site = site.replace(tariff={"market": {"file": price_rows(spans, spans, 1.1)}})
    ours = build_prices(
        site, clock, tables, minute, bulletin=price_forecast_at(site, clock, minute)
    )
    start, prices, end = held_prices(ours, tariff["price_bits"])
    theirs = held_prices((tmp_path / "packed").read_bytes(), tariff["price_bits"])
    assert (theirs[0], theirs[2]) == (start, end)
    assert theirs[1] == pytest.approx(prices, abs=1e-4 * scale, nan_ok=True)
