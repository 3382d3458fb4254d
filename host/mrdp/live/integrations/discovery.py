"""The entities that Home Assistant is told of."""

import json
import re
from collections.abc import Container
from importlib.metadata import version
from typing import Any, get_args

from mrdp.live.status import Mode
from mrdp.site.network import Mqtt

# Should the service hang with its connection open, its sensors still become unavailable.
_EXPIRE_S = 180
_POWER = {"device_class": "power", "unit_of_measurement": "W", "state_class": "measurement"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}
_POWERS = {
    "load_w": "Home power",
    "pv_w": "Solar power",
    "battery_w": "Battery power",
    "grid_w": "Grid power",
}
_SAVINGS = {
    "saved_today": "Saved today",
    "rule_saved_today": "Rule saved today",
    "saved_total": "Saved in total",
    "rule_saved_total": "Rule saved in total",
}


def announcements(
    mqtt: Mqtt,
    model: str,
    currency: str | None,
    max_reserve_kwh: float,
    keys: Container[str] | None = None,
) -> dict[str, str]:
    """Each discovery topic's payload. An empty one removes its entity: one not among any `keys`."""
    node = re.sub(r"[^A-Za-z0-9_-]", lambda odd: f"_{ord(odd[0]):x}", mqtt.prefix)
    shared = {
        "state_topic": f"{mqtt.prefix}/state",
        "availability_topic": f"{mqtt.prefix}/availability",
        "device": {
            "identifiers": [f"mrdp_{node}"],
            "name": mqtt.prefix,
            "manufacturer": "mrdp",
            "model": model,
            "sw_version": version("mrdp"),
        },
    }
    payloads = {}
    for kind, entities in _entities(mqtt.prefix, currency, max_reserve_kwh).items():
        for key, own in entities.items():
            entity = shared | {
                "unique_id": f"mrdp_{node}_{key}",
                "value_template": f"{{{{ value_json.{key} }}}}",
                **({"expire_after": _EXPIRE_S} if kind.endswith("sensor") else {}),
                **own,
            }
            is_offered = mqtt.allow_commands or "command_topic" not in entity
            is_offered = is_offered and (keys is None or key in keys)
            topic = f"{mqtt.discovery_prefix}/{kind}/{node}/{key}/config"
            payloads[topic] = json.dumps(entity) if is_offered else ""
    return payloads


def _entities(
    prefix: str, currency: str | None, max_reserve_kwh: float
) -> dict[str, dict[str, dict[str, Any]]]:
    money = {"suggested_display_precision": 2, "icon": "mdi:piggy-bank-outline"}
    price = {"state_class": "measurement", "icon": "mdi:cash"}
    if currency:
        money |= {"device_class": "monetary", "unit_of_measurement": currency}
        price |= {"unit_of_measurement": f"{currency}/kWh"}
    sensors: dict[str, dict[str, Any]] = {
        **{key: {"name": name, **_POWER} for key, name in _POWERS.items()},
        **{
            key: {"name": name, **money, **({"state_class": "total"} if "total" in key else {})}
            for key, name in _SAVINGS.items()
        },
        "soc_percent": {
            "name": "Battery level",
            "device_class": "battery",
            "unit_of_measurement": "%",
            "state_class": "measurement",
        },
        "mode": {"name": "Mode", "device_class": "enum", "options": list(get_args(Mode))},
        "reason": {
            "name": "Plan",
            "icon": "mdi:chart-timeline-variant",
            "value_template": "{{ value_json.reason[:255] or None }}",
            "json_attributes_topic": f"{prefix}/plan",
        },
        "import_price": {"name": "Import price", **price},
        "export_price": {"name": "Export price", **price},
        "low_w": {"name": "Band low", **_POWER, **_DIAGNOSTIC},
        "high_w": {"name": "Band high", **_POWER, **_DIAGNOSTIC},
        "stored_writes": {"name": "Stored writes", "state_class": "measurement", **_DIAGNOSTIC},
    }
    problem = {
        "name": "Problem",
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json.problems else 'OFF' }}",
        "json_attributes_topic": f"{prefix}/state",
        "json_attributes_template": "{{ {'problems': value_json.problems} | tojson }}",
    }
    pause = {
        "name": "Pause",
        "icon": "mdi:pause",
        "command_topic": f"{prefix}/pause/set",
        "value_template": "{{ 'ON' if value_json.paused else 'OFF' }}",
    }
    reserve = {
        "name": "Reserve",
        "icon": "mdi:battery-lock",
        "command_topic": f"{prefix}/reserve/set",
        "unit_of_measurement": "kWh",
        "min": 0,
        "max": max(round(max_reserve_kwh, 2), 0.1),
        "step": 0.1,
    }
    return {
        "sensor": sensors,
        "binary_sensor": {"problems": problem},
        "switch": {"paused": pause},
        "number": {"reserve_kwh": reserve},
    }
