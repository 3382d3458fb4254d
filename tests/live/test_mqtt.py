"""On a real mosquitto: the state, commands, feeds on topics and an inverter with no profile."""

import json
import logging
import random
import subprocess
import sys
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from mrdp.errors import InputError
from mrdp.live.drivers import DriverContext, open_site_driver
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.home_assistant import HomeAssistantPublisher
from mrdp.live.integrations.start import start_integrations
from mrdp.live.transport.mqtt_readings import TopicReadings
from mrdp.runtime.drivers.interface import BatteryCommand, ReadingError
from mrdp.runtime.plant import Sample
from mrdp.runtime.state import StoredState
from mrdp.site.network import Mqtt
from support.integrations import (
    CLOCK,
    NOW_S,
    Broker,
    Onlooker,
    StillTimer,
    program,
    site_of,
    status,
    until,
)
from support.mqtt_home import OWN_MODE, MqttHome, readings_of
from support.registers import plant_of

LET_GO = '{"control": false}'
READINGS = {"soc_percent": 50, "battery_w": -200, "pv_w": 900, "grid_w": -300}
BY_MQTT = 'inverter.model = "mqtt"\n'


class Integrations:
    def __init__(self, folder, broker, keys):
        self.inbox, self.updates = Inbox(), {}
        site = site_of(folder, f'page.enabled = false\nmqtt.broker = "{broker.url}"\n{keys}')
        self._all = start_integrations(site, folder, self.inbox)

    def show_until(self, condition, **changes):
        def shown():
            for integration in self._all:
                integration.show(status(**changes))
            self.updates |= self.inbox.take()
            return condition()

        return until(shown)

    def is_online(self, onlooker, **changes):
        return self.show_until(
            lambda: onlooker.heard.get("mrdp/availability") == "online", **changes
        )

    @property
    def problems(self):
        return " ".join(self.inbox.problems())

    def close(self):
        while self._all:
            self._all.pop().close()


@pytest.fixture
def start(tmp_path, broker):
    with ExitStack() as stack:
        yield lambda keys="", broker=broker: stack.enter_context(
            closing(Integrations(tmp_path, broker, keys))
        )


def retained(broker):
    with closing(Onlooker(broker)) as latecomer:
        return latecomer.retained


def test_the_state_is_retained_and_told_again_to_a_broker_that_restarted(start, broker, onlooker):
    home = start()
    home.is_online(onlooker)
    before = retained(broker)
    assert json.loads(before["mrdp/state"])["battery_w"] == -1500
    assert len(json.loads(before["mrdp/plan"])["plan"]) == 48
    assert len([topic for topic in before if topic.endswith("/config")]) == 17
    broker.stop()
    home.show_until(lambda: "The MQTT broker" in home.problems)
    broker.start()
    home.show_until(lambda: retained(broker) == before)
    assert home.problems == ""
    home.close()
    assert retained(broker)["mrdp/availability"] == "offline"


def test_a_connection_that_comes_up_half_way_is_not_told_half():
    assistant, told = HomeAssistantPublisher(Mqtt(broker="127.0.0.1"), Inbox()), []
    answers = iter([False, False])
    assistant.connection._client = Mock(is_connected=lambda: next(answers, True))
    assistant.connection._client.publish = lambda topic, *_, **__: told.append(topic)
    for _ in range(3):
        assistant.show(status())
    assert len([topic for topic in told if topic.endswith("/config")]) == 19
    assert told[-1] == "mrdp/availability"


