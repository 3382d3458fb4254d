"""The simulated battery and inverter of a site. Its rules are in firmware/bindings/plant.c."""

from ctypes import Structure, byref, c_bool, c_double, c_int32
from math import inf

from mrdp.control import Command
from mrdp.device.core import library
from mrdp.pricing.battery_losses import LossCurve, Taper
from mrdp.site import Site
from mrdp.site.battery import MAX_CURVE_POINTS

_Corners = c_double * (2 * (MAX_CURVE_POINTS + 1) + 1)


def _doubles(names: str) -> list[tuple[str, type[c_double]]]:
    return [(name, c_double) for name in names.split()]


class _Minute(Structure):
    _fields_ = _doubles("load_w pv_w import_price export_price")


class _Flow(Structure):
    _fields_ = _doubles("battery_w pv_w")


class Plant(Structure):
    """Follows the net load within the commanded band, subject to grid and battery limits.

    A command lasts `valid_min` minutes, including the one it is given in. After that the band is
    zero. This mirrors the C struct `host_plant`; callers may read and set only `energy_wh`.
    """

    energy_wh: float
    _fields_ = (
        *_doubles("energy_wh low_w high_w left_min floor_wh max_wh max_charge_w max_discharge_w"),
        *_doubles("charge_efficiency discharge_efficiency standby_w taper_share taper_limit_wh"),
        ("corners_ac_w", _Corners),
        ("corners_cell_w", _Corners),
        ("corners", c_int32),
        ("can_curtail", c_bool),
        *_doubles("max_ac_w max_export_w battery_export_w charging_import_w held_import_w"),
    )

    def __init__(self, site: Site) -> None:
        battery, grid, inverter = site.battery, site.grid, site.inverter
        super().__init__(
            energy_wh=1000 * battery.initial_kwh,
            floor_wh=1000 * battery.floor_kwh,
            max_wh=1000 * battery.max_kwh,
            max_charge_w=1000 * battery.max_charge_kw,
            max_discharge_w=1000 * battery.max_discharge_kw,
            charge_efficiency=battery.charge_efficiency,
            discharge_efficiency=battery.discharge_efficiency,
            standby_w=battery.standby_w,
            can_curtail=inverter.can_curtail,
            max_ac_w=inverter.max_ac_w,
            max_export_w=grid.max_export_w,
            battery_export_w=grid.battery_export_w,
            charging_import_w=grid.charging_import_w,
            # Only an inverter that sees the load can discharge to hold the import limit.
            held_import_w=grid.max_import_w if inverter.follows_load else inf,
        )
        if taper := Taper.of(battery):
            self.taper_share, self.taper_limit_wh = taper.share, 1000 * taper.limit_kwh
        if battery.efficiency_curve:
            curve = LossCurve(battery)
            self.corners = len(curve.corners_w)
            self.corners_ac_w = _Corners(*curve.corners_ac_w)
            self.corners_cell_w = _Corners(*curve.corners_w)
        library().host_plant_step.restype = _Flow

    def step(
        self,
        command: Command | None,
        load_w: float,
        pv_w: float,
        import_price: float = 0.0,
        export_price: float = 0.0,
    ) -> tuple[float, float]:
        """Run a minute. Returns the battery's AC power less its standby draw, and the PV used.

        The prices matter only to an inverter that can curtail.
        """
        if command is not None:
            self.low_w, self.high_w, _, self.left_min = command
        minute = _Minute(load_w, pv_w, import_price, export_price)
        flow = library().host_plant_step(byref(self), minute)
        return flow.battery_w, flow.pv_w
