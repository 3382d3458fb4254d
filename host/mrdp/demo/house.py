"""The plant and a series behind a simulated inverter, on a clock that counts seconds."""

from typing import NamedTuple

import numpy as np

from mrdp.control import Command
from mrdp.data import Series
from mrdp.pricing.billing import Ledger, settle
from mrdp.simulation.plant import Plant
from mrdp.site import Site

PV_EFFICIENCY = 0.97  # from the strings to the AC side

Band = tuple[float, float]


class Flows(NamedTuple):
    """The powers at one moment. The battery discharges and the grid imports when positive."""

    load_w: float
    pv_w: float  # after curtailment
    battery_w: float
    grid_w: float
    pv_dc_w: float
    battery_dc_w: float


class House:
    """Demand and PV hold for each minute of a series with no gaps. The band may change at any time.

    An inverter knows the export limit and its own. It does not know the prices, the reserve or the
    site's other grid rules, so those are left to whoever controls it.
    """

    def __init__(self, site: Site, series: Series) -> None:
        self.site = site
        self.series = series
        self.now_s = 60.0 * series.start_minute
        self.end_s = 60.0 * series.end_minute
        self.energy_wh = 1000 * site.battery.initial_kwh
        self.battery_w = np.zeros(len(series))  # each minute's mean
        self._plant = Plant(_as_the_inverter_knows(site))
        self._index = 0
        self._band: Band | None = None
        self._flows = Flows(0, 0, 0, 0, 0, 0)
        self._load_w, self._pv_w = (np.asarray(w, float).data for w in (series.load_w, series.pv_w))

    @property
    def soc_percent(self) -> float:
        return self.energy_wh / (10 * self.site.battery.capacity_kwh)

    @property
    def pv_w(self) -> float:
        """Before curtailment."""
        return self._pv_w[self._index]

    @property
    def net_w(self) -> float:
        return self._load_w[self._index] - self._pv_w[self._index]

    @property
    def minute_end_s(self) -> float:
        return 60.0 * (self.series.start_minute + self._index + 1)

    def ac_w(self, dc_w: float) -> float:
        """The AC power that goes with a power at the battery's terminals."""
        battery = self.site.battery
        return dc_w * battery.discharge_efficiency if dc_w > 0 else dc_w / battery.charge_efficiency

    def flows(self, band: Band) -> Flows:
        """What flows now, with the battery held to a band."""
        if band != self._band:
            # The plant knows only whole minutes, so it runs one, and `run` takes a share of that.
            plant, load_w = self._plant, self._load_w[self._index]
            plant.energy_wh = self.energy_wh
            battery_w, pv_w = plant.step(Command(*band), load_w, self.pv_w)
            dc_w = 60 * (self.energy_wh - plant.energy_wh)
            grid_w = load_w - pv_w - battery_w
            self._band = band
            self._flows = Flows(load_w, pv_w, battery_w, grid_w, pv_w / PV_EFFICIENCY, dc_w)
        return self._flows

    def run(self, band: Band, until_s: float) -> None:
        """Hold a band until a time within this minute, or at its end."""
        flows, share = self.flows(band), (until_s - self.now_s) / 60
        self.energy_wh -= flows.battery_dc_w * share / 60
        self.battery_w[self._index] += flows.battery_w * share
        self.now_s = until_s
        if self.minute_end_s <= until_s < self.end_s:
            self._index += 1
            self._band = None

    def ledger(self) -> Ledger:
        """The money over the whole minutes so far."""
        series = self.series
        part = slice(int(self.now_s // 60) - series.start_minute)
        minutes = series.minutes[part]
        powers_w = series.load_w[part], series.pv_w[part], self.battery_w[part]
        prices = self.site.tariff.at(minutes, series.clock)
        return settle(self.site, *powers_w, *prices, series.clock.wall(minutes))


def _as_the_inverter_knows(site: Site) -> Site:
    rules = {"max_import_kw": None, "allow_grid_charging": True, "allow_battery_export": True}
    parts = {
        "grid": site.grid.model_copy(update=rules),
        "battery": site.battery.model_copy(update={"reserve_kwh": 0.0}),
    }
    return site.model_copy(update=parts)
