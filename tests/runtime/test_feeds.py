"""Reading a feed's reply, and pacing its calls, with no I/O."""

import itertools
import json
import math
import random
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

import mrdp.runtime
from mrdp.runtime.feeds import reply as replies
from mrdp.runtime.feeds.errors import ReplyError
from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp.runtime.feeds.reply import Reply, retry_at_s
from mrdp.runtime.feeds.request import Request
from mrdp.runtime.feeds.spans import overlaid, updated, window
from mrdp.runtime.feeds.stamps import format_s, parse_s
from mrdp.site.feed import services
from support import feed_services as mock
from support.feed_services import at

NOW_S = at("2027-05-03T12:10Z")
NOW = NOW_S // 60
NOON = NOW - 10
HOUR_S = 60 * NOON
SAMPLES = {
    "energy-charts": mock.energy_charts(NOW_S, HOUR_S, HOUR_S + 7200),
    "awattar": mock.awattar(NOW_S, 1000 * HOUR_S, 1000 * (HOUR_S + 14400)),
    "octopus": mock.octopus(NOW_S, "", "2027-05-03T12:00Z", "2027-05-03T15:00Z"),
    "tibber": mock.tibber(at("2027-05-03T08:00Z")),
    "open-meteo": mock.open_meteo(NOW_S, 0, 1),
    "forecast-solar": mock.forecast_solar(NOW_S),
}


def read(name, document, now=NOW, **keys):
    reply = Reply(services()[name], {"home": ""} | keys)
    body = document if isinstance(document, bytes) else json.dumps(document).encode()
    reply.add_page(replies.document(body))
    return list(reply.spans(now))


def charts(minutes, prices, **more):
    return {"unix_seconds": [60 * (NOON + m) for m in minutes], "price": prices, **more}


def rate(start, end, pence, method=None):
    return {"valid_from": start, "valid_to": end, "value_inc_vat": pence, "payment_method": method}


def test_stamps_agree_with_datetime():
    chance = random.Random(1)
    for seconds in [
        0,
        at("2028-02-29T23:59:59Z"),
        *chance.sample(range(at("2099-12-30T00:00Z")), 500),
    ]:
        assert format_s(seconds) == datetime.fromtimestamp(seconds, UTC).strftime("%FT%TZ")
        assert parse_s(mock.iso(seconds, mock.BERLIN)) == seconds
    assert parse_s("2027-05-03T08:40:00.000-0330") == NOW_S


@pytest.mark.parametrize(
    "text", ["2027-05-03 12:00:00", "2027-02-29T12:00Z", "2027-05-03T24:00Z", "2027-05-03T+1:00Z"]
)
def test_a_stamp_with_no_offset_or_no_such_time_is_refused(text):
    with pytest.raises(ValueError, match=r"no offset|out of range"):
        parse_s(text)


def test_a_price_lasts_to_the_next_across_a_change_of_step_but_not_across_a_gap():
    minutes = [0, 60, 120, 180, 195, 210, 255, 270, 285]
    spans = read("energy-charts", charts(minutes, [10, 20, 30, 40, 50, 60, 70, None, -90]))
    assert [(start - NOON, end - start) for start, end, _ in spans] == [
        *[(0, 60), (60, 60), (120, 60)],
        *[(180, 15), (195, 15), (210, 15), (255, 15), (285, 15)],
    ]
    assert spans[-1][2] == pytest.approx(-0.09)


def test_open_meteos_stamps_end_their_quarter_hour_and_wild_values_are_left_out():
    times = [HOUR_S + 900 * n for n in range(1, 5)]
    columns = {"time": times, "global_tilted_irradiance": [612, -1.6, -84155.9, None]}
    spans = read("open-meteo", {"minutely_15": columns})
    assert spans == [(NOON, NOON + 15, 612), (NOON + 15, NOON + 30, 0)]


