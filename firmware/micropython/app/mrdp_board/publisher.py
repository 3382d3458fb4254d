"""Tells the home's state over MQTT, as `mrdp live` does, and takes the owner's pause."""

import json

from mrdp_board import files
from mrdp_board.mqtt import Mqtt

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STATE_EVERY_S = 10
_ON, _OFF = (b"on", b"true", b"1"), (b"off", b"false", b"0")


class Reporter:
    def __init__(self, broker: "dict[str, Any]", password: str) -> None:
        self._prefix: str = broker["prefix"]
        self._command = self._prefix + "/pause/set" if broker["allow_commands"] else None
        self.mqtt = Mqtt(broker, password, self._prefix + "/availability")
        self._told_s = 0

    def keep(self, now_s: int) -> bool | None:
        """Whether to pause, if the owner has just said."""
        mqtt, is_paused = self.mqtt, None
        if mqtt.connect(now_s, self._command):
            file = files.opened("site/discovery.txt", "r")
            with file:
                for line in file:
                    mqtt.publish(*line.rstrip("\n").split("\t"))
            mqtt.publish(self._prefix + "/availability", "online")
            self._told_s = now_s - _STATE_EVERY_S
        for payload in mqtt.hear(now_s):
            word = payload.strip().lower()
            is_paused = word in _ON if word in _ON + _OFF else is_paused
        return is_paused

    def is_due(self, now_s: int) -> bool:
        return self.mqtt.is_up and now_s - self._told_s >= _STATE_EVERY_S

    def tell(self, now_s: int, state: "dict[str, Any]") -> None:
        self._told_s = now_s
        self.mqtt.publish(self._prefix + "/state", json.dumps(state))
