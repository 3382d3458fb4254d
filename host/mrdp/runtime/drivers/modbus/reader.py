"""Reads an inverter by its profile, and brings the readings to the AC side."""

from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.locator import Locator
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.plant import Plant, Sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NEEDED = ("soc", "battery", "pv", "grid")
_WITNESSES = ("output", "load", "input")
_LABELS = {"soc": "state of charge", "battery": "battery power", "pv": "PV", "grid": "grid power"}
_MOST_W = 200_000
_LEAST_FLOAT = 1e-6
_MOST_PERCENT = 102


class ReadingError(Exception):
    """The inverter answers, but with nothing that can be used. The text is for the owner."""


def vetted(sample: Sample, plant: Plant) -> Sample:
    """Refuses what no home could read."""
    if not 0 <= sample.soc_percent <= _MOST_PERCENT:
        raise ReadingError(f"The state of charge reads {sample.soc_percent:.0f}%: a wrong scale?")
    if not (sample.soc_percent or sample.battery_w or sample.pv_w or sample.grid_w):
        raise ReadingError("Every reading is zero. If that lasts, check model in [inverter].")
    most_battery_w = 1000 + 3 * max(plant.charge_w, plant.discharge_w)
    for name, power_w, most_w in (
        ("battery", sample.battery_w, most_battery_w),
        ("pv", sample.pv_w, _MOST_W),
        ("grid", sample.grid_w, _MOST_W),
    ):
        if not abs(power_w) <= most_w:
            raise ReadingError(
                f"The {_LABELS[name]} reads {power_w:.0f} W, which this site cannot reach. "
                + "Its scale may be wrong, or the rates in [battery]."
            )
    return sample


class Reader:
    def __init__(self, profile: "dict[str, Any]", bus: Bus, plant: Plant) -> None:
        self._profile = profile
        self._bus = bus
        self._plant = plant
        self._points: dict[str, list[Point]] = {}
        self._snapshot: Snapshot | None = None
        self.locator = Locator(profile, bus)

    def forget(self) -> None:
        """After a restart the registers may lie elsewhere."""
        self._snapshot = None
        self.locator = Locator(self._profile, self._bus)

    def read(self) -> Sample:
        """Raises `BusError` or `ReadingError`."""
        snapshot = self._snapshot = self._snapshot or self._locate()
        snapshot.read(self._bus)
        sample = self._sensible(snapshot, False)
        if sample is None and self._sensible(snapshot, True):
            other = "high" if self._profile["word_order"] == "low" else "low"
            raise ReadingError(
                "The readings make sense only with their words the other way round. "
                + f'Set word_order = "{other}" in [inverter].'
            )
        return sample or self._sample(snapshot, False)

    def _sensible(self, snapshot: Snapshot, swapped: bool) -> Sample | None:
        """A float with its words swapped is absurdly small as often as it is absurdly large."""
        for points in self._points.values():
            for point in points:
                value = snapshot.value(point, swapped) if point.kind == "f32" else None
                if value and not _LEAST_FLOAT < abs(value) < _MOST_W:
                    return None
        try:
            return self._sample(snapshot, swapped)
        except ReadingError:
            return None

    def _locate(self) -> Snapshot:
        every = []
        for name in _NEEDED + _WITNESSES:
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
        plant, sums = self._plant, {}
        for name in _NEEDED:
            total = self._sum(snapshot, name, swapped)
            if total is None:
                raise ReadingError(f"The inverter has no value for the {_LABELS[name]}.")
            sums[name] = total
        dc_pv_w = sums["pv"][1] * plant.pv_efficiency
        battery_w = sums["battery"][0] + plant.ac_w(sums["battery"][1])
        grid_w = sum(sums["grid"])
        output_w, load_w, input_w = (self._witness(snapshot, name, swapped) for name in _WITNESSES)
        # Exactly nothing is also what a register reads that the device does not fill.
        measured_load_w = grid_w + output_w if output_w else load_w or None
        sample = Sample(
            sum(sums["soc"]), battery_w, sums["pv"][0] + dc_pv_w, grid_w, measured_load_w
        )
        sample.dc_pv_w, sample.input_w = dc_pv_w, input_w
        sample.measured_load_uses_grid = bool(output_w)
        return vetted(sample, plant)

    def _witness(self, snapshot: Snapshot, name: str, swapped: bool) -> float | None:
        total = self._sum(snapshot, name, swapped) if self._points[name] else None
        return None if total is None or abs(sum(total)) > _MOST_W else sum(total)

    def _sum(self, snapshot: Snapshot, name: str, swapped: bool) -> list[float] | None:
        """The AC part and the DC part."""
        parts = [0.0, 0.0]
        for point in self._points[name]:
            value = snapshot.value(point, swapped)
            if value is None:
                return None
            parts[point.is_dc] += value
        return parts
