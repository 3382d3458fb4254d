"""EMHASS as a controller: it plans every half-hour, and the plan's first step becomes a band.

docs/evidence/emhass.md gives the reason for each choice here.
"""

from math import inf

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from mrdp.bench.emhass_inputs import SLOT_MIN, EmhassInputs
from mrdp.bench.emhass_process import Answer, Emhass, NoPlanError, Slots
from mrdp.clock import DAY_MIN, Clock
from mrdp.control import Command, Measurement
from mrdp.data import Series
from mrdp.site import Site
from mrdp.site.wear import NOMINAL_RATE_C

_SETTINGS = {"lp_solver_mip_rel_gap": 0.0, "battery_soc_final_reward_factor": 0.7}
_SLOTS = DAY_MIN // SLOT_MIN
_BIAS_PER_SLOT = 0.005  # of the mean import price
_ZERO_W = 2.0
_LEAST_STRESS = 0.1  # of the nominal wear
_RULE = -inf, inf


class EmhassController:
    """Knows only the history `before` the period and each step's measurement."""

    def __init__(self, emhass: Emhass, site: Site, before: Series) -> None:
        self.plans = 0
        self.failures = 0
        self._emhass = emhass
        self._site = site
        self._clock = before.clock
        self._inputs = EmhassInputs(site, before)
        self._peak = _PeakMeter(site, before.clock) if site.tariff.demand else None
        stress = best_settings(site)["battery_stress_cost"]
        self._has_stress_cost = stress > _LEAST_STRESS * site.wear.nominal_cost_per_kwh
        self._band_w = _RULE
        self._replan_minute = before.end_minute

    def step(self, measurement: Measurement) -> Command:
        self._inputs.remember(measurement)
        if self._peak:
            self._peak.measure(measurement)
        if measurement.minute >= self._replan_minute:
            self._replan(measurement)
        if self._site.inverter.follows_load:
            return Command(*self._band_w)
        net_w = np.nan_to_num(measurement.load_w - measurement.pv_w)
        power_w = float(np.clip(net_w, *self._band_w))
        return Command(power_w, power_w)

    def _replan(self, measurement: Measurement) -> None:
        start = self._inputs.slot_start(measurement.minute)
        self._replan_minute = start + SLOT_MIN
        slots = _with_deferral_bias(self._inputs.slots(measurement, _SLOTS))
        arguments = self._peak.arguments(measurement.minute) if self._peak else {}
        self.plans += 1
        try:
            plan = self._emhass.plan(slots, measurement.energy_wh / 1000, **arguments)
            self._band_w = band_of(plan, self._has_stress_cost)
        except NoPlanError:
            self.failures += 1
            self._band_w = _RULE


def best_settings(site: Site) -> dict[str, float]:
    """EMHASS's settings, with its wear model fitted to the site's at rates up to 1 C.

    That model has a price per kWh in each direction, and a quadratic "stress" term.
    """
    battery = site.battery
    rates_kw = np.array([battery.max_charge_kw, battery.max_discharge_kw])
    charge_kw, discharge_kw = np.minimum(rates_kw, NOMINAL_RATE_C * battery.capacity_kwh)
    cell_w = 1000 * np.linspace(-charge_kw, discharge_kw)
    ac_kw = battery.ac_w(cell_w) / 1000
    terms = {
        "weight_battery_charge": np.maximum(-ac_kw, 0),
        "weight_battery_discharge": np.maximum(ac_kw, 0),
        "battery_stress_cost": ac_kw**2 / rates_kw.max(),
    }
    at_rest = np.ones_like(ac_kw)
    prices, _ = nnls(
        np.column_stack([*terms.values(), at_rest]), 60 * site.wear_cost_per_min(cell_w)
    )
    return _SETTINGS | dict(zip(terms, prices[:-1].tolist(), strict=True))


def band_of(plan: Answer, has_stress_cost: bool) -> tuple[float, float]:
    """Turn a plan's first step into a band.

    The battery follows the load, except that one edge of the band preserves an import or export
    that the plan intends. If the battery and the grid share the load, the split is arbitrary and is
    ignored, unless a stress cost is the reason for it.
    """
    battery_w, grid_w = plan.battery_w[0], plan.grid_w[0]
    if grid_w > _ZERO_W and (has_stress_cost or battery_w <= _ZERO_W):
        return -inf, battery_w
    if grid_w < -_ZERO_W and (has_stress_cost or battery_w >= -_ZERO_W):
        return battery_w, inf
    return _RULE


def _with_deferral_bias(slots: Slots) -> Slots:
    """Make early imports and exports slightly less attractive than late ones.

    EMHASS treats its one forecast as certain. The bias makes it wait until more is known.
    """
    margin = _BIAS_PER_SLOT * np.abs(slots.buy).mean() * np.arange(len(slots.buy))[::-1]
    return slots._replace(buy=slots.buy + margin, sell=slots.sell - margin)


class _PeakMeter:
    """The month's highest mean import so far, as the demand charge counts it."""

    def __init__(self, site: Site, clock: Clock) -> None:
        assert site.tariff.demand
        self._battery = site.battery
        self._window_min = site.tariff.demand.minutes
        self._clock = clock
        self._last_wh: float | None = None
        self._window_w = 0.0
        self._peak_w = 0.0

    def measure(self, now: Measurement) -> None:
        if self._last_wh is not None:
            battery_w = self._battery.ac_w(np.array(60 * (self._last_wh - now.energy_wh)))
            self._window_w += max(0.0, now.load_w - now.pv_w - float(battery_w)) / self._window_min
        self._last_wh = now.energy_wh
        wall = self._wall(now.minute)
        if wall.minute % self._window_min == 0:
            is_new_month = (wall.day, wall.hour, wall.minute) == (1, 0, 0)
            self._peak_w = 0.0 if is_new_month else max(self._peak_w, self._window_w)
            self._window_w = 0.0

    def arguments(self, minute: int) -> dict[str, object]:
        """The demand charge for EMHASS, divided among the days that are left in the month.

        A higher peak is paid for once a month, so a one-day plan should bear only its share.
        """
        wall = self._wall(minute)
        part = 1 / (wall.days_in_month - wall.day + 1)
        return {
            "current_period_peak": part * self._peak_w,
            "capacity_charge_window": [part] * _SLOTS,
        }

    def _wall(self, minute: int) -> pd.Timestamp:
        return pd.Timestamp(self._clock.wall_at(minute), unit="m")
