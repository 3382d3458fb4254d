"""Grid power and the energy bill for many minutes at once, by the rules of `Plant.step`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import WATT_MINUTES_PER_KWH
from mrdp.site import Site

_CHUNK_MIN = 4096


def chunks_of(length_min: int) -> list[slice]:
    """Split a run into slices whose working arrays fit in the CPU's cache."""
    return [slice(start, start + _CHUNK_MIN) for start in range(0, length_min, _CHUNK_MIN)]


@dataclass(frozen=True)
class PowerFlows:
    """A home's minutes without a battery. `net_w` is demand less PV, and import is positive.

    PV that would take the grid's power below `least_grid_w` is curtailed.
    """

    net_w: Floats
    least_grid_w: Floats
    import_price: Floats
    export_price: Floats

    @classmethod
    def of(
        cls, site: Site, load_w: Floats, pv_w: Floats, import_price: Floats, export_price: Floats
    ) -> Self:
        least_w = np.maximum(load_w - site.inverter.max_ac_w, -site.grid.max_export_w)
        if site.inverter.can_curtail:
            least_w = np.where(export_price < 0, np.maximum(least_w, 0), least_w)
            pv_w = np.where((import_price < 0) & (export_price <= 0), 0, pv_w)
        return cls(load_w - pv_w, least_w, import_price, export_price)

    def __len__(self) -> int:
        return len(self.net_w)

    def part(self, part: slice) -> Self:
        columns = self.net_w, self.least_grid_w, self.import_price, self.export_price
        return type(self)(*(column[part] for column in columns))

    def grid_w(self, battery_w: Floats | float) -> Floats:
        return np.maximum(self.net_w - battery_w, self.least_grid_w)

    def bill(self, battery_w: Floats | float) -> Floats:
        """The cost of each minute's energy."""
        grid_w = self.grid_w(battery_w)
        price: Floats = np.where(grid_w > 0, self.import_price, self.export_price)
        return grid_w * price / WATT_MINUTES_PER_KWH
