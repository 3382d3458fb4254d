"""Turns the places that a profile names into points on this device."""

from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.point import Point, Snapshot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Place, Profile
    from mrdp.runtime.drivers.modbus.sunspec import SunSpec


class Locator:
    """It caches what it finds, so make a new one for a device that may have restarted."""

    def __init__(self, profile: "Profile", bus: Bus) -> None:
        self._profile = profile
        self._bus = bus
        self._sunspec: dict[int, SunSpec] = {}
        self._second_unit: int | None = None

    def points(self, place: "Place") -> list[Point]:
        """Empty if the place's condition fails, or it was searched for and is not there."""
        if "when" in place:
            condition = self._on(self._profile["unit"], place["when"], True)
            if not Snapshot(condition).read(self._bus).total(condition):
                return []
        if not place.get("second_unit"):
            return self._on(self._profile["unit"], place, place.get("optional", False))
        if self._second_unit is not None:
            return self._on(self._second_unit, place, place.get("optional", False))
        silence = None
        for unit in self._profile["second_units"]:
            try:
                found = self._on(unit or self._profile["unit"], place, True)
            except LinkError as error:  # On a serial line, a unit that is not there is silent.
                is_wrong_unit = isinstance(error, RefusedError) and error.may_be_wrong_unit()
                found, silence = [], silence if is_wrong_unit else error
            if found:
                self._second_unit = unit or self._profile["unit"]
                return found
        if silence:
            raise silence
        return []

    def _on(self, unit: int, place: "Place", may_lack: bool) -> list[Point]:
        if name := place.get("sunspec"):
            if unit not in self._sunspec:
                # Imported here, so that it takes a board's heap only if the profile uses it.
                from mrdp.runtime.drivers.modbus.sunspec import SunSpec

                self._sunspec[unit] = SunSpec(self._bus, unit)
            points = self._sunspec[unit].points(name)
        else:
            point = Point(unit, place.get("function", 3), place["at"], place.get("type", "u16"))
            point.low_first = self._profile["word_order"] == "low"
            points = [] if may_lack and self._lacks(point) else [point]
        for point in points:
            point.scale *= place.get("scale", 1)
            point.place = place
        return points

    def _lacks(self, point: Point) -> bool:
        try:
            Snapshot([point]).read(self._bus)
        except RefusedError as refusal:
            if refusal.is_absence():
                return True
            raise
        return False
