"""An inverter behind the automations of docs/use/home-assistant.md, and a broker with no socket."""

import json
from math import inf

from mrdp.demo import Inverter
from mrdp.demo.inverter import SELF_CONSUMPTION


class AutomatedInverter(Inverter):
    """It holds each command's set-point for `valid_s`. Its readings refresh every `refresh_s`."""

    tells_grid = True

    def __init__(self, house, refresh_s=0):
        super().__init__(house)
        self.connection, self.message, self.readings = None, None, {}
        self._refresh_s, self._refreshed_s = refresh_s, -inf

    def advance(self, to_s):
        super().advance(to_s)
        if to_s >= self._refreshed_s + self._refresh_s and not self.faults.frozen:
            flows = (self.faults.misread or (lambda true: true))(self.flows)._asdict()
            self.readings = {name: round(flows[name]) for name in ("battery_w", "pv_w", "grid_w")}
            self.readings["soc_percent"] = round(self.house.soc_percent, 1)
            if self.tells_grid:
                self.readings["grid_present"] = not self.faults.power_cut
            self._refreshed_s = to_s
        if self.connection:
            self.connection.deliver(self.readings)

    def carry_out(self, payload):
        self.writes += 1
        message = json.loads(payload)
        self.message = message if message["control"] else None
        self.lapses_s = self.now_s + message.get("valid_s", inf)

    def _band(self):
        return (self.message["battery_w"],) * 2 if self.message else SELF_CONSUMPTION

    def _lapse(self):
        self.message = None

    def _show(self, flows, soc_percent):
        """It has no registers."""


class DirectConnection:
    """Takes the place of `MqttConnection`. It is down while `wire` is offline or mute."""

    def __init__(self, wire, mqtt, topic, will, inbox):
        self.connections, self.is_connected = 0, False
        self._wire, self._will, self._listeners = wire, will, []

    def listen(self, topic, listener):
        self._listeners.append(listener)

    def start(self):
        inverter = self._wire.inverter
        inverter.connection = self
        inverter.advance(inverter.now_s)

    def deliver(self, readings):
        if self._wire.offline or self._wire.mute or self._wire.exception:
            self._drop()
            return
        self.connections += not self.is_connected
        self.is_connected = True
        for listener in self._listeners:
            listener(json.dumps(readings).encode(), False)

    def publish(self, topic, payload, retain=False):
        if self.is_connected and not self._wire.loses_writes:
            self._wire.inverter.carry_out(payload)

    def publish_and_wait(self, topic, payload):
        self.publish(topic, payload)
        return self.is_connected

    def close(self):
        self._drop()
        self._wire.inverter.connection = None

    def _drop(self):
        if self.is_connected and self._will:
            self._wire.inverter.carry_out(self._will)
        self.is_connected = False
