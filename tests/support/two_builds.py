"""The MicroPython module and the core in process, side by side in one closed loop."""

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.data import PriceRows
from mrdp.device.core import Core
from mrdp.device.micropython_controller import ModuleController
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from mrdp.site import Site
from support.agreement import SPRING, case_of, forecast_of, house


def busy_case(steps):
    """A home with market prices that turn negative, a PV forecast and a demand charge."""
    rng, series = np.random.default_rng(0), house("26", None)
    minutes = SPRING + np.arange(0, 10 * DAY_MIN, 15)
    buy = 0.2 + 0.15 * (np.sin(minutes / 229) + rng.normal(0, 0.3, len(minutes)))
    site = Site().replace(
        battery={"capacity_kwh": 20, "max_kwh": 20, "initial_kwh": 17},
        tariff={
            "prices": PriceRows(minutes, False, 15, buy, buy - 0.1),
            "demand": {"price_per_kw": 3, "minutes": 30},
        },
        inverter={"can_curtail": True},
        pv={"forecast": forecast_of(series, 0.3)},
    )
    return case_of(site, SPRING + 700, steps, series=series)


class Twins:
    """Both get the same measurements, a few of them lost, and must give the same commands."""

    def __init__(self, session, case, tables):
        self._targets = ModuleController(session), Core()
        self._installations = [Installation(target, case, tables) for target in self._targets]
        self._has_peaks = case.site.tariff.charges_peaks
        self._rng = np.random.default_rng(1)
        self.commands = []

    def step(self, measurement):
        lost = ("energy_wh", "load_w", "pv_w")[self._rng.integers(3)]
        measurement = measurement._replace(energy_wh=float(np.float32(measurement.energy_wh)))
        if self._rng.random() < 0.01:
            measurement = measurement._replace(**{lost: np.nan})
        if self.commands and self._rng.random() < 0.005:
            return self.commands[-1]  # A minute that neither is told of.
        for installation in self._installations:
            installation.publish(measurement.minute)
        was_obeyed = measurement.minute % 3 > 0
        ours, theirs = (each.step(measurement, was_obeyed=was_obeyed) for each in self._targets)
        assert ours == theirs, measurement
        if self._has_peaks and measurement.minute % 10 == 0:
            assert self._targets[0].peak_w() == self._targets[1].peak_w(), measurement
        self.commands.append(ours)
        return ours


def agreed_commands(session, case, tables):
    twins = Twins(session, case, tables)
    for _ in ClosedLoop(case, twins).steps():
        pass
    return twins.commands
