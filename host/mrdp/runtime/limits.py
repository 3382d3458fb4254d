"""Fits a band to the rules of the grid, and to what the device can be told."""

from mrdp.runtime.drivers.interface import BAND, LIMITS, Capabilities
from mrdp.runtime.plant import Plant, Sample, clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from mrdp.runtime.plant import Band

_FIRST_PROBE_W = 200
_PROBE_PAUSE_S = 60


def apply_grid_limits(
    plant: Plant, band: "Band", net_w: float, pv_w: float, energy_wh: float
) -> "Band":
    """Widens the band as little as the grid's rules need at this net load.

    Following the load breaks none of them, so only an edge that forces or blocks the battery moves.
    """
    low_w, high_w = band
    # A forced discharge keeps within the export limit, and within what PV leaves of the AC rating.
    low_w = min(low_w, max(0, min(net_w + plant.battery_export_w, plant.max_ac_w - pv_w)))
    # A forced charge keeps within the import that is allowed for charging.
    high_w = max(high_w, min(0, net_w - plant.charging_import_w))
    # The battery covers demand beyond the import limit, but not out of the reserve.
    if energy_wh > plant.floor_wh:
        high_w = max(high_w, min(net_w - plant.import_w, plant.discharge_w))
    return low_w, high_w


def apply_grid_limits_at(plant: Plant, band: "Band", sample: Sample) -> "Band":
    return apply_grid_limits(plant, band, sample.net_w, sample.pv_w, plant.energy_wh(sample))


def apply_direction_limits(capabilities: Capabilities, band: "Band") -> "Band":
    """A battery that cannot be forced to charge, or to discharge, may rest instead."""
    low_w = band[0] if capabilities.can_force_discharge else min(band[0], 0)
    high_w = band[1] if capabilities.can_force_charge else max(band[1], 0)
    return low_w, high_w


def follows_load(capabilities: Capabilities) -> bool:
    """Whether the device can follow the load by itself within a band that spans zero."""
    return capabilities.control in (BAND, LIMITS)


def apply_device_limits(
    plant: Plant, capabilities: Capabilities, band: "Band", net_w: float
) -> "Band":
    """Clips the band to the battery's rates, and narrows it to one power if the device needs."""
    low_w = clamp(band[0], -plant.charge_w, plant.discharge_w)
    high_w = clamp(band[1], -plant.charge_w, plant.discharge_w)
    if capabilities.control == BAND or (capabilities.control == LIMITS and low_w <= 0 <= high_w):
        return low_w, high_w
    set_point_w = clamp(net_w, low_w, high_w)
    return set_point_w, set_point_w


class CurtailmentProbe:
    """Finds curtailed PV for a device that takes a set-point.

    While PV is curtailed, the meter does not show how much more there is. So ask for a little more
    charge than the surplus, and double that for as long as PV meets it.
    """

    def __init__(self) -> None:
        self._extra_w = 0.0
        self._next_s = 0

    def adjust(self, plant: Plant, band: "Band", sample: Sample, now_s: int) -> "Band":
        if plant.may_be_curtailing(sample) and now_s >= self._next_s:
            self._extra_w = clamp(2 * self._extra_w, _FIRST_PROBE_W, plant.charge_w)
            return band[0], clamp(sample.net_w - self._extra_w, band[0], band[1])
        if self._extra_w:
            self._extra_w, self._next_s = 0.0, now_s + _PROBE_PAUSE_S
        return band
