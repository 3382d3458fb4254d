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
_OTHERS = ("grid_frequency", "off_grid_status", "second_port_soc", "soc_between")
_LABELS = {"soc": "state of charge", "battery": "battery power", "pv": "PV", "grid": "grid power"}
_LEAST_FLOAT = 1e-6
_LOCATE_EVERY_S = 3600
_EMPTY_MARGIN_PERCENT = 5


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
        self._soc_percent = 0.0  # The last that was read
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
        sample.has_grid, self._soc_percent = has_grid, sample.soc_percent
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
        for name in NEEDED_READINGS + _AC_POWERS + _OTHERS:
            points = located[name] = []
            for place in self._profile["readings"].get(name, ()):
                found = self.locator.points(place)
                if not found and not place.get("optional") and name in NEEDED_READINGS:
                    raise ReadingError(
                        f"The inverter offers no {_LABELS[name]} where this profile looks. "
                        + "Check model, unit and second_unit in [inverter]."
                        + " A power cut can also switch the meter off." * (name == "grid"),
                        False,
                        self._grid.check_alone(self.bus),
                    )
                points.extend(found)
            every.extend(points)
        self._points = self._grid.points = located
        return Snapshot(every)

    def _sample(self, snapshot: Snapshot, swapped: bool) -> Sample:
        plant = self.plant
        battery, pv, grid = (self._sum(snapshot, name, swapped) for name in NEEDED_READINGS[1:])
        dc_pv_w = pv[1] * plant.pv_efficiency
        battery_w, grid_w = battery[0] + plant.ac_w(battery[1]), sum(grid)
        output_w, load_w, input_w = (
            self._optional_w(snapshot, name, swapped) for name in _AC_POWERS
        )
        # While the inverter supplies or draws power, the grid's cannot equal the home's demand.
        advice = self._profile.get("home_meter_advice")
        if advice and load_w and abs(grid_w - load_w) < min(load_w, abs(output_w or 0)) / 2 - 25:
            raise ReadingError("The meter measures the home's demand, and not the grid. " + advice)
        # Exactly zero is not trusted, as a register that the device does not fill reads that too.
        measured_load_w = grid_w + output_w if output_w else load_w or None
        soc_percent = self._state_of_charge(snapshot, swapped, battery_w)
        sample = Sample(soc_percent, battery_w, pv[0] + dc_pv_w, grid_w, measured_load_w)
        sample.dc_pv_w, sample.input_w = dc_pv_w, input_w
        sample.measured_load_uses_grid = bool(output_w)
        return check_range(sample, plant)

    def _state_of_charge(self, snapshot: Snapshot, swapped: bool, battery_w: float) -> float:
        plant, points = self.plant, self._points
        # A battery that goes silent while it is charged has a fault. An empty one is asleep.
        empty_percent = 100 * plant.floor_wh / plant.capacity_wh + _EMPTY_MARGIN_PERCENT
        may_sleep = self._profile.get("sleeps_when_empty") and self._soc_percent <= empty_percent
        if may_sleep and not battery_w and snapshot.total(points["soc"], swapped) is None:
            return self._soc_percent
        percent = sum(self._sum(snapshot, "soc", swapped))
        if second_percent := snapshot.total(points["second_port_soc"], swapped):
            percent = (percent + second_percent) / 2
        ends = [snapshot.value(point, swapped) or 0 for point in points["soc_between"]]
        if len(ends) == 2 and ends[1]:
            return ends[0] + percent * (ends[1] - ends[0]) / 100
        return percent

    def _optional_w(self, snapshot: Snapshot, name: str, swapped: bool) -> float | None:
        total = snapshot.total(self._points[name], swapped)
        return None if total is None or abs(total) > MOST_W else total

    def _sum(self, snapshot: Snapshot, name: str, swapped: bool) -> list[float]:
        """The AC part and the DC part."""
        parts = [0.0, 0.0]
        for point in self._points[name]:
            value = snapshot.value(point, swapped)
            if value is None:
                raise ReadingError(f"The inverter has no value for the {_LABELS[name]}.")
            parts[point.place.get("dc", False)] += value
        return parts
