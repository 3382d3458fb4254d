"""What the site's inverter makes of a band, by the same code that drives a real one."""

from mrdp.control import Command
from mrdp.provision.runtime_config import plant_config, profile_config
from mrdp.runtime.drivers.modbus.commands import within_ability
from mrdp.runtime.plant import Plant
from mrdp.runtime.write_limiter import WriteLimiter
from mrdp.site import Site


class InverterCapabilities:
    """Stands between a controller and the plant."""

    def __init__(self, site: Site) -> None:
        profile = profile_config(site)
        self._control = profile and profile["control"]
        self._ration = None
        if self._control and self._control["is_rationed"]:
            self._ration = WriteLimiter(self._control, Plant(plant_config(site)), [])

    @property
    def changes_bands(self) -> bool:
        """Whether some band is not carried out as it is."""
        if not (control := self._control):
            return False
        forced = (-1.0, -1.0), (1.0, 1.0)
        return bool(self._ration) or any(within_ability(control, band) != band for band in forced)

    def carried_out(
        self, command: Command, minute: int, energy_wh: float, net_w: float, battery_w: float
    ) -> Command:
        """The powers are the last minute's."""
        if not self._control:
            return command
        band = command.low_w, command.high_w
        if self._ration:
            net_w = 0.0 if net_w != net_w else net_w  # A run with no history starts with NaN.
            band = self._ration.step(60 * minute, band, energy_wh, net_w, battery_w)
        return Command(*within_ability(self._control, band), command.flags, command.valid_min)
