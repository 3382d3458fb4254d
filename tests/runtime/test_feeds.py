"""Reading a feed's reply, and limiting its calls, with no I/O."""

import itertools
import json
import math
import random
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pytest

import mrdp.runtime
from mrdp.errors import InputError
from mrdp.paths import SPEC
from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.http_status import status_error
from mrdp.runtime.feeds.policy import first_minute_to_request
from mrdp.runtime.feeds.rate_limiter import RateLimiter
from mrdp.runtime.feeds.reply import ReplyParser, parse_json
from mrdp.runtime.feeds.request import FeedRequest
from mrdp.runtime.feeds.spans import cache_window, merged, overlaid
from mrdp.runtime.feeds.timestamps import format_s, parse_s
from mrdp.site.feed_definitions import feed_definitions, load_definition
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
    reply = ReplyParser(feed_definitions()[name], {"home": ""} | keys)
    body = document if isinstance(document, bytes) else json.dumps(document).encode()
    reply.add_page(parse_json(body))
    return list(reply.spans(now))


def charts(minutes, prices, **more):
    return {"unix_seconds": [60 * (NOON + m) for m in minutes], "price": prices, **more}


def rate(start, end, pence, method=None):
    return {"valid_from": start, "valid_to": end, "value_inc_vat": pence, "payment_method": method}


