"""What the site's inverter makes of a band, by the same code that drives a real one."""

from mrdp.control import Command
from mrdp.provision.runtime_config import plant_config, profile_config
from mrdp.runtime.drivers.interface import BAND, Capabilities
from mrdp.runtime.drivers.modbus.commands import capabilities_of
from mrdp.runtime.limits import apply_direction_limits
from mrdp.runtime.plant import Plant
from mrdp.runtime.write_limiter import WriteLimiter, needs_write_limiter
from mrdp.site import Site


class InverterCapabilities:
    """Stands between a controller and the plant. `changes_bands` is false if it changes none."""

    def __init__(self, site: Site) -> None:
        profile = profile_config(site)
        control = profile["control"] if profile else None
        self._capabilities = able = (
            capabilities_of(control) if control else Capabilities(BAND, None)
        )
        self._limiter = None
        if needs_write_limiter(able):
            self._limiter = WriteLimiter(able, Plant(plant_config(site)), [])
        can_force = able.can_force_charge and able.can_force_discharge
        self.changes_bands = self._limiter is not None or not can_force

    def carried_out(
        self, command: Command, minute: int, energy_wh: float, net_w: float, battery_w: float
    ) -> Command:
        """The powers are the last minute's."""
        if not self.changes_bands:
            return command
        band = command.low_w, command.high_w
        if self._limiter:
            net_w = 0.0 if net_w != net_w else net_w  # A run with no history starts with NaN.
            band = self._limiter.step(60 * minute, band, energy_wh, net_w, battery_w)
        band = apply_direction_limits(self._capabilities, band)
        return Command(*band, command.flags, command.valid_min)
