"""The money saved so far, beside what the self-consumption rule would have saved."""

from dataclasses import astuple
from math import inf
from typing import Any

import numpy as np

from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Command
from mrdp.live.status import Savings
from mrdp.pricing.billing import settle
from mrdp.runtime.minute_means import Minute
from mrdp.simulation.plant import Plant
from mrdp.site import Site

_RULE = Command(-inf, inf)
_SETTLE_MIN = 5


class SavingsTracker:
    """`record` is what an earlier run's `record()` gave. A demand charge is left out.

    Each currency that the site has had keeps a total of its own.
    """

    def __init__(self, site: Site, clock: Clock, record: dict[str, Any]) -> None:
        self.site = site
        self.today = Savings(*record.get("today", ()))
        self.total = Savings(*record.get("total", ()))
        self._others = dict(record.get("other_currencies", {}))
        before = record.get("currency") or site.currency
        self._currency = site.currency or before
        if before and self._currency != before:
            self._others[before] = astuple(self.total)
            self.today, self.total = Savings(), Savings(*self._others.pop(self._currency, ()))
        self._clock = clock
        self._day = record.get("day", 0)
        self._rule_wh: float | None = record.get("rule_wh")
        self._rows: list[tuple[int, float, float, float]] = []

    def add(self, minute: Minute, battery_w: float) -> None:
        if self._rule_wh is None:
            self._rule_wh = 10 * minute.soc_percent * self.site.battery.capacity_kwh
        day = int(self._clock.wall(np.array([minute.minute]))[0]) // DAY_MIN
        if day != self._day:
            self.settle()
            self._day, self.today = day, Savings()
        self._rows.append((minute.minute, minute.load_w, minute.pv_w, battery_w))
        if len(self._rows) >= _SETTLE_MIN:
            self.settle()

    def settle(self) -> None:
        if not self._rows or self._rule_wh is None:
            return
        site = self.site
        if site.tariff.demand:
            site = site.model_copy(
                update={"tariff": site.tariff.model_copy(update={"demand": None})}
            )
        minutes, load_w, pv_w, battery_w = np.array(self._rows).T
        prices = site.tariff.at(minutes.astype(np.int64), self._clock)
        plant = Plant(site)
        plant.energy_wh = self._rule_wh
        rule_w = np.array(
            [plant.step(_RULE, *row)[0] for row in np.array([load_w, pv_w, *prices]).T.tolist()]
        )
        saved, rule_saved = (
            settle(site, load_w, pv_w, power_w, *prices).net_saving
            for power_w in (battery_w, rule_w)
        )
        self.today, self.total = (
            Savings(old.saved + saved, old.rule_saved + rule_saved, old.minutes + len(minutes))
            for old in (self.today, self.total)
        )
        self._rows, self._rule_wh = [], plant.energy_wh

    def record(self) -> dict[str, Any]:
        sums = {"today": astuple(self.today), "total": astuple(self.total)}
        currencies = {"currency": self._currency, "other_currencies": self._others}
        return sums | currencies | {"day": self._day, "rule_wh": self._rule_wh}
