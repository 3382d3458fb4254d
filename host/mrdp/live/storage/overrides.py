"""The pause switch and the reserve, as the owner last set them from outside the site file."""

from contextlib import suppress
from math import isfinite
from typing import Any

from mrdp.live.storage.folder import StateFolder
from mrdp.site import Site

_ROOM_SHARE = 0.01  # of the capacity, between the highest reserve and the top of the range


class Overrides:
    """A reserve that is changed in the site file takes the place of the stored one."""

    def __init__(self, folder: StateFolder, site: Site) -> None:
        battery, stored = site.battery, folder.read("wishes")
        record = stored or {}
        self._folder = folder
        self._written_kwh = self.reserve_kwh = battery.reserve_kwh
        most_kwh = battery.max_kwh - _ROOM_SHARE * battery.capacity_kwh
        self.max_reserve_kwh = max(round(most_kwh, 3), battery.reserve_kwh)
        self.is_paused = bool(record.get("paused"))
        if record.get("written_kwh") == self._written_kwh:
            self._set_reserve(record.get("reserve_kwh"))
        # The owner may have paused, so stay out of control where there is a switch to end that.
        if stored is None and site.mqtt and site.mqtt.allow_commands:
            self.is_paused = True
            folder.notes.append("The pause and the reserve were lost, so control starts paused.")
            with suppress(OSError):
                self.save()

    def take(self, updates: dict[str, Any]) -> None:
        before = self.is_paused, self.reserve_kwh
        self.is_paused = bool(updates.get("paused", self.is_paused))
        self._set_reserve(updates.get("reserve_kwh"))
        if (self.is_paused, self.reserve_kwh) != before:
            self.save()

    def save(self) -> None:
        record = {"paused": self.is_paused, "reserve_kwh": self.reserve_kwh}
        self._folder.write("wishes", record | {"written_kwh": self._written_kwh})

    def applied_to(self, site: Site) -> Site:
        if site.battery.reserve_kwh == self.reserve_kwh:
            return site
        battery = site.battery.model_copy(update={"reserve_kwh": self.reserve_kwh})
        return site.model_copy(update={"battery": battery})

    def _set_reserve(self, reserve_kwh: object) -> None:
        if isinstance(reserve_kwh, int | float) and isfinite(reserve_kwh):
            self.reserve_kwh = min(max(float(reserve_kwh), 0.0), self.max_reserve_kwh)
