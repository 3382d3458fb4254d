"""Reads an inverter by its Modbus profile, and brings the readings to the AC side."""

from mrdp.runtime.drivers.interface import Driver, LinkError, ReadingError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.grid_presence import GridPresence
from mrdp.runtime.drivers.modbus.locator import Locator
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.plant import Plant, Sample
from mrdp.runtime.validation import MOST_W, check_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.drivers.modbus.profile import Profile

NEEDED_READINGS = ("soc", "battery", "pv", "grid")
_AC_POWERS = ("output", "load", "input")
_GRID_SIGNS = ("grid_hz", "off_grid")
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
        self._grid = GridPresence()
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
            is_wrong = isinstance(error, RefusedError) and error.may_be_wrong_unit()
            advice = "Check model and unit in [inverter]. " if is_wrong else ""
            text = f"The inverter cannot be read: {error}. {advice}{self._profile['advice']}"
            has_grid = self._grid.check_alone(self.bus) if error.is_refusal else None
            raise ReadingError(text.strip(), True, has_grid) from None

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
        has_grid = self._grid.check(snapshot, snapshot.total(self._points["grid"]))
        try:
            sample = sample or self._sample(snapshot, False)
        except ReadingError as error:
            error.has_grid = has_grid
            raise
        sample.has_grid = has_grid
        return sample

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
        located: dict[str, list[Point]] = {}
        for name in NEEDED_READINGS + _AC_POWERS + _GRID_SIGNS:
            points = located[name] = []
            for place in self._profile["readings"].get(name, ()):
                found = self.locator.points(place)
                if not found and not place["optional"] and name in NEEDED_READINGS:
                    raise ReadingError(
                        f"The inverter offers no {_LABELS[name]} where this profile looks. "
                        + "Check model, unit and second_unit in [inverter].",
                        has_grid=self._grid.check_alone(self.bus),
                    )
                points.extend(found)
            every.extend(points)
        self._points = self._grid.points = located
        return Snapshot(every)

    def _sample(self, snapshot: Snapshot, swapped: bool) -> Sample:
        plant, sums = self.plant, {}
        for name in NEEDED_READINGS:
            total = self._sum(snapshot, name, swapped)
            if total is None:
                raise ReadingError(f"The inverter has no value for the {_LABELS[name]}.")
            sums[name] = total
        dc_pv_w = sums["pv"][1] * plant.pv_efficiency
        battery_w = sums["battery"][0] + plant.ac_w(sums["battery"][1])
        grid_w = sum(sums["grid"])
        output_w, load_w, input_w = (
            self._optional_w(snapshot, name, swapped) for name in _AC_POWERS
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
        total = snapshot.total(self._points[name], swapped)
        return None if total is None or abs(total) > MOST_W else total

    def _sum(self, snapshot: Snapshot, name: str, swapped: bool) -> list[float] | None:
        """The AC part and the DC part."""
        parts = [0.0, 0.0]
        for point in self._points[name]:
            value = snapshot.value(point, swapped)
            if value is None:
                return None
            parts[point.is_dc] += value
        return parts
