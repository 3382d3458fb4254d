"""A simulated battery under its own controller: what mrdp would do, were it in control."""

from math import nan

import numpy as np

from mrdp.clock import Clock
from mrdp.control import Command, Measurement
from mrdp.device.core import Core
from mrdp.live.planner.peak import Peak
from mrdp.live.planner.provisioning import ControllerInputs
from mrdp.live.planner.session import ControllerSession
from mrdp.live.storage.history import History
from mrdp.runtime.plant import is_obeyed
from mrdp.simulation.capabilities import InverterCapabilities
from mrdp.simulation.plant import Plant
from mrdp.site import Site


class SimulatedBattery:
    def __init__(self, site: Site, clock: Clock, history: History, energy_wh: float) -> None:
        self.plant = Plant(site)
        self.plant.energy_wh = energy_wh
        self.core = Core()
        self._session = ControllerSession(self.core, history)
        self._clock = clock
        self._capabilities = InverterCapabilities(site)
        self._command: Command | None = None
        self._planned = 0.0, 0.0  # The controller's band, from which `_command` may differ
        self._battery_w = 0.0

    def decide(
        self,
        inputs: ControllerInputs,
        minute: int,
        load_w: float = nan,
        pv_w: float = nan,
        peak: Peak | None = None,
    ) -> None:
        """Gets the command for `minute`. The powers are the means of the minute before it."""
        energy_wh = self.plant.energy_wh
        last_w = load_w - pv_w, self._battery_w
        measurement = Measurement(minute, energy_wh, load_w, pv_w)
        was_obeyed = not self._capabilities.changes_bands or is_obeyed(self._planned, *last_w)
        command = self._session.step(inputs, measurement, peak, was_obeyed=was_obeyed)
        self._planned = command.low_w, command.high_w
        self._command = self._capabilities.carried_out(command, minute, energy_wh, *last_w)

    def run(self, load_w: float, pv_w: float, prices: tuple[float, float]) -> tuple[float, float]:
        """Runs the minute that was decided. Returns the battery's power and the PV used."""
        self._battery_w, used_w = self.plant.step(self._command, load_w, pv_w, *prices)
        self._command = None
        return self._battery_w, used_w

    def prices_at(self, site: Site, minute: int) -> tuple[float, float]:
        """The import and export prices, or zeros if the inverter cannot curtail PV."""
        if not site.inverter.can_curtail:
            return 0.0, 0.0
        imports, exports = site.tariff.at(np.array([minute]), self._clock)
        return float(imports[0]), float(exports[0])
