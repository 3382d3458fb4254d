"""What a run cost: the bill with and without the battery, and the wear."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import WATT_MINUTES_PER_KWH as WATT_MINUTES_PER_KWH
from mrdp.pricing.battery_losses import LossCurve
from mrdp.pricing.demand_charge import Months, monthly_peaks_kw
from mrdp.pricing.power_flows import PowerFlows, chunks_of
from mrdp.site import Site


class Peak(NamedTuple):
    """A month's highest mean import.

    `month` is like "2024-03", and the run covers `share` of it.
    """

    month: str
    share: float
    no_battery_kw: float
    kw: float


@dataclass(frozen=True)
class Ledger:
    """Totals in the tariff's currency. Energy left in the battery counts for nothing.

    The bills include their demand charges. Without such a charge there are no `peaks`.
    """

    bill_no_battery: float
    bill: float
    wear_cost: float
    demand_charge_no_battery: float = 0.0
    demand_charge: float = 0.0
    peaks: tuple[Peak, ...] = ()

    @property
    def net_saving(self) -> float:
        return self.bill_no_battery - self.bill - self.wear_cost


class MinuteCosts:
    """A run's bill and wear in each minute, from which any part of it can be totalled.

    `pv_w` is before curtailment. `battery_w` is on the AC side, less the standby draw.
    `wall_minutes` is needed only with a demand charge.
    """

    def __init__(
        self,
        site: Site,
        load_w: Floats,
        pv_w: Floats,
        battery_w: Floats,
        import_price: Floats,
        export_price: Floats,
        wall_minutes: Ints | None = None,
    ) -> None:
        demand, standby_w = site.tariff.demand, site.battery.standby_w
        curve = LossCurve(site.battery)
        self._bills, self._wear = np.empty((2, len(load_w))), np.empty(len(load_w))
        grids_w = np.empty((2, len(load_w) if demand else 0))
        for at in chunks_of(len(load_w)):
            rest = pv_w[at], import_price[at], export_price[at]
            converted_w = battery_w[at] + standby_w
            without = PowerFlows.of(site, load_w[at], *rest)
            flows = PowerFlows.of(site, load_w[at] + standby_w, *rest)
            self._bills[:, at] = without.bill(0), flows.bill(converted_w)
            self._wear[at] = site.wear_cost_per_min(curve.cell_w(converted_w))
            if demand:
                grids_w[:, at] = without.grid_w(0), flows.grid_w(converted_w)
        self._peaks: list[tuple[range, Peak]] = []
        if demand and len(load_w):
            if wall_minutes is None:
                raise TypeError("a demand charge needs wall_minutes")
            months = Months(wall_minutes)
            peaks_kw = [monthly_peaks_kw(demand, wall_minutes, months, w) for w in grids_w]
            columns = months.names, months.shares.tolist(), *(kw.tolist() for kw in peaks_kw)
            self._peaks = list(zip(months.minutes, map(Peak, *columns), strict=True))
            self._price_per_kw = demand.price_per_kw

    def ledger(self, part: slice = slice(None)) -> Ledger:
        """The totals of some minutes.

        A month's demand charge is spread evenly over its minutes, so the parts add up to the run.
        """
        start, stop, _ = part.indices(len(self._wear))
        peaks, charges = [], np.zeros(2)
        for minutes, peak in self._peaks:
            if shared_min := len(range(max(start, minutes.start), min(stop, minutes.stop))):
                peaks.append(peak)
                price_per_kw = self._price_per_kw * peak.share * shared_min / len(minutes)
                charges += price_per_kw * np.array([peak.no_battery_kw, peak.kw])
        no_battery, bill = (self._bills[:, part].sum(axis=1) + charges).tolist()
        charge_no_battery, charge = charges.tolist()
        wear_cost = float(self._wear[part].sum())
        return Ledger(no_battery, bill, wear_cost, charge_no_battery, charge, tuple(peaks))


def settle(
    site: Site,
    load_w: Floats,
    pv_w: Floats,
    battery_w: Floats,
    import_price: Floats,
    export_price: Floats,
    wall_minutes: Ints | None = None,
) -> Ledger:
    """The ledger of a whole run."""
    return MinuteCosts(
        site, load_w, pv_w, battery_w, import_price, export_price, wall_minutes
    ).ledger()
