"""Gathers an inverter's readings from topics, and withdraws them once any is stale."""

import json
from functools import partial
from threading import Lock
from typing import Any

from mrdp.live.inbox import Inbox, Reported
from mrdp.live.mqtt_connection import Link
from mrdp.live.status import Status
from mrdp.live.timer import Timer
from mrdp.site.network import Mqtt, MqttReading

_MAX_BYTES = 65536
_MOST_W = 1_000_000


class TopicReadings:
    """`turned` names those whose sign is reversed, as `[inverter]` does."""

    def __init__(self, mqtt: Mqtt, turned: tuple[str, ...], inbox: Inbox, timer: Timer) -> None:
        self._inbox, self._timer, self._stale_s = inbox, timer, mqtt.readings.stale_s
        self._readings: dict[str, MqttReading] = {
            name: getattr(mqtt.readings, name)
            or MqttReading(topic=f"{mqtt.prefix}/readings", field=name)
            for name in Reported._fields
        }
        self._turned = {f"{name}_w" for name in turned}
        self._heard: dict[str, tuple[float | None, float]] = {}
        self._started_s = timer.steady_s()
        self._lock = Lock()

    def listen_on(self, link: Link) -> None:
        for topic in {reading.topic for reading in self._readings.values()}:
            link.listen(topic, partial(self.receive, topic))

    def receive(self, topic: str, payload: bytes, is_retained: bool) -> None:
        try:
            document = json.loads(payload) if len(payload) <= _MAX_BYTES else None
        except (ValueError, RecursionError):
            document = None
        with self._lock:
            for name, reading in self._readings.items():
                # Nothing tells how old a retained message is.
                if reading.topic == topic and (reading.on_change or not is_retained):
                    self._heard[name] = _value(name, reading, document), self._timer.steady_s()
        self._review()

    def show(self, status: Status) -> None:
        self._review()

    def close(self) -> None:
        """It holds nothing open."""

    def _review(self) -> None:
        with self._lock:
            now_s, values, faults = self._timer.steady_s(), [], []
            for name, reading in self._readings.items():
                value, heard_s = self._heard.get(name, (None, self._started_s))
                place = reading.topic + (f" (field {reading.field})" if reading.field else "")
                is_old = now_s - heard_s > self._stale_s
                if is_old and not (reading.on_change and name in self._heard):
                    faults.append(f"No {name} came on {place} in {self._stale_s} seconds.")
                elif value is not None:
                    values.append(-value if name in self._turned else value)
                elif name in self._heard:
                    faults.append(f"What came on {place} is no believable {name}.")
            is_whole = len(values) == len(self._readings)
            self._inbox.set_readings(Reported(*values) if is_whole else None)
            self._inbox.set_problem("mqtt readings", " ".join(faults) or None)


def _value(name: str, reading: MqttReading, node: Any) -> float | None:
    for step in reading.field.split(".") if reading.field else ():
        if isinstance(node, list):
            node = {str(place): item for place, item in enumerate(node)}
        node = node.get(step) if isinstance(node, dict) else None
    if type(node) not in (int, float, str):
        return None
    try:
        value = float(node) * reading.scale
    except (ValueError, OverflowError):
        return None
    least, most = (0, 100) if name == "soc_percent" else (-_MOST_W, _MOST_W)
    return value if least <= value <= most else None
