"""The simulated battery and inverter, a minute at a time."""

from math import inf

from mrdp.control import Command
from mrdp.site import Site

_IDLE = Command(0.0, 0.0)


class Plant:
    """Follows the net load within the commanded band, then the grid's rules, then its own limits.

    A command holds for its `valid_min` minutes, its own included. After that the band is zero.
    """

    def __init__(self, site: Site) -> None:
        battery, grid = site.battery, site.grid
        self.energy_wh = 1000 * battery.initial_kwh
        self._command = _IDLE
        self._command_left_min = 0

        # Plain floats, as a year takes half a million steps.
        self._min_wh = 1000 * battery.min_kwh
        self._max_wh = 1000 * battery.max_kwh
        self._max_charge_w = 1000 * battery.max_charge_kw
        self._max_discharge_w = 1000 * battery.max_discharge_kw
        self._charge_efficiency = battery.charge_efficiency
        self._discharge_efficiency = battery.discharge_efficiency
        self._max_export_w = grid.max_export_w
        self._battery_export_w = grid.battery_export_w
        self._charging_import_w = grid.charging_import_w
        # Only an inverter that sees the load can discharge to hold the import limit.
        self._held_import_w = grid.max_import_w if site.inverter.follows_load else inf

    def step(self, command: Command | None, load_w: float, pv_w: float) -> tuple[float, float]:
        """Run a minute. Returns the battery's AC power and the PV left after curtailment."""
        low_w, high_w, _, _ = self._in_force(command)
        net_w = load_w - pv_w
        wanted_w = low_w if net_w < low_w else high_w if net_w > high_w else net_w
        battery_w = self._move(self._obey_grid(wanted_w, net_w))
        room_w = load_w - battery_w + self._max_export_w
        return battery_w, pv_w if pv_w <= room_w else max(0.0, room_w)

    def _in_force(self, command: Command | None) -> Command:
        if command is not None:
            self._command, self._command_left_min = command, command.valid_min
        self._command_left_min -= 1
        return self._command if self._command_left_min >= 0 else _IDLE

    def _obey_grid(self, battery_w: float, net_w: float) -> float:
        if battery_w > 0.0:
            if battery_w > net_w + self._battery_export_w:
                battery_w = max(0.0, net_w + self._battery_export_w)
        elif battery_w < net_w - self._charging_import_w:
            battery_w = min(0.0, net_w - self._charging_import_w)
        floor_w = net_w - self._held_import_w
        return floor_w if battery_w < floor_w else battery_w

    def _move(self, battery_w: float) -> float:
        """Deliver as much of an AC power as the cells can, and return that much."""
        if battery_w > 0.0:
            stored_w = 60 * (self.energy_wh - self._min_wh)
            cell_w = min(battery_w / self._discharge_efficiency, self._max_discharge_w, stored_w)
            if cell_w > 0.0:
                self.energy_wh -= cell_w / 60
                return cell_w * self._discharge_efficiency
        elif battery_w < 0.0:
            room_w = 60 * (self._max_wh - self.energy_wh)
            cell_w = min(-battery_w * self._charge_efficiency, self._max_charge_w, room_w)
            if cell_w > 0.0:
                self.energy_wh += cell_w / 60
                return -cell_w / self._charge_efficiency
        return 0.0
