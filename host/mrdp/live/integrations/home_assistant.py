"""Publishes the state and the plan, and takes the owner's commands if the site allows them."""

import json
import logging
from math import inf

from mrdp.live import status_json
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.discovery import announcements
from mrdp.live.status import Status
from mrdp.live.transport.mqtt import MqttConnection
from mrdp.site.network import Mqtt

_LOG = logging.getLogger("mrdp.live")
_STATE_EVERY_S = 10
_SWITCH = {b"on": True, b"true": True, b"1": True, b"off": False, b"false": False, b"0": False}


class HomeAssistantPublisher:
    """Others may listen on `connection` until it is started."""

    def __init__(self, mqtt: Mqtt, inbox: Inbox) -> None:
        self._mqtt, self._inbox = mqtt, inbox
        self.connection = MqttConnection(mqtt, f"{mqtt.prefix}/availability", "offline", inbox)
        self._home_assistant_starts = 0
        self._sent: dict[str, object] = {}
        if mqtt.discovery:
            self.connection.listen(f"{mqtt.discovery_prefix}/status", self._count_start)
        if mqtt.allow_commands:
            self.connection.listen(f"{mqtt.prefix}/pause/set", self._pause)
            self.connection.listen(f"{mqtt.prefix}/reserve/set", self._reserve)

    def show(self, status: Status) -> None:
        connection, prefix = self.connection, self._mqtt.prefix
        # If it connected in the middle of this call, "online" would go out before the entities.
        if not connection.is_connected:
            return
        # A broker or a Home Assistant that has restarted may remember nothing.
        session = (connection.connections, self._home_assistant_starts)
        is_new = self._has_changed("device", session, status.currency, status.max_reserve_kwh)
        if is_new and self._mqtt.discovery:
            home = status.model, status.currency, status.max_reserve_kwh
            for topic, payload in announcements(self._mqtt, *home).items():
                connection.publish(topic, payload, retain=True)
        if self._has_changed("plan", session, status_json.rows_ahead(status)):
            connection.publish(
                f"{prefix}/plan", json.dumps({"plan": status_json.plan(status)}), retain=True
            )
        settings = (status.mode, status.is_paused, status.reserve_kwh, status.problems)
        if self._has_changed("state", session, settings, status.time_s // _STATE_EVERY_S):
            connection.publish(
                f"{prefix}/state", json.dumps(status_json.state(status)), retain=True
            )
        if is_new:
            connection.publish(f"{prefix}/availability", "online", retain=True)

    def close(self) -> None:
        self.connection.close()

    def _has_changed(self, name: str, *content: object) -> bool:
        has_changed, self._sent[name] = self._sent.get(name) != content, content
        return has_changed

    def _count_start(self, payload: bytes, is_retained: bool) -> None:
        self._home_assistant_starts += payload == b"online" and not is_retained

    # A retained command would be carried out again at every connection, so it never is.
    def _pause(self, payload: bytes, is_retained: bool) -> None:
        is_paused = _SWITCH.get(payload.strip().lower())
        if is_paused is None or is_retained:
            _LOG.warning("A pause command was ignored. Send ON or OFF, and do not retain it.")
        else:
            self._inbox.set_paused(is_paused)

    def _reserve(self, payload: bytes, is_retained: bool) -> None:
        try:
            reserve_kwh = float(payload)
        except ValueError:
            reserve_kwh = -1
        if not 0 <= reserve_kwh < inf or is_retained:
            _LOG.warning(
                "A reserve command was ignored. Send a number of kWh, and do not retain it."
            )
        else:
            self._inbox.set_reserve(reserve_kwh)