@pytest.mark.parametrize("is_allowed", [False, True])
def test_commands_count_only_where_allowed_fresh_and_sound(start, onlooker, is_allowed):
    onlooker.say("mrdp/pause/set", "ON", retain=True)
    keys = f'mqtt.allow_commands = {str(is_allowed).lower()}\ntariff.feed.topic = "mrdp/prices"'
    home = start(keys)
    home.is_online(onlooker)

    def heard(*messages):
        """Messages keep their command, so a new price shows that the rest has arrived."""
        price = len(messages) / 100
        rows = "".join(f"\n2027-05-03T{hour}:00+02:00,{price}" for hour in (14, 15))
        for topic, payload in [*messages, ("prices", "time,import_price" + rows)]:
            onlooker.say(f"mrdp/{topic}", payload)
        now = np.array([NOW_S // 60])
        home.show_until(lambda: home.updates["tariff"].at(now, CLOCK)[0][0] == price)
        return home.updates.get("paused", False), home.updates.get("reserve_kwh", 0)

    odd = ["nan", "inf", "-1", "", "3 kWh", b"\xff\0"]
    assert heard(*((f"{to}/set", each) for to in ("pause", "reserve") for each in odd)) == (0, 0)
    overrides = heard(("pause/set", "ON"), ("reserve/set", "2.5"))
    assert overrides == ((True, 2.5) if is_allowed else (False, 0))


def test_a_login_over_tls_works_and_a_wrong_password_is_not_repeated(
    start, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    users, key, certificate = (tmp_path / name for name in ("users", "key.pem", "ca.pem"))
    subprocess.run(
        [program("mosquitto_passwd"), "-c", "-b", users, "me", "right-secret"], check=True
    )
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=broker"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *names], check=True, capture_output=True)
    guarded = Broker(tmp_path, f"password_file {users}\ncertfile {certificate}\nkeyfile {key}")
    guarded.url = guarded.url.replace("mqtt:", "mqtts:")
    login = 'mqtt.username = "me"\nmqtt.ca_file = "ca.pem"\n'
    try:
        stranger = start("", guarded)
        assert "certificate is not trusted" in until(lambda: stranger.problems)
        stranger.close()
        monkeypatch.setenv("MRDP_MQTT_PASSWORD", "wrong-secret")
        refused = start(login, guarded)
        told = until(lambda: refused.problems)
        assert "Check username" in told
        refused.close()
        (tmp_path / "password").write_text("right-secret\n")
        home = start(login + 'mqtt.password_file = "password"', guarded)
        home.inbox.set_problem("mqtt", "Not yet")
        home.show_until(lambda: not home.problems or home.inbox.problems() != ("Not yet",))
        assert home.problems == ""
    finally:
        guarded.stop()
    assert "-secret" not in told + caplog.text


def test_prices_and_a_forecast_come_on_topics_and_a_bad_message_changes_nothing(start, onlooker):
    def rows(header, *values):
        lines = (f"2027-05-03T{14 + hour}:00+02:00,{value}" for hour, value in enumerate(values))
        return "\n".join([f"time,{header}", *lines])

    onlooker.say("prices", rows("price (EUR/MWh)", 100, -20), retain=True)
    onlooker.say("sun", rows("pv_kw", 3, 2), retain=True)
    keys = 'currency = "EUR"\ntariff.feed.topic = "prices"\npv.feed.topic = "sun"\n'
    home = start(keys := keys + "tariff.market.import_fee = 0.1")
    home.show_until(lambda: "forecast" in home.updates and home.updates["tariff"].dated)
    hours = NOW_S // 60 + np.array([0, 60])
    assert list(home.updates["forecast"].at(hours, CLOCK, hours[0])) == [3000, 2000]
    for payload, cause in [
        (rows("price (EUR/kWh)", 100, 90), "100 or 1000 times"),
        (rows("price (EUR/MWh)", 90, 80).replace("2027", "2020"), "not within"),
        (bytes(2_000_000), "larger than"),
        ("unavailable", "was not used"),
    ]:
        before = home.problems
        onlooker.say("prices", payload)
        home.show_until(lambda before=before: home.problems != before)
        assert cause in home.problems
    home.close()
    with closing(start(keys)) as again:
        kept = again.inbox.take()["tariff"]
    for tariff in (home.updates["tariff"], kept):
        assert np.array(tariff.at(hours, CLOCK)).ravel() == pytest.approx([0.2, 0.08, 0.1, -0.02])

    onlooker.say("prices", rows("price (EUR/MWh)", 1, 2), retain=True)
    windy = start(keys)
    windy.show_until(lambda: windy.updates["tariff"].at(hours, CLOCK)[1][0] == pytest.approx(0.001))
    assert "100 or 1000 times" in windy.problems


def test_readings_are_scaled_and_withdrawn_when_one_is_stale_or_unsound():
    places = {
        "soc_percent": {"topic": "soc", "on_change": True},
        "battery_w": {"topic": "all", "field": "battery.0.kw", "scale": 1000},
        "pv_w": {"topic": "all", "field": "pv"},
        "grid_w": "grid",
    }
    readings = TopicReadings(
        Mqtt(broker="127.0.0.1", readings=places), ("grid",), timer := StillTimer(), Mock()
    )

    def say(is_retained=False):
        readings.receive("all", b'{"battery": [{"kw": -0.2}], "pv": "900"}', is_retained)
        readings.receive("grid", b"300", is_retained)
        return readings_of(readings, timer.passed_s)

    readings.receive("soc", b"50", True)
    assert say(is_retained=True) is None
    assert say() == READINGS
    timer.passed_s += 61
    with pytest.raises(ReadingError, match="No grid_w came on grid in 60 seconds"):
        readings.read(61)
    assert say() == READINGS
    for unsound in (b"101", b"NaN", b"true", b'"unknown"', b"", b"[" * 60_000, b"9" * 400):
        readings.receive("soc", unsound, False)
        with pytest.raises(ReadingError, match=r"^What came on soc is no believable soc_percent.$"):
            readings.read(61)


def test_any_damaged_readings_are_withdrawn_or_sound():
    chance, outcomes = random.Random(5), set()
    readings = TopicReadings(Mqtt(broker="127.0.0.1"), (), StillTimer(), Mock())
    for _ in range(2000):
        payload = bytearray(json.dumps(READINGS).encode())
        place = chance.randrange(len(payload))
        payload[place : place + chance.randint(0, 3)] = chance.choice(
            [
                b"e999",
                b"0000000",
                b"NaN",
                b"null",
                b"[",
                b'"',
                b"\xff",
                b"\0",
                b"-",
                b".",
                b"7",
                b"",
            ]
        )
        readings.receive("mrdp/readings", bytes(payload), False)
        values = readings_of(readings, 0)
        outcomes.add(values is None)
        assert all(abs(value) <= 1e6 for value in (values or {}).values())
    assert outcomes == {True, False}


def test_an_inverter_with_no_profile_is_driven_and_let_go(tmp_path, broker, onlooker):
    def send(readings):
        onlooker.say("mrdp/readings", json.dumps(readings))

    with closing(MqttHome(tmp_path / "state", broker)) as home:
        while not ((band := home.poll(send).band) and band.low_w == band.high_w == -500):
            assert home.service.status.mode != "controlling"
        until(lambda: f'"battery_w": {band.low_w},' in onlooker.heard.get("mrdp/band", ""))
        home.poll_until("controlling", send)
        for _ in range(15):
            onlooker.heard.pop("mrdp/band", None)
            home.poll(send)
            left = f'"valid_s": {120 - round(home.utc_s()) % 60}}}'
            until(lambda left=left: onlooker.heard.get("mrdp/band", "").endswith(left))
            command = json.loads(onlooker.heard["mrdp/band"])
            assert command["low_w"] <= command["battery_w"] <= command["high_w"]
            home.band = command["battery_w"], command["battery_w"]
        now = home.poll(send)
        assert now.flows.battery_w == command["battery_w"] < 0
        assert (now.mode, now.problems) == ("controlling", ())
        assert retained(broker).get("mrdp/band", LET_GO) == LET_GO
        home.band, silent_s = OWN_MODE, home.utc_s()
        assert "No grid_w came" in " ".join(home.poll_until("let go").problems)
        assert home.utc_s() - silent_s <= 60 + 30
        until(lambda: onlooker.heard["mrdp/band"] == LET_GO)


def driver_of(site, control):
    context = DriverContext(site, plant_of(), StoredState({}), control, StillTimer(), Inbox())
    return open_site_driver(context)


@pytest.mark.parametrize(
    ("model", "control", "is_told"),
    [
        ("mqtt", False, False),
        ("sma", True, False),
        ("goodwe", False, False),
        ("goodwe", True, True),
    ],
)
def test_the_band_is_published_only_where_another_must_carry_it_out(
    tmp_path, broker, onlooker, model, control, is_told
):
    address = "" if model == "mqtt" else 'inverter.address = "127.0.0.1:9"'
    keys = f'mqtt.broker = "{broker.url}"\ninverter.model = "{model}"\n{address}'
    with closing(driver_of(site_of(tmp_path, keys), control)) as driver:
        if model == "mqtt":
            say = partial(onlooker.say, "mrdp/readings", json.dumps(READINGS))
            until(lambda: readings_of(driver, 0) or say())
        driver.release(0)
        if is_told:
            until(lambda: driver.release(0) or onlooker.heard.get("mrdp/band") == LET_GO)
            driver.apply(BatteryCommand((-1500, 0), NOW_S + 120), Sample(80, 0, 3400, -2780), 0)
            until(lambda: onlooker.heard["mrdp/band"] != LET_GO)
            command = json.loads(onlooker.heard["mrdp/band"])
            assert command.items() >= {"battery_w": -1500, "valid_s": 120}.items()
    assert retained(broker).get("mrdp/band") == (LET_GO if is_told else None)


def test_the_broker_lets_go_for_a_service_that_was_killed(tmp_path, broker, onlooker):
    script = """
import pathlib, sys, time, types
from support.mqtt_home import MqttHome
home = MqttHome(pathlib.Path(sys.argv[1]), types.SimpleNamespace(url=sys.argv[2]))
for _ in range(1200):
    home.poll(), time.sleep(0.05)
"""
    command = [sys.executable, "-c", script, tmp_path / "state", broker.url]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[1])
    try:
        until(lambda: {"mrdp/band", "mrdp/availability"} <= set(onlooker.heard))
        onlooker.say("mrdp/band", "a command")
        until(lambda: onlooker.heard["mrdp/band"] == "a command")
    finally:
        process.kill()
        process.wait()
    until(lambda: onlooker.heard["mrdp/band"] == LET_GO)
    until(lambda: onlooker.heard["mrdp/availability"] == "offline")


def test_readings_by_mqtt_need_a_broker(tmp_path):
    with pytest.raises(InputError, match=r"needs a broker under \[mqtt\]"):
        driver_of(site_of(tmp_path, BY_MQTT), False)


@pytest.mark.parametrize(
    ("place", "payload", "has_grid"),
    [
        (None, b"ON", None),
        ("grid", b"ON", True),
        ("grid", b"false", False),
        ("grid", b"0", False),
        ({"topic": "grid", "scale": -1}, b"on", False),
        ({"topic": "grid", "field": "up"}, b'{"up": true}', True),
    ],
)
def test_whether_the_grid_is_present_can_come_on_a_topic(place, payload, has_grid):
    mqtt = Mqtt(broker="127.0.0.1", readings={"grid_present": place})
    readings = TopicReadings(mqtt, (), StillTimer(), Mock())
    readings.receive("mrdp/readings", json.dumps(READINGS).encode(), False)
    assert (readings_of(readings, 0) is None) == bool(place)
    readings.receive("grid", payload, False)
    assert readings.read(0).has_grid is has_grid


def test_a_power_cut_is_known_though_the_meter_has_no_value():
    readings = TopicReadings(Mqtt(broker="127.0.0.1"), (), StillTimer(), Mock())
    message = READINGS | {"grid_w": "unavailable", "grid_present": "off"}
    readings.receive("mrdp/readings", json.dumps(message).encode(), False)
    with pytest.raises(ReadingError) as error:
        readings.read(0)
    assert error.value.has_grid is False