def test_stamps_agree_with_datetime():
    rng = random.Random(1)
    for seconds in [
        0,
        at("2028-02-29T23:59:59Z"),
        *rng.sample(range(at("2099-12-30T00:00Z")), 500),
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
    assert read("octopus", {"next": None, "results": rows}) == [(*cache_window(NOW), 0.15)]


@pytest.mark.parametrize(("day", "rows"), [("2027-03-28", 92), ("2027-10-31", 100)])
def test_tibbers_day_of_a_clock_change_is_whole(day, rows):
    now_s = at(f"{day}T08:00Z")
    spans = read("tibber", mock.tibber(now_s), now_s // 60)
    assert [end - start for start, end, _ in spans] == [15] * rows
    assert all(value == mock.price(60 * start) for start, _, value in spans)


def test_of_several_tibber_homes_none_is_guessed():
    account = mock.tibber(NOW_S, ["Flat", "Cabin"])
    with pytest.raises(FeedError, match=r"set home .* one of: Flat or id-0; Cabin or id-1"):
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
    with pytest.raises(FeedError, match=cause):
        read("energy-charts", document)


ODD = [None, True, 0, -1, 1.5, 10**30, 1e308, math.inf, math.nan, "", "x", [], {}, [[]], {"0": 1}]
ODD += [HOUR_S, HOUR_S + 1, 1000 * HOUR_S, "2027-05-03T12:05:00Z", "1970-01-01T00:00+14:00"]


def mutated(node, rng):
    if not (node and isinstance(node, dict | list)) or rng.random() < 0.08:
        return rng.choice(ODD)
    copy = node.copy()
    key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
    if rng.random() < 0.15:
        moved = copy.pop(key)
        if isinstance(node, dict) and rng.random() < 0.5:
            copy[str(rng.choice(ODD))] = moved
    else:
        copy[key] = mutated(node[key], rng)
    return copy


@pytest.mark.parametrize("name", feed_definitions())
def test_any_damaged_reply_is_refused_or_gives_sound_spans(name):
    rng, feed, outcomes = random.Random(name), feed_definitions()[name], set()
    first, last = cache_window(NOW)
    for turn in range(600):
        body = bytearray(
            json.dumps(mutated(SAMPLES[name], rng) if turn % 2 else SAMPLES[name]).encode()
        )
        for _ in range(0 if turn % 2 else rng.randint(1, 3)):
            place = rng.randrange(len(body))
            body[place : place + rng.randint(0, 2)] = [rng.choice(b'0123456789-+.:eTZ",[]{}\xc3')]
        assert status_error(feed, False, 429, "", bytes(body), NOW_S).wait_s is None
        try:
            spans = read(name, bytes(body))
        except FeedError:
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
    rng = random.Random(2)

    def some():
        edges = sorted(rng.sample(range(40), rng.randint(0, 12)))
        pairs = itertools.pairwise(edges)
        return [(start, end, rng.random()) for start, end in pairs if rng.random() < 0.6]

    def painted(spans):
        return [(minute, value) for start, end, value in spans for minute in range(start, end)]

    for _ in range(300):
        under, over = some(), some()
        assert painted(overlaid(under, over)) == sorted(dict(painted(under + over)).items())


def test_new_values_correct_a_past_price_but_not_a_past_forecast():
    cached, new = [(0, 60, 9.0), (NOON - 60, NOON + 60, 1.0)], [(NOON - 60, NOON + 60, 2.0)]
    assert merged(cached, new, NOW, is_pv=False) == new
    assert merged(cached, new, NOW, is_pv=True) == [(NOON - 60, NOON, 1.0), (NOON, NOON + 60, 2.0)]


def test_a_request_counts_bearings_from_south_and_quotes_what_it_is_given():
    keys = {"latitude": -33.9, "longitude": 150.0, "tilt_deg": 0, "bearing_deg": 90, "peak_kw": 10}
    request = FeedRequest(feed_definitions()["forecast-solar"], keys, "a/b?", 0, NOW)
    assert request.url.endswith(".solar/a%2Fb%3F/estimate/-33.9/150/0/-90/10?time=utc")
    with pytest.raises(FeedError, match="another address"):
        request.follow(f"{request.origin}.example/next")


@pytest.mark.parametrize(
    ("name", "most", "period_min"),
    [("awattar", 100, 1440), ("forecast-solar", 12, 60), ("tibber", 100, 5)],
)
def test_no_mix_of_failures_and_restarts_passes_a_services_limit(name, most, period_min):
    limits = feed_definitions()[name]["pace"]
    rng, limiter, calls = random.Random(3), RateLimiter(limits), []
    for now_s in range(NOW_S, NOW_S + 3 * 86400, 60):
        if limiter.is_due(now_s, 0):
            limiter.record_call(now_s)
            calls.append(now_s)
            rng.choice(
                [limiter.record_success, partial(limiter.record_failure, FeedError()), lambda: None]
            )()
        if rng.random() < 0.5:
            limiter = RateLimiter(limits, limiter.state)
    assert len(calls) > 200
    assert min(b - a for a, b in zip(calls, calls[most:], strict=False)) >= 60 * period_min


def test_a_clock_that_was_years_ahead_does_not_block_calls_for_years():
    limiter = RateLimiter(feed_definitions()["awattar"]["pace"])
    limiter.record_call(NOW_S + 10**8)
    limiter.record_success()
    assert [limiter.is_due(NOW_S + later_s, 2000) for later_s in (0, 900)] == [False, True]


@pytest.mark.parametrize(
    ("header", "wait_s"),
    [
        ("120", 120),
        ("Mon, 03 May 2027 15:10:00 GMT", 10800),
        ("mon, 03 may 2027 15:10:00 gmt", 10800),  # A board reads headers in lower case.
        ("Mon, 03 Mai 2027 15:10:00 GMT", None),
        ("soon", None),
        ("", None),
    ],
)
def test_retry_after_gives_seconds_or_a_date(header, wait_s):
    assert (
        status_error(feed_definitions()["awattar"], False, 429, header, b"", NOW_S).wait_s == wait_s
    )


@pytest.mark.parametrize(
    ("cached_until", "recheck_min", "first"),
    [(0, 0, NOW - 1440), (NOW - 90, 0, NOW - 90), (NOW + 90, 0, NOW), (NOW + 90, 60, NOW - 60)],
)
def test_only_the_past_that_is_missing_and_fits_is_requested(cached_until, recheck_min, first):
    assert first_minute_to_request(NOW, cached_until, 1440, recheck_min) == first


@pytest.mark.parametrize(
    ("name", "right", "wrong", "message"),
    [
        ("awattar", "every_min", "evry_min", r"every_min: is required\n.*evry_min: unknown key"),
        ("awattar", "factor", "factr", "reply.factr: unknown key"),
        ("awattar", "choices", "choises", "keys.country.choises: unknown key"),
        ("awattar", "most = 20", 'most = "20"', "reply.most: .* number"),
        ("awattar", '"records"', '"rows"', "reply.shape: .*'records'"),
        ("awattar", 'lists = ["data"]', "", "reply.lists: is required with records"),
        ("awattar", 'units = ["eur/mwh"]', "", "reply.units: is required with unit"),
        ("awattar", "<country>", "<contry>", "did you mean 'country'"),
        ("awattar", "[pace]", "[pace", "line"),
        ("octopus", "when = { meter", "when = { metre", "did you mean 'meter'"),
        ("open-meteo", "[0, 90]", "[90]", "keys.tilt_deg.range"),
        ("tibber", 'pattern = ".{1,80}", ', "", "keys.home: needs exactly one"),
        ("tibber", 'key = "home"', 'key = "house"', "'house' is not under"),
    ],
)
def test_a_mistake_in_a_feeds_file_is_named_when_it_is_loaded(
    name, right, wrong, message, tmp_path
):
    path = tmp_path / f"{name}.toml"
    path.write_text((SPEC / "feeds" / path.name).read_text().replace(right, wrong))
    with pytest.raises(InputError, match=f"(?s){path.name}.*{message}"):
        load_definition(path)


READ_ALL = """
import json
from mrdp.runtime.feeds.reply import ReplyParser, FeedError, parse_json
from mrdp.runtime.feeds.request import FeedRequest

now, cases = json.load(open("cases.json"))
for feed, keys, bodies in cases:
    print(json.dumps(FeedRequest(feed, keys, "a/b", 0, now).url))
    for body in bodies:
        try:
            reply = ReplyParser(feed, keys)
            reply.add_page(parse_json(body.encode()))
            spans = reply.spans(now)
            print(json.dumps([[a, b, value] for a, b, value in spans]))
        except FeedError as error:
            print(json.dumps(str(error)))
"""


def test_micropython_asks_and_reads_the_same(micropython, tmp_path):
    rng, cases = random.Random(6), []
    for name, feed in feed_definitions().items():
        rules = feed["keys"].items()
        keys = {k: r.get("default", r.get("example") or r.get("choices", [0])[0]) for k, r in rules}
        bodies = [json.dumps(mutated(SAMPLES[name], rng)) for _ in range(60)]
        bodies = [body for body in bodies if "NaN" not in body and "Infinity" not in body]
        feed = {key: value for key, value in feed.items() if key != "two_rate"}  # It is no JSON.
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
