"""Publishes the home's state over MQTT, as `mrdp live` does, and receives the pause switch."""

import json

from mrdp_board import files
from mrdp_board.mqtt import MqttClient

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_EVERY_S = 10
_ON, _OFF = (b"on", b"true", b"1"), (b"off", b"false", b"0")


class StatePublisher:
    def __init__(self, broker: "dict[str, Any]", password: str) -> None:
        self._prefix: str = broker["prefix"]
        self._pause_topic = self._prefix + "/pause/set" if broker["allow_commands"] else None
        self.mqtt = MqttClient(broker, password, self._prefix + "/availability")
        self._published_s = 0

    def poll(self, now_s: int, may_block: bool) -> bool | None:
        """Keeps the connection up. Returns the pause switch's setting if one came, or else None."""
        mqtt, is_paused = self.mqtt, None
        if mqtt.connect(now_s, self._pause_topic, may_block):
            file = files.opened("site/discovery.txt", "r")
            with file:
                for line in file:
                    mqtt.publish(*line.rstrip("\n").split("\t"))
            mqtt.publish(self._prefix + "/availability", "online")
            self._published_s = now_s - _STATE_EVERY_S
        for payload in mqtt.receive(now_s):
            word = payload.strip().lower()
            is_paused = word in _ON if word in _ON + _OFF else is_paused
        return is_paused

    def is_due(self, now_s: int) -> bool:
        return self.mqtt.is_connected and now_s - self._published_s >= _STATE_EVERY_S

    def publish(self, now_s: int, state: "dict[str, Any]") -> None:
        self._published_s = now_s
        self.mqtt.publish(self._prefix + "/state", json.dumps(state))
