"""The driver for `model = "mqtt"`: readings come on topics, and commands go out on one.

The owner's own automation carries each command out. See docs/use/home-assistant.md.
"""

import json

from mrdp.errors import InputError
from mrdp.live.drivers import DriverContext
from mrdp.live.transport.mqtt import MqttConnection
from mrdp.live.transport.mqtt_readings import TopicReadings
from mrdp.runtime.drivers.interface import (
    BAND,
    BatteryCommand,
    Capabilities,
    Driver,
    NoConnectionError,
)
from mrdp.runtime.minute_means import demand_and_pv_w
from mrdp.runtime.plant import Sample, clamp
from mrdp.runtime.validation import STALE_S
from mrdp.spec import CONSTANTS

RELEASE = json.dumps({"control": False})


def open_driver(context: DriverContext) -> Driver:
    return MqttDriver(context)


class MqttDriver(Driver):
    """With a `reader`, such as a Modbus profile that only reads, the readings come from that."""

    def __init__(self, context: DriverContext, reader: Driver | None = None) -> None:
        site, mqtt = context.site, context.site.mqtt
        if mqtt is None:
            raise InputError('model = "mqtt" needs a broker under [mqtt] in the site file.')
        self.capabilities = Capabilities(BAND, 60 * CONSTANTS["COMMAND_VALID_MIN"])
        self.capabilities.is_delegated = True
        self.capabilities.can_curtail = True
        self._context = context
        self._topic = f"{mqtt.prefix}/band"
        self._released_on: int | None = None  # The connection on which the release last went out
        self._lapses_s = 0  # When the last command expires, or 0 once it has been withdrawn
        self._connected_s: int | None = None
        # The broker sends the will if this process dies. While mrdp only watches there is none, as
        # even a release would make the owner's automation write to the inverter.
        will = RELEASE if context.may_control else None
        self._connection = MqttConnection(mqtt, self._topic, will, context.inbox)
        self._reader = reader or TopicReadings(
            mqtt, site.inverter.reversed, context.timer, self._connection
        )
        self.title = self._reader.title
        self._connection.start()

    def read(self, now_s: int) -> Sample:
        if self._connection.is_connected or self._connected_s is None:
            self._connected_s = now_s
        is_cut_off = self._context.may_control and now_s - self._connected_s >= STALE_S
        self.problem = "Commands cannot reach the MQTT broker." if is_cut_off else None
        return self._reader.read(now_s)

    def apply(self, command: BatteryCommand, sample: Sample, now_s: int) -> tuple[float, float]:
        load_w, pv_w = demand_and_pv_w(sample, self._context.plant)
        valid_s = command.valid_until_s - round(self._context.timer.utc_s())
        message = {
            "control": True,
            "low_w": round(command.band[0]),
            "high_w": round(command.band[1]),
            "battery_w": round(clamp(load_w - pv_w, *command.band)),
            "hold_exports": command.hold_exports,
            "hold_pv": command.hold_pv,
            "valid_s": valid_s,
        }
        self._released_on, self._lapses_s = None, now_s + valid_s
        self._connection.publish(self._topic, json.dumps(message))  # Not retained, so it expires.
        return command.band

    def release(self, now_s: int) -> None:
        """It is sent once for each connection, so as not to fight the owner's automations."""
        connection = self._connection
        if not connection.is_connected:
            self._check_lapsed(now_s)
        elif self._context.may_control and self._released_on != connection.connections:
            self._released_on, self._lapses_s = connection.connections, 0
            connection.publish(self._topic, RELEASE, retain=True)

    def restore(self, now_s: int) -> None:
        """The process may stop next, so it waits for the broker to confirm."""
        if self._lapses_s and self._connection.publish_and_wait(self._topic, RELEASE):
            self._released_on, self._lapses_s = self._connection.connections, 0
        self._check_lapsed(now_s)

    def _check_lapsed(self, now_s: int) -> None:
        """A broker that has only lost us sends the will, but one that is down sends nothing."""
        if now_s < self._lapses_s:
            raise NoConnectionError("the MQTT broker cannot be reached")

    def close(self) -> None:
        self._connection.close()
        self._reader.close()
