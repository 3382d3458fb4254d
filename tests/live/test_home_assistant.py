"""A real Home Assistant and a real mosquitto, with the automations as the docs give them."""

import json
import os
import re
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from mrdp.live.inbox import Inbox
from mrdp.live.integrations.start import start_integrations
from support.integrations import CLOCK, NOW_S, free_port, site_of, status, until
from support.mqtt_home import MqttHome

ROOT = Path(__file__).parents[2]
SENSORS = {
    "soc_percent": "battery_level",
    "battery_w": "battery_power",
    "pv_w": "pv_power",
    "grid_w": "grid_power",
}


class HomeAssistant:
    def __init__(self, folder, broker):
        if not (python := os.environ.get("MRDP_HOME_ASSISTANT")):
            pytest.skip(
                "MRDP_HOME_ASSISTANT names no Python with Home Assistant; .ci/run makes one"
            )
        folder.mkdir()
        (folder / "configuration.yaml").touch()
        self._log = folder / "log"
        script = ROOT / "tests/support/home_assistant/serve.py"
        command = [python, script, folder, str(broker.port), str(free_port())]
        with self._log.open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._process = subprocess.Popen(command, text=True, **pipes)

    def do(self, *order):
        """Returns every entity."""
        print(json.dumps(order), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, self._log.read_text()
        return json.loads(answer)

    def wait_for(self, entity, state):
        def shown():
            seen = self.do("look").get(entity, {})
            return seen.get("state") == state and seen

        return until(shown)["attributes"]

    def automate(self, page):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        self.do("automate", *re.findall(r"```yaml\n(.*?)```", text, re.DOTALL))

    def send(self, readings):
        for name, value in readings.items():
            self.do("set", f"sensor.inverter_{SENSORS[name]}", str(value))
        self.do("call", "automation", "trigger", {"entity_id": "automation.send_readings_to_mrdp"})

    def complaints(self):
        lines = self._log.read_text().splitlines()
        # Its MQTT cameras need libraries that are left out.
        return [line for line in lines if re.match("(WARNING|ERROR)(?!.*camera)", line)]

    def close(self):
        self._process.kill()
        self._process.communicate()


@pytest.fixture
def assistant(tmp_path, broker):
    with closing(HomeAssistant(tmp_path / "assistant", broker)) as assistant:
        yield assistant
        assert assistant.complaints() == []


def test_a_home_is_found_shown_driven_paused_and_missed(tmp_path, broker, assistant):
    assistant.automate("use/home-assistant.md")
    with closing(MqttHome(tmp_path / "state", broker, allow_commands=True)) as home:
        now = home.poll_until("controlling", assistant.send)
        assistant.wait_for("sensor.mrdp_mode", "controlling")
        for name, watts in (("home", now.flows.load_w), ("battery", now.flows.battery_w)):
            shown = assistant.wait_for(f"sensor.mrdp_{name}_power", str(round(watts)))
            assert (shown["device_class"], shown["unit_of_measurement"]) == ("power", "W")
        assert "Charging from the grid" in now.reason
        plan = assistant.wait_for("sensor.mrdp_plan", now.reason)["plan"]
        assert [row["reason"] for row in plan] == [row.reason for row in now.plan]
        assert len(json.dumps(plan)) < 16384  # Its recorder takes no larger attributes.
        assert assistant.wait_for("sensor.mrdp_import_price", "0.14")["unit_of_measurement"] == (
            "EUR/kWh"
        )
        assistant.wait_for("binary_sensor.mrdp_problem", "off")
        found = {name: each["state"] for name, each in assistant.do("look").items()}
        found = {name: state for name, state in found.items() if ".mrdp_" in name}
        assert len(found) == 19
        assert not {"unknown", "unavailable"} & set(found.values())
        manual = (ROOT / "docs/use/home-assistant.md").read_text(encoding="utf-8")
        assert all(f"{name.partition('.mrdp')[2]}`" in manual for name in found)

        home.poll(assistant.send)
        assert assistant.wait_for("script.last", "drive_battery")["battery_w"] < -1000

        assistant.do(
            "call", "number", "set_value", {"entity_id": "number.mrdp_reserve", "value": 3}
        )
        assistant.do("call", "switch", "turn_on", {"entity_id": "switch.mrdp_pause"})
        assert home.poll_until("paused", assistant.send).reserve_kwh == 3
        assistant.wait_for("switch.mrdp_pause", "on")
        assistant.wait_for("number.mrdp_reserve", "3.0")
        assistant.wait_for("script.last", "release_battery")

        assistant.do("call", "switch", "turn_off", {"entity_id": "switch.mrdp_pause"})
        home.poll_until("controlling", assistant.send)
        assistant.wait_for("script.last", "drive_battery")
        assistant.send({"grid_w": "unavailable"})
        until(lambda: home.readings() is None)
        home.poll_until("let go")
        assistant.wait_for("script.last", "release_battery")
        assert "grid_w" in str(assistant.wait_for("binary_sensor.mrdp_problem", "on")["problems"])
        assistant.wait_for("sensor.mrdp_grid_power", "unknown")
    assistant.wait_for("sensor.mrdp_mode", "unavailable")

    with closing(MqttHome(tmp_path / "state", broker, control=False)) as home:
        home.poll(assistant.send)
        assistant.wait_for("sensor.mrdp_mode", "watching")
        until(lambda: not {"switch.mrdp_pause", "number.mrdp_reserve"} & set(assistant.do("look")))


def test_a_command_lapses_when_no_other_follows(assistant, onlooker):
    assistant.automate("use/home-assistant.md")
    order = json.dumps({"control": True, "battery_w": -500, "valid_s": 2})
    until(lambda: onlooker.say("mrdp/band", order) or "script.last" in assistant.do("look"))
    assistant.wait_for("script.last", "release_battery")


def test_a_nord_pool_sensor_becomes_the_tariff(tmp_path, broker, assistant):
    assistant.automate("reference/feeds.md")
    rows = [
        {"start": f"2027-05-03T14:{minute:02}:00+02:00", "value": price}
        for minute, price in ((0, 0.31), (15, 0.29), (30, -0.02), (45, None))
    ]
    assistant.do("set", "sensor.nordpool", "0.31", {"raw_today": rows, "raw_tomorrow": []})
    keys = f'mqtt.broker = "{broker.url}"\ntariff.feed.topic = "home/prices"\npage.enabled = false'
    inbox = Inbox()
    worker, mqtt = start_integrations(site_of(tmp_path, keys), tmp_path, inbox)
    with closing(worker), closing(mqtt):
        worker.show(status())
        dated = until(lambda: (tariff := inbox.take().get("tariff")) and tariff.dated)
    imports = dated.at(NOW_S // 60 + np.array([0, 15, 30, 45]), CLOCK)[0]
    assert imports == pytest.approx([0.31, 0.29, -0.02, np.nan], nan_ok=True)
