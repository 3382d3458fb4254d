"""Tells whether the grid is present, from its frequency or from the inverter's off-grid status."""

from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.point import Point, Snapshot

_TOLERANCE_HZ = 2.5  # An inverter in backup operation often runs 3 Hz fast, to stop other PV.
_FLOWING_W = 30


class GridPresence:
    """`points` are those of each reading, as they were last located."""

    def __init__(self) -> None:
        self.points: dict[str, list[Point]] = {}
        self._reports_hz: bool | None = None  # Whether the device fills that register, once known
        self._has_said_absent = False

    def check(self, snapshot: Snapshot, grid_w: float | None) -> bool | None:
        """None if the device cannot tell."""
        off_grid = snapshot.total(self.points["off_grid_status"])
        if off_grid:
            return False
        if self.points["grid_frequency"]:
            hertz = snapshot.total(self.points["grid_frequency"]) or 0
            is_flowing = abs(grid_w or 0) >= _FLOWING_W
            if min(abs(hertz - 50), abs(hertz - 60)) <= _TOLERANCE_HZ:
                self._reports_hz = True
                return True
            if self._reports_hz is None and is_flowing:
                self._reports_hz = False
            if self._reports_hz is not False:
                self._has_said_absent = True
                return False
            # Until power flowed, an unfilled register looked like a power cut. Take that back.
            if self._has_said_absent and is_flowing:
                return True
        return None if off_grid is None else True

    def check_alone(self, bus: Bus) -> bool | None:
        """For a poll in which the device refused a request, or a reading was not found.

        A meter that the grid powers drops out in a power cut, while the inverter still answers.
        """
        if not self.points:
            return None
        snapshot = Snapshot(self.points["grid_frequency"] + self.points["off_grid_status"])
        try:
            return self.check(snapshot.read(bus), None)
        except LinkError as error:
            if not (error.is_refusal and self._reports_hz):
                return None
        try:
            Snapshot(self.points["soc"]).read(bus)
        except LinkError:
            return None
        return False
