"""Gathers an inverter's readings from MQTT topics."""

import json
from functools import partial
from threading import Lock
from typing import Any

from mrdp.live.timer import Timer
from mrdp.live.transport.mqtt import MqttConnection
from mrdp.runtime.drivers.interface import Driver, ReadingError
from mrdp.runtime.plant import Sample
from mrdp.site.network import Mqtt, MqttReading

_NAMES = ("soc_percent", "battery_w", "pv_w", "grid_w")
_GRID = "grid_present"  # It alone may be left out.
_SWITCH = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_MAX_BYTES = 65536
_MOST_W = 1_000_000


class TopicReadings(Driver):
    """A driver that only reads. `reversed_signs` is the site's `inverter.reversed`."""

    title = "Readings by MQTT"

    def __init__(
        self, mqtt: Mqtt, reversed_signs: tuple[str, ...], timer: Timer, connection: MqttConnection
    ) -> None:
        self._timer, self._stale_s = timer, mqtt.readings.stale_s
        self._readings: dict[str, MqttReading] = {
            name: getattr(mqtt.readings, name)
            or MqttReading(topic=f"{mqtt.prefix}/readings", field=name)
            for name in (*_NAMES, _GRID)
        }
        self._needs_grid = mqtt.readings.grid_present is not None
        self._reversed = {f"{name}_w" for name in reversed_signs}
        self._received: dict[str, tuple[float | None, float]] = {}  # Each value, and when it came
        self._started_s = timer.steady_s()
        self._lock = Lock()
        for topic in {reading.topic for reading in self._readings.values()}:
            connection.listen(topic, partial(self.receive, topic))

    def receive(self, topic: str, payload: bytes, is_retained: bool) -> None:
        """Called in the connection's thread."""
        try:
            document = json.loads(payload) if len(payload) <= _MAX_BYTES else None
        except (ValueError, RecursionError):
            document = payload.decode(errors="replace") if payload.isalpha() else None  # ON or OFF
        with self._lock:
            for name, reading in self._readings.items():
                # Nothing tells how old a retained message is.
                if reading.topic != topic or (is_retained and not reading.on_change):
                    continue
                node = _field(reading, document)
                if name != _GRID or node is not None or self._needs_grid:
                    self._received[name] = _value(name, reading, node), self._timer.steady_s()

    def read(self, now_s: int) -> Sample:
        with self._lock:
            received = dict(self._received)
        values, faults = {}, []
        for name, reading in self._readings.items():
            if name == _GRID and not (self._needs_grid or name in received):
                continue
            value, received_s = received.get(name, (None, self._started_s))
            place = reading.topic + (f" (field {reading.field})" if reading.field else "")
            is_stale = now_s - received_s > self._stale_s
            if is_stale and not (reading.on_change and name in received):
                faults.append(f"No {name} came on {place} in {self._stale_s} seconds.")
            elif value is not None:
                values[name] = -value if name in self._reversed else value
            elif name in received:
                faults.append(f"What came on {place} is no believable {name}.")
        has_grid = bool(values[_GRID]) if _GRID in values else None
        if faults or not {*_NAMES, *[_GRID] * self._needs_grid} <= values.keys():
            raise ReadingError(" ".join(faults) or "No fresh readings have come.", False, has_grid)
        sample = Sample(*(values[name] for name in _NAMES))
        sample.has_grid = has_grid
        return sample


def _field(reading: MqttReading, node: Any) -> Any:
    for step in reading.field.split(".") if reading.field else ():
        if isinstance(node, list):
            node = {str(place): item for place, item in enumerate(node)}
        node = node.get(step) if isinstance(node, dict) else None
    return node


def _value(name: str, reading: MqttReading, node: Any) -> float | None:
    if name == _GRID:
        state = _SWITCH.get(str(node).strip().lower())
        return None if state is None else float(state != (reading.scale < 0))
    if type(node) not in (int, float, str):
        return None
    try:
        value = float(node) * reading.scale
    except (ValueError, OverflowError):
        return None
    least, most = (0, 100) if name == "soc_percent" else (-_MOST_W, _MOST_W)
    return value if least <= value <= most else None
