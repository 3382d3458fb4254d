"""Turns the places that a profile names into points on this device."""

from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.drivers.modbus.sunspec import SunSpec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Place, Profile


class Locator:
    """It caches what it finds, so make a new one for a device that may have restarted."""

    def __init__(self, profile: "Profile", bus: Bus) -> None:
        self._profile = profile
        self._bus = bus
        self._sunspec: dict[int, SunSpec] = {}
        self._second_unit: int | None = None

    def points(self, place: "Place") -> list[Point]:
        """Empty if the place had to be searched for, and this device lacks it."""
        if not place["second_unit"]:
            return self._on(self._profile["unit"], place, place["optional"])
        if self._second_unit is not None:
            return self._on(self._second_unit, place, place["optional"])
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
        if place["sunspec"]:
            if unit not in self._sunspec:
                self._sunspec[unit] = SunSpec(self._bus, unit)
            points = self._sunspec[unit].points(place["sunspec"])
        else:
            point = Point(unit, place["function"], place["at"], place["type"])
            point.low_first = self._profile["word_order"] == "low"
            points = [] if may_lack and self._lacks(point) else [point]
        for point in points:
            point.scale *= place["scale"]
            point.is_dc, point.one_of = place["dc"], place.get("one_of")
            point.blank_is_zero = point.blank_is_zero or place["blank_is_zero"]
        return points

    def _lacks(self, point: Point) -> bool:
        try:
            Snapshot([point]).read(self._bus)
        except RefusedError as refusal:
            if refusal.is_absence():
                return True
            raise
        return False
