"""Publishes the band, for an inverter that something else must drive."""

import json

from mrdp.live.inbox import Inbox
from mrdp.live.mqtt_connection import Link
from mrdp.live.status import Status
from mrdp.site.network import Mqtt

LET_GO = json.dumps({"control": False})


class Relay:
    """It has a connection of its own, as each has only one will, and this one must let go."""

    def __init__(self, mqtt: Mqtt, inbox: Inbox) -> None:
        self._topic = f"{mqtt.prefix}/band"
        self._link = Link(mqtt, (self._topic, LET_GO), inbox)
        self._is_started = False
        self._sent: tuple[int, str | None] | None = None

    def show(self, status: Status) -> None:
        if status.mode == "watching":  # Even letting go would have an automation write.
            return
        if not self._is_started:
            self._is_started = True
            self._link.start()
        order = _order(status)
        if (news := (self._link.connections, order)) == self._sent:
            return
        self._sent = news
        if order:  # Never retained, so that none can outlive the service.
            self._link.publish(self._topic, order)
        else:  # Said once, so that an owner's own automations are left in peace.
            self._link.publish(self._topic, LET_GO, retain=True)

    def close(self) -> None:
        self._link.close()


def _order(status: Status) -> str | None:
    band, flows = status.band, status.flows
    if not band or not flows or band.valid_until_s <= status.time_s:
        return None
    if status.mode != ("checking" if band.is_test else "controlling"):
        return None
    return json.dumps(
        {
            "control": True,
            "low_w": round(band.low_w),
            "high_w": round(band.high_w),
            "battery_w": round(min(max(flows.load_w - flows.pv_w, band.low_w), band.high_w)),
            "hold_exports": band.hold_exports,
            "hold_pv": band.hold_pv,
            "valid_s": band.valid_until_s - status.time_s,
        }
    )
