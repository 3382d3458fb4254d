"""What the limiter allows, and what it makes of a band."""

import numpy as np

from mrdp.arrays import Bools, Floats
from mrdp.site import Site

# A device rounds its limits to whole watts, and then its commands.
ROUNDING_W = 1.5

_RECOVERY_HOURS = 4


class Limiter:
    """The AC powers allowed for a minute from each energy. Arrays have a row for each step."""

    def __init__(self, site: Site, energy_wh: Floats) -> None:
        battery, grid = site.battery, site.grid
        # A device knows the energy to the mWh, which decides whether it is in range.
        energy_mwh = np.round(1000 * energy_wh)[:, None]
        self.usable_kwh: Floats = (energy_mwh - round(1e6 * battery.min_kwh)) / 1e6
        room_kwh = (round(1e6 * battery.max_kwh) - energy_mwh) / 1e6

        recovery_kw = battery.capacity_kwh / _RECOVERY_HOURS
        rates_kw = -battery.max_charge_kw, battery.max_discharge_kw
        low_kw = np.clip(np.minimum(-60 * room_kwh, recovery_kw), *rates_kw)
        high_kw = np.clip(np.maximum(60 * self.usable_kwh, -recovery_kw), *rates_kw)
        # The battery never discharges into its reserve, but is not forced to refill it.
        above_floor_kwh = (energy_mwh - round(1e6 * battery.floor_kwh)) / 1e6
        high_kw = np.minimum(high_kw, np.maximum(0, 60 * above_floor_kwh))
        self.low_w, self.high_w = battery.ac_w(1000 * low_kw), battery.ac_w(1000 * high_kw)

        # Whatever its rounding, a device allows these powers, and rest if it is in range.
        low_w = np.minimum(self.low_w + ROUNDING_W, np.where(self.low_w <= 0, 0, np.inf))
        high_w = np.maximum(self.high_w - ROUNDING_W, np.where(self.high_w >= 0, 0, -np.inf))
        self.sure_low_w: Floats = np.minimum(low_w, self.high_w)
        self.sure_high_w: Floats = np.maximum(high_w, self.sure_low_w)

        follows = site.inverter.follows_load
        self._low_at_most_w = 0.0 if follows and not grid.allow_battery_export else np.inf
        self._high_at_least_w = 0.0 if follows and not grid.allow_grid_charging else -np.inf

    def clip(self, power_w: Floats) -> Floats:
        return np.clip(power_w, self.low_w, self.high_w)

    def may_allow(self, power_w: Floats) -> Bools:
        return is_near(power_w, self.clip(power_w))

    def surely_allows(self, power_w: Floats) -> Bools:
        return (self.sure_low_w <= power_w) & (power_w <= self.sure_high_w)

    def widen(self, low_w: Floats, high_w: Floats) -> tuple[Floats, Floats]:
        """Extends a band to zero where that is needed to obey one of the grid's switches."""
        return np.minimum(low_w, self._low_at_most_w), np.maximum(high_w, self._high_at_least_w)


def is_near(one_w: Floats, other_w: Floats) -> Bools:
    return np.abs(one_w - other_w) <= ROUNDING_W
