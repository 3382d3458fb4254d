"""Stand-ins for the six feeds on loopback, written apart from `shared_spec/feeds`."""

import json
import math
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit
from zoneinfo import ZoneInfo

BERLIN = ZoneInfo("Europe/Berlin")
DAY_S = 86400
TOKEN = "s3cret-Token_0123456789"


def at(stamp):
    return int(datetime.fromisoformat(stamp).timestamp())


def iso(seconds, zone=UTC):
    return datetime.fromtimestamp(seconds, zone).isoformat()


def price(seconds, step_s=900):
    """Per kWh, some negative, and different in each interval so that a shift shows."""
    return round((seconds // step_s * 37 % 401 - 40) / 1000, 3)


def sunshine(seconds):
    """From 0 to 1, between 06:00 and 18:00 UTC."""
    return max(0.0, math.sin(math.pi * (seconds % DAY_S / 3600 - 6) / 12))


def midnight(seconds, days=0):
    """The start of a market day, in Berlin."""
    day = datetime.fromtimestamp(seconds, BERLIN).toordinal() + days
    return int(datetime.fromordinal(day).replace(tzinfo=BERLIN).timestamp())


def published_until(now_s, hour=13):
    return midnight(now_s, 2 if datetime.fromtimestamp(now_s, BERLIN).hour >= hour else 1)


def energy_charts(now_s, start, end):
    stamps = range(int(start), min(int(end) + 1, published_until(now_s)), 900)
    prices = [round(1000 * price(s), 2) for s in stamps]
    return {"unix_seconds": list(stamps), "price": prices, "unit": "EUR / MWh"}


def awattar(now_s, start, end):
    stamps = range(int(start) // 1000, min(int(end) // 1000, published_until(now_s, 14)), 3600)
    rows = [
        {
            "start_timestamp": 1000 * s,
            "end_timestamp": 1000 * (s + 3600),
            "marketprice": round(1000 * price(s, 3600), 2),
            "unit": "Eur/MWh",
        }
        for s in stamps
    ]
    return {"object": "list", "data": rows}


def octopus(now_s, url, period_from, period_to, page="1"):
    share = 0.5 if "OUTGOING" in url else 1
    stamps = range(at(period_from), min(at(period_to), published_until(now_s, 17)), 1800)[::-1]
    rows = [
        {
            "value_exc_vat": 100 * share * price(s, 1800) / 1.05,
            "value_inc_vat": round(100 * share * price(s, 1800), 3),
            "valid_from": iso(s).replace("+00:00", "Z"),
            "valid_to": iso(s + 1800).replace("+00:00", "Z"),
            "payment_method": None,
        }
        for s in stamps[100 * int(page) - 100 : 100 * int(page)]
    ]
    query = urlencode({"page": int(page) + 1, "period_from": period_from, "period_to": period_to})
    following = f"{url}?{query}" if 100 * int(page) < len(stamps) else None
    return {"count": len(stamps), "next": following, "previous": None, "results": rows}


def octopus_flat_rate(pence):
    """A day or a night rate, which has no hours of its own. It rose by a penny on 1 May 2027."""
    rows = [
        {"value_inc_vat": pence + 1, "valid_from": "2027-04-30T23:00:00Z", "valid_to": None},
        {
            "value_inc_vat": pence,
            "valid_from": "2025-12-12T00:00:00Z",
            "valid_to": "2027-04-30T23:00:00Z",
        },
    ]
    return {"count": 2, "next": None, "previous": None, "results": rows}


def two_rate_price(seconds, zone, night_from, night_to):
    time = datetime.fromtimestamp(seconds, ZoneInfo(zone)).strftime("%H:%M")
    is_night = (night_from <= time) + (time < night_to) == 1 + (night_from < night_to)
    return ((7 if is_night else 29) + (seconds >= at("2027-04-30T23:00Z"))) / 100


def tibber(now_s, names=("Home",)):
    def day(offset, more):
        end = min(midnight(now_s, offset + 1), published_until(now_s))
        return [
            {"startsAt": iso(s, BERLIN).replace("+", ".000+"), "total": price(s) + more}
            for s in range(midnight(now_s, offset), end, 900)
        ]

    homes = [
        {
            "id": f"id-{place}",
            "appNickname": name,
            "currentSubscription": {
                "priceInfo": {"today": day(0, place), "tomorrow": day(1, place)}
            },
        }
        for place, name in enumerate(names)
    ]
    ended = {"id": "old", "appNickname": None, "currentSubscription": None}
    return {"data": {"viewer": {"homes": [ended, *homes]}}}


def open_meteo(now_s, past_days, forecast_days, **_):
    today = now_s - now_s % DAY_S
    stamps = range(today - int(past_days) * DAY_S, today + int(forecast_days) * DAY_S, 900)
    values = [round(800 * sunshine(s - 450), 1) for s in stamps]
    return {"minutely_15": {"time": list(stamps), "global_tilted_irradiance": values}}


def forecast_solar(now_s):
    today = now_s - now_s % DAY_S
    watts = {}
    for day in (today, today + DAY_S):
        hours = range(day + 7 * 3600, day + 18 * 3600, 3600)
        watts |= {iso(day + 6 * 3600 + 12): 0, iso(day + 18 * 3600 - 12): 0}
        watts |= {iso(s): round(4000 * sunshine(s)) for s in hours}
    return {"result": {"watts": watts}, "message": {"code": 0}}


class FeedServer:
    """Set `now_s`. While `fault` is set, it is called with the handler in place of an answer."""

    def __init__(self, now_s, tls=None):
        self.now_s, self.fault, self.calls = now_s, None, []
        self.closed = threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.feeds = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
            self.url = f"https://localhost:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        feeds, parts = self.server.feeds, urlsplit(self.path)
        path, query, now_s = parts.path, dict(parse_qsl(parts.query)), feeds.now_s
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        feeds.calls.append((now_s, self.path))
        if feeds.fault:
            return feeds.fault(self)
        if path == "/price" and query.pop("bzn") == "DE-LU":
            return self.answer(energy_charts(now_s, **query))
        if path == "/v1/marketdata":
            return self.answer(awattar(now_s, **query))
        if "/E-1R-IOG-" in path or "/E-2R-VAR-" in path:
            pence = {"day-unit-rates": 29, "night-unit-rates": 7}.get(path.split("/")[-2])
            return self.answer(octopus_flat_rate(pence) if pence else {"next": None, "results": []})
        if path.endswith("-C/standard-unit-rates/"):
            return self.answer(octopus(now_s, feeds.url + path, **query))
        if path == "/v1-beta/gql" and "QUARTER_HOURLY" in json.loads(body)["query"]:
            if self.headers["Authorization"] == f"Bearer {TOKEN}":
                return self.answer(tibber(now_s))
            error = {"message": self.headers["Authorization"]}
            return self.answer({"errors": [error | {"extensions": {"code": "UNAUTHENTICATED"}}]})
        if path == "/v1/forecast" and query["timeformat"] == "unixtime":
            return self.answer(open_meteo(now_s, **query))
        if "/estimate/" in path and query == {"time": "utc"}:
            return self.answer(forecast_solar(now_s))
        return self.answer({"detail": f"Not found: {self.path}"}, 404)

    def do_POST(self):
        self.do_GET()

    def answer(self, content, status=200, headers=()):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in (("Content-Length", len(body)), *headers):
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def handle(self):
        try:
            super().handle()
        except ConnectionError:
            self.close_connection = True

    def log_message(self, *_):
        pass


def fed_keys(feeds, *names):
    """A site's keys for calling these stand-ins."""
    place = {"latitude": 52, "longitude": 13}
    market = {"market": {"import_fee": 0.15, "tax": 0.19}}
    agile = {
        "product": "AGILE-24-10-01",
        "export_product": "AGILE-OUTGOING-19-05-13",
        "region": "C",
    }
    known = {
        "energy-charts": ("tariff", {"zone": "DE-LU"}, market),
        "awattar": ("tariff", {"country": "de"}, market),
        "octopus": ("tariff", agile | {"exchange_rate": 1.2}, {}),
        "tibber": ("tariff", {}, {}),
        "open-meteo": ("pv", place, {}),
        "forecast-solar": ("pv", place, {}),
    }
    return {
        section: more | {"feed": keys | {"name": name, "url": feeds.url}}
        for name in names
        for section, keys, more in [known[name]]
    }
