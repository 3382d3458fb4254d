"""One connection to the broker, which reconnects by itself and never makes its caller wait."""

import hashlib
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from mrdp.errors import InputError
from mrdp.live.inbox import Inbox
from mrdp.live.secrets import read_secret
from mrdp.site.network import PASSWORD_VARIABLE, Mqtt

# It is given a payload, and whether that is an old one that the broker retained.
Listener = Callable[[bytes, bool], None]

KEEPALIVE_S = 20

_LONGEST_RETRY_S = 30
_CONFIRMATION_S = 2


class MqttConnection:
    """`topic` is the one that it publishes. It retains any `will` once the connection has ended.

    `connections` counts how often it has connected.
    """

    def __init__(self, mqtt: Mqtt, topic: str, will: str | None, inbox: Inbox) -> None:
        self.connections = 0
        self._mqtt, self._topic, self._will, self._inbox = mqtt, topic, will, inbox
        self._listeners: dict[str, list[Listener]] = {}
        self._is_refused = self._is_closing = False
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id(topic))
        password = read_secret(PASSWORD_VARIABLE, mqtt.password_file, "mqtt.password_file")
        if mqtt.username:
            client.username_pw_set(mqtt.username, password or None)
        if mqtt.has_tls:
            client.tls_set_context(_trusted(mqtt))
        if will:
            client.will_set(topic, will, qos=1, retain=True)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        client.on_connect = self._connected
        client.on_connect_fail = self._not_reached
        client.on_disconnect = self._dropped
        client.on_message = self._received

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected()

    def listen(self, topic: str, listener: Listener) -> None:
        """Call before `start`."""
        self._listeners.setdefault(topic, []).append(listener)

    def start(self) -> None:
        self._client.connect_async(*self._mqtt.endpoint, keepalive=KEEPALIVE_S)
        self._client.loop_start()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Dropped while there is no connection, so that nothing old is delivered later."""
        if self.is_connected:
            self._client.publish(topic, payload.encode(errors="replace"), retain=retain)

    def publish_and_wait(self, topic: str, payload: str) -> bool:
        """Retained. Returns whether the broker confirmed it within a moment."""
        if self.is_connected:
            with suppress(RuntimeError, ValueError):
                message = self._client.publish(topic, payload, qos=1, retain=True)
                message.wait_for_publish(_CONFIRMATION_S)
                return message.is_published()
        return False

    def close(self) -> None:
        self._is_closing, client = True, self._client
        is_told = (
            self.publish_and_wait(self._topic, self._will) if self._will else self.is_connected
        )
        # Wait for the thread only if the broker answers. Otherwise it ends by itself.
        client.disconnect()
        if is_told:
            client.loop_stop()

    def _connected(self, client: Client, _: Any, flags: Any, code: ReasonCode, more: Any) -> None:
        self._is_refused = code.is_failure
        if code.is_failure:
            self._report(
                f"refused the connection ({code}). Check username, and the password in "
                f"{PASSWORD_VARIABLE} or password_file"
            )
            return
        for topic in self._listeners:
            client.subscribe(topic)
        self.connections += 1
        self._inbox.set_problem("mqtt", None)

    def _not_reached(self, *_: Any) -> None:
        self._report(
            "cannot be reached" + ", or its certificate is not trusted" * self._mqtt.has_tls
        )

    def _dropped(self, *_: Any) -> None:
        if not (self._is_refused or self._is_closing):
            self._report("has dropped the connection. If that recurs, two homes may share a prefix")

    def _received(self, client: Client, _: Any, message: MQTTMessage) -> None:
        for listener in self._listeners.get(message.topic, ()):
            listener(bytes(message.payload), bool(message.retain))

    def _report(self, what: str) -> None:
        self._inbox.set_problem("mqtt", f"The MQTT broker {self._mqtt.broker} {what}.")


def client_id(will_topic: str) -> str:
    """It is the same at each start, so the broker ends a dead connection before it takes a new."""
    return f"mrdp{hashlib.sha256(will_topic.encode()).hexdigest()[:16]}"


def _trusted(mqtt: Mqtt) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=mqtt.ca_file)
    except OSError:
        raise InputError(f"mqtt.ca_file: {mqtt.ca_file} is no readable PEM certificate.") from None