def test_forecast_solars_instants_keep_their_energy_and_the_night_is_dark():
    watts = {"T04:40:12": 0, "T05:00:00": 120, "T06:00:00": 480, "T06:30:00": 0}
    days = {f"2027-05-0{day}{time}+00:00": w for day in (4, 5) for time, w in watts.items()}
    spans = read("forecast-solar", {"result": {"watts": days}})
    assert sum(w * (end - start) / 60 for start, end, w in spans) == pytest.approx(2 * 439.8)
    by_start = {start: w for start, _, w in spans}
    assert by_start[at("2027-05-04T05:00Z") // 60] == pytest.approx(165)
    assert by_start[at("2027-05-04T00:00Z") // 60] == by_start[at("2027-05-04T23:00Z") // 60] == 0


def test_a_fixed_octopus_rate_has_no_end_and_is_listed_for_two_ways_to_pay():
    rows = [
        rate("2026-01-01T00:00:00Z", None, 15, "DIRECT_DEBIT"),
        rate("2026-01-01T00:00:00Z", None, 16, "NON_DIRECT_DEBIT"),
    ]
    assert read("octopus", {"next": None, "results": rows}) == [(*window(NOW), 0.15)]


@pytest.mark.parametrize(("day", "rows"), [("2027-03-28", 92), ("2027-10-31", 100)])
def test_tibbers_day_of_a_clock_change_is_whole(day, rows):
    now_s = at(f"{day}T08:00Z")
    spans = read("tibber", mock.tibber(now_s), now_s // 60)
    assert [end - start for start, end, _ in spans] == [15] * rows
    assert all(value == mock.price(60 * start) for start, _, value in spans)


def test_of_several_tibber_homes_none_is_guessed():
    account = mock.tibber(NOW_S, ["Flat", "Cabin"])
    with pytest.raises(ReplyError, match=r"set home .* one of: Flat or id-0; Cabin or id-1"):
        read("tibber", account)
    assert read("tibber", account, home="cabin") == read("tibber", account, home="id-1")
    assert read("tibber", account, home="cabin") != read("tibber", account, home="Flat")


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (b"<html>Bad gateway</html>", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"\xff\xfe", "not JSON"),
        ({"prices": []}, "not laid out"),
        (charts([0, 15], [70]), "more or fewer"),
        (charts([0, 15], [70, "71"]), "no number"),
        (charts([0, 15], [70, True]), "no number"),
        (charts([0, 15], [70, math.nan]), "not believable"),
        (charts([0, 15], [70, 10**400]), "not believable"),
        (charts([0, 15], [7, 7], unit="ct/kWh"), "unit"),
        (charts([0, 15, 15], [70, 71, 72]), "two values"),
        (charts([1, 16], [70, 71]), "five-minute"),
        (charts([0, 1440], [70, 71]), "how long"),
        (charts([-60, -45], [70, 71]), "nothing for now"),
        (charts([], []), "nothing for now"),
        ({"unix_seconds": [1000 * HOUR_S] * 2, "price": [70, 70]}, "time that cannot be read"),
        (charts(range(0, 90_000, 15), [70] * 6000), "too many rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_reply_is_refused_whole(document, cause):
    with pytest.raises(ReplyError, match=cause):
        read("energy-charts", document)


ODD = [None, True, 0, -1, 1.5, 10**30, 1e308, math.inf, math.nan, "", "x", [], {}, [[]], {"0": 1}]
ODD += [HOUR_S, HOUR_S + 1, 1000 * HOUR_S, "2027-05-03T12:05:00Z", "1970-01-01T00:00+14:00"]


def mutated(node, chance):
    if not (node and isinstance(node, dict | list)) or chance.random() < 0.08:
        return chance.choice(ODD)
    copy = node.copy()
    key = chance.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if chance.random() < 0.15:
        moved = copy.pop(key)
        if isinstance(node, dict) and chance.random() < 0.5:
            copy[str(chance.choice(ODD))] = moved
    else:
        copy[key] = mutated(node[key], chance)
    return copy


@pytest.mark.parametrize("name", services())
def test_any_damaged_reply_is_refused_or_gives_sound_spans(name):
    chance, feed, outcomes = random.Random(name), services()[name], set()
    first, last = window(NOW)
    for turn in range(600):
        body = bytearray(
            json.dumps(mutated(SAMPLES[name], chance) if turn % 2 else SAMPLES[name]).encode()
        )
        for _ in range(0 if turn % 2 else chance.randint(1, 3)):
            place = chance.randrange(len(body))
            body[place : place + chance.randint(0, 2)] = [
                chance.choice(b'0123456789-+.:eTZ",[]{}\xc3')
            ]
        assert retry_at_s(feed, bytes(body)) is None
        try:
            spans = read(name, bytes(body))
        except ReplyError:
            outcomes.add("refused")
            continue
        outcomes.add("read")
        edges = [edge for start, end, _ in spans for edge in (start, end)]
        assert [first, *edges, last] == sorted([first, *edges, last])
        assert all(type(edge) is int and edge % 5 == 0 for edge in edges)
        assert all(
            start < end and abs(value) <= feed["reply"]["most"] for start, end, value in spans
        )
    assert outcomes == {"read", "refused"}


def test_overlaid_spans_agree_with_painting_each_minute():
    chance = random.Random(2)

    def some():
        edges = sorted(chance.sample(range(40), chance.randint(0, 12)))
        pairs = itertools.pairwise(edges)
        return [(start, end, chance.random()) for start, end in pairs if chance.random() < 0.6]

    def painted(spans):
        return [(minute, value) for start, end, value in spans for minute in range(start, end)]

    for _ in range(300):
        under, over = some(), some()
        assert painted(overlaid(under, over)) == sorted(dict(painted(under + over)).items())


def test_news_corrects_a_past_price_but_not_a_past_forecast():
    kept, news = [(0, 60, 9.0), (NOON - 60, NOON + 60, 1.0)], [(NOON - 60, NOON + 60, 2.0)]
    assert updated(kept, news, NOW, is_pv=False) == news
    assert updated(kept, news, NOW, is_pv=True) == [(NOON - 60, NOON, 1.0), (NOON, NOON + 60, 2.0)]


def test_a_request_counts_bearings_from_south_and_quotes_what_it_is_given():
    keys = {"latitude": -33.9, "longitude": 150.0, "tilt_deg": 0, "bearing_deg": 90, "peak_kw": 10}
    request = Request(services()["forecast-solar"], keys, "a/b?", 0, NOW)
    assert request.url.endswith(".solar/a%2Fb%3F/estimate/-33.9/150/0/-90/10?time=utc")
    with pytest.raises(ReplyError, match="another address"):
        request.turn_to(f"{request.origin}.example/next")


@pytest.mark.parametrize(
    ("name", "most", "period_min"),
    [("awattar", 100, 1440), ("forecast-solar", 12, 60), ("tibber", 100, 5)],
)
def test_no_mix_of_failures_and_restarts_passes_a_services_limit(name, most, period_min):
    chance, pace, calls = random.Random(3), RateLimiter(services()[name]), []
    for now_s in range(NOW_S, NOW_S + 3 * 86400, 60):
        if pace.is_due(now_s, 0):
            pace.calling(now_s)
            calls.append(now_s)
            chance.choice([pace.answered, pace.failed, lambda: None])()
        if chance.random() < 0.5:
            pace = RateLimiter(services()[name], pace.state)
    assert len(calls) > 200
    assert min(b - a for a, b in zip(calls, calls[most:], strict=False)) >= 60 * period_min


def test_a_clock_that_was_years_ahead_does_not_bar_calls_for_years():
    pace = RateLimiter(services()["awattar"])
    pace.calling(NOW_S + 10**8)
    pace.answered()
    assert [pace.is_due(NOW_S + later_s, 2000) for later_s in (0, 900)] == [False, True]


READ_ALL = """
import json
from mrdp.runtime.feeds.reply import Reply, ReplyError, document
from mrdp.runtime.feeds.request import Request

now, cases = json.load(open("cases.json"))
for feed, keys, bodies in cases:
    print(json.dumps(Request(feed, keys, "a/b", 0, now).url))
    for body in bodies:
        try:
            reply = Reply(feed, keys)
            reply.add_page(document(body.encode()))
            spans = reply.spans(now)
            print(json.dumps([[a, b, value] for a, b, value in spans]))
        except ReplyError as error:
            print(json.dumps(str(error)))
"""


def test_micropython_asks_and_reads_the_same(micropython, tmp_path):
    chance, cases = random.Random(6), []
    for name, feed in services().items():
        rules = feed["keys"].items()
        keys = {k: r.get("default", r.get("example") or r.get("choices", [0])[0]) for k, r in rules}
        bodies = [json.dumps(mutated(SAMPLES[name], chance)) for _ in range(60)]
        bodies = [body for body in bodies if "NaN" not in body and "Infinity" not in body]
        cases.append([feed, keys, [json.dumps(SAMPLES[name]), "<html>", "", *bodies]])
    shutil.copytree(Path(mrdp.runtime.__file__).parent, tmp_path / "mrdp" / "runtime")
    (tmp_path / "cases.json").write_text(json.dumps([NOW, cases]))
    ours, theirs = (
        subprocess.check_output([*python, "-c", READ_ALL], cwd=tmp_path, text=True).splitlines()
        for python in ([sys.executable], [micropython.path, "-X", "heapsize=16M"])
    )
    assert sum(line.startswith("[[") for line in ours) > len(cases)
    for our, their in zip(map(json.loads, ours), map(json.loads, theirs), strict=True):
        if isinstance(our, list):  # A board prints its floats to seven digits.
            our = [[start, end, pytest.approx(value, rel=1e-6)] for start, end, value in our]
        assert their == our
