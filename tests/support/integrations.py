"""What the tests of the feeds, the page and MQTT share: a status, a timer and a broker."""

import os
import shutil
import socket
import subprocess
import time
from dataclasses import replace

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from mrdp.clock import Clock
from mrdp.live.status import Band, Flows, PlanRow, Savings, Status
from mrdp.site import load_site
from support.feed_services import at

NOW_S = at("2027-05-03T14:10+02:00")
CLOCK = Clock.of_zone("Europe/Berlin")

# Half-hours, reason, PV, battery, import price
_DAY = [
    (6, "holding for the 17:00 peak", 1500, 0, 0.22),
    (10, "covering the home", 0, 1200, 0.48),
    (8, "waiting", 0, 0, 0.25),
    (4, "charging from the grid while it is cheap", 0, -2000, -0.02),
    (12, "covering the home", 200, 300, 0.36),
    (8, "storing solar", 3000, -1400, 0.18),
]


def status(time_s=NOW_S, **changes):
    rows, soc_percent, minute = [], 80.0, time_s // 1800 * 30
    for count, reason, pv_w, battery_w, price in _DAY:
        for _ in range(count):
            soc_percent -= battery_w / 200
            load_w = max(500, battery_w + pv_w)
            flows = (load_w, pv_w, battery_w, load_w - pv_w - battery_w, soc_percent)
            rows.append(PlanRow(minute + 30 * len(rows), 30, *flows, price, 0.08, reason))
    usual = Status(
        time_s,
        CLOCK,
        "controlling",
        "sunspec",
        "EUR",
        Flows(load_w=620, pv_w=3400, battery_w=-1500, grid_w=-1280, soc_percent=80, energy_wh=8000),
        Band(-1500, 0),
        rows[0].reason,
        tuple(rows),
        Savings(1.234, 0.9, 850),
        Savings(41.5, 33.25, 30_000),
        prices=(0.21, 0.07),
        reserve_kwh=1.0,
        max_reserve_kwh=9.0,
    )
    return replace(usual, **changes)


def site_of(folder, text):
    (folder / "site.toml").write_text(text, encoding="utf-8")
    return load_site(folder / "site.toml")


def until(condition, limit_s=60):
    """What the condition gives, once that is anything."""
    end_s = time.monotonic() + limit_s
    while not (result := condition()):
        assert time.monotonic() < end_s, "It never happened"
        time.sleep(0.02)
    return result


def program(*names):
    path = f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin"
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class StillTimer:
    def __init__(self):
        self.passed_s = 0

    def utc_s(self):
        return NOW_S + self.passed_s

    def steady_s(self):
        return self.passed_s


class Broker:
    """A real mosquitto on loopback, which keeps nothing across a restart."""

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        # Started by root, it would become a user who cannot read the test's files.
        user = "user root" if os.geteuid() == 0 else ""
        self._config.write_text(f"{user}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.start()

    def start(self):
        command = [program("mosquitto"), "-c", self._config]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        until(self._listens)

    def stop(self):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Onlooker:
    """Another client of the broker, which hears every topic."""

    def __init__(self, broker):
        self.heard, self.retained, subscribed = {}, {}, []
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_message = self._hear
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", broker.port)
        client.subscribe("#")
        client.loop_start()
        until(lambda: subscribed)
        self.say("onlooker", marker := str(id(self)))
        until(lambda: self.heard.get("onlooker") == marker)

    def say(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _hear(self, client, _, message):
        self.heard[message.topic] = message.payload.decode(errors="replace")
        if message.retain:
            self.retained[message.topic] = self.heard[message.topic]
