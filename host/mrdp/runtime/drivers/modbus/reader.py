"""Reads an inverter by its Modbus profile, and brings the readings to the AC side."""

from mrdp.runtime.drivers.interface import Driver, LinkError, ReadingError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.locator import Locator
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.plant import Plant, Sample
from mrdp.runtime.validation import MOST_W, check_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Profile

_NEEDED = ("soc", "battery", "pv", "grid")
_OPTIONAL = ("output", "load", "input")
_LABELS = {"soc": "state of charge", "battery": "battery power", "pv": "PV", "grid": "grid power"}
_LEAST_FLOAT = 1e-6
_LOCATE_EVERY_S = 3600


class Reader(Driver):
    """A driver that only reads."""

    def __init__(self, profile: "Profile", bus: Bus, plant: Plant) -> None:
        self.title, self.identity = profile["title"], profile["identity"]
        self.bus = bus
        self.plant = plant
        self._profile = profile
        self._located_s = 0
        self._points: dict[str, list[Point]] = {}
        self._snapshot: Snapshot | None = None
        self.locator = Locator(profile, bus)

    def read(self, now_s: int) -> Sample:
        # An optional register, such as a string's, may have been missing for a moment only.
        if now_s - self._located_s >= _LOCATE_EVERY_S:
            self._forget_addresses(now_s)
        try:
            return self._read()
        except ReadingError:
            self._forget_addresses(now_s)
            raise
        except LinkError as error:
            self._forget_addresses(now_s)
            is_absent = isinstance(error, RefusedError) and error.is_absence()
            advice = "Check model and unit in [inverter]. " if is_absent else ""
            text = f"The inverter cannot be read: {error}. {advice}{self._profile['advice']}"
            raise ReadingError(text.strip(), True) from None

    def close(self) -> None:
        self.bus.close()

    def _forget_addresses(self, now_s: int) -> None:
        """After a restart of the inverter, SunSpec's registers may lie elsewhere."""
        self._snapshot, self._located_s = None, now_s
        self.locator = Locator(self._profile, self.bus)

    def _read(self) -> Sample:
        snapshot = self._snapshot = self._snapshot or self._locate()
        snapshot.read(self.bus)
        sample = self._plausible_sample(snapshot, False)
        if sample is None and self._plausible_sample(snapshot, True):
            other = "high" if self._profile["word_order"] == "low" else "low"
            raise ReadingError(
                "The readings make sense only with their words the other way round. "
                + f'Set word_order = "{other}" in [inverter].'
            )
        return sample or self._sample(snapshot, False)

    def _plausible_sample(self, snapshot: Snapshot, swapped: bool) -> Sample | None:
        """A float with its words swapped is absurdly small as often as it is absurdly large."""
        for points in self._points.values():
            for point in points:
                value = snapshot.value(point, swapped) if point.kind == "f32" else None
                if value and not _LEAST_FLOAT < abs(value) < MOST_W:
                    return None
        try:
            return self._sample(snapshot, swapped)
        except ReadingError:
            return None

    def _locate(self) -> Snapshot:
        every = []
        for name in _NEEDED + _OPTIONAL:
            points = self._points[name] = []
            for place in self._profile["readings"][name]:
                found = self.locator.points(place)
                if not found and not place["optional"] and name in _NEEDED:
                    raise ReadingError(
                        f"The inverter offers no {_LABELS[name]} where this profile looks. "
                        + "Check model, unit and second_unit in [inverter]."
                    )
                points.extend(found)
            every.extend(points)
        return Snapshot(every)

    def _sample(self, snapshot: Snapshot, swapped: bool) -> Sample:
        plant, sums = self.plant, {}
        for name in _NEEDED:
            total = self._sum(snapshot, name, swapped)
            if total is None:
                raise ReadingError(f"The inverter has no value for the {_LABELS[name]}.")
            sums[name] = total
        dc_pv_w = sums["pv"][1] * plant.pv_efficiency
        battery_w = sums["battery"][0] + plant.ac_w(sums["battery"][1])
        grid_w = sum(sums["grid"])
        output_w, load_w, input_w = (
            self._optional_w(snapshot, name, swapped) for name in _OPTIONAL
        )
        # Exactly zero is not trusted, as a register that the device does not fill reads that too.
        measured_load_w = grid_w + output_w if output_w else load_w or None
        sample = Sample(
            sum(sums["soc"]), battery_w, sums["pv"][0] + dc_pv_w, grid_w, measured_load_w
        )
        sample.dc_pv_w, sample.input_w = dc_pv_w, input_w
        sample.measured_load_uses_grid = bool(output_w)
        return check_range(sample, plant)

    def _optional_w(self, snapshot: Snapshot, name: str, swapped: bool) -> float | None:
        total = self._sum(snapshot, name, swapped) if self._points[name] else None
        return None if total is None or abs(sum(total)) > MOST_W else sum(total)

    def _sum(self, snapshot: Snapshot, name: str, swapped: bool) -> list[float] | None:
        """The AC part and the DC part."""
        parts = [0.0, 0.0]
        for point in self._points[name]:
            value = snapshot.value(point, swapped)
            if value is None:
                return None
            parts[point.is_dc] += value
        return parts
