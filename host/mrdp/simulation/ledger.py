"""What a run cost: the bill with and without the battery, and the wear."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats
from mrdp.site import Site

WATT_MINUTES_PER_KWH = 60_000


@dataclass(frozen=True)
class Ledger:
    """Totals in the tariff's currency. Energy left in the battery counts for nothing."""

    bill_no_battery: float
    bill: float
    wear_cost: float

    @property
    def net_saving(self) -> float:
        return self.bill_no_battery - self.bill - self.wear_cost


def bill_per_min(site: Site, net_w: Floats, import_price: Floats, export_price: Floats) -> Floats:
    """The cost of each minute's net demand. A surplus beyond the export limit earns nothing."""
    grid_w: Floats = np.maximum(net_w, -site.grid.max_export_w)
    price: Floats = np.where(grid_w > 0, import_price, export_price)
    return grid_w * price / WATT_MINUTES_PER_KWH


def settle(
    site: Site,
    load_w: Floats,
    pv_w: Floats,
    battery_w: Floats,
    import_price: Floats,
    export_price: Floats,
) -> Ledger:
    """Add up a run. `pv_w` is the PV before curtailment, and `battery_w` is on the AC side."""
    net_w = load_w - pv_w
    return Ledger(
        bill_no_battery=float(bill_per_min(site, net_w, import_price, export_price).sum()),
        bill=float(bill_per_min(site, net_w - battery_w, import_price, export_price).sum()),
        wear_cost=float(site.wear_cost_per_min(site.battery.cell_w(battery_w)).sum()),
    )
