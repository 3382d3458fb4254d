"""Runs the controller each minute, and updates the history, the savings and the plan preview."""

from math import nan
from typing import Any

import numpy as np

from mrdp.clock import Clock
from mrdp.control import Command, Measurement
from mrdp.errors import DeviceError, InputError
from mrdp.live.planner.peak import Peak, PeakMeter
from mrdp.live.planner.preview import ROW_MIN, plan_ahead
from mrdp.live.planner.provisioning import ControllerInputs, Provisioner
from mrdp.live.planner.savings import SavingsTracker
from mrdp.live.planner.session import ControllerSession
from mrdp.live.planner.simulated_battery import SimulatedBattery
from mrdp.live.status import PlanRow
from mrdp.live.storage.history import History
from mrdp.live.storage.log import Log
from mrdp.provision.target import Target
from mrdp.runtime.drivers.interface import BatteryCommand
from mrdp.runtime.loop import NoPlanError, Planner
from mrdp.runtime.minute_means import Minute
from mrdp.site import Site
from mrdp.spec import ENUMS

_FLAGS = ENUMS["flag"]
_OLD_FIRMWARE_NOTE = (
    "The board's firmware is too old to be told the month's peak, so it forgets that at each "
    "restart. Stop mrdp and run `flash` to update it."
)


class LivePlanner(Planner):
    """The control loop's planner on a computer.

    Without `control`, mrdp only watches the home. The savings are then those of a simulated battery
    that obeys the same controller. `record` is what an earlier run's `record()` gave.
    """

    def __init__(
        self,
        site: Site,
        clock: Clock,
        history: History,
        log: Log,
        target: Target,
        controller: str,
        control: bool,
        record: dict[str, Any],
    ) -> None:
        self.provisioner = Provisioner(site, clock, controller, history)
        self.savings = SavingsTracker(site, clock, record)
        self.command: Command | None = None
        self.plan: tuple[PlanRow, ...] = ()
        self.prices: tuple[float, float] | None = None
        self._clock = clock
        self._history = history
        self._session = ControllerSession(target, history)
        self._control = control
        self._simulated: SimulatedBattery | None = None
        self._simulated_wh: float | None = record.get("shadow_wh")
        self._simulated_peak: dict[str, Any] | None = record.get("shadow_peak")
        demand = site.tariff.demand if site.tariff.charges_peaks else None
        self._peak_meter = PeakMeter(demand.minutes, clock, log) if demand else None
        self._minute = 0
        self._energy_wh: float | None = None
        self._preview_key: tuple[ControllerInputs | None, int] = None, 0

    @property
    def notes(self) -> tuple[str, ...]:
        return self.provisioner.notes + (_OLD_FIRMWARE_NOTE,) * self._session.has_refused_peak

    def set_site(self, site: Site) -> None:
        if self._simulated and site.battery != self.provisioner.site.battery:
            self._simulated_wh, self._simulated = self._simulated.plant.energy_wh, None
        self.provisioner.site = self.savings.site = site

    def decide(self, minute: int, energy_wh: float | None, last: Minute | None) -> BatteryCommand:
        last_w = (last.load_w, last.pv_w) if last else (nan, nan)
        self._history.advance(minute, *last_w)
        self._minute, self._energy_wh, self.command = minute, energy_wh, None
        peak = None
        if self._peak_meter:
            self._peak_meter.advance(minute, last)
            peak = self._peak_meter.peak()
        try:
            inputs = self.provisioner.inputs_at(minute)
            self._track_savings(inputs, last, last_w)
            measurement = Measurement(minute, nan if energy_wh is None else energy_wh, *last_w)
            was_obeyed = last is None or last.was_obeyed
            command = self._session.step(inputs, measurement, peak, was_obeyed=was_obeyed)
        except (DeviceError, InputError) as error:
            raise NoPlanError(f"The controller gives no band. {error}") from None
        if command.flags & _FLAGS["FLAG_IDLE"]:
            raise NoPlanError("" if energy_wh is None else "The state of charge is in doubt.")
        if not self.has_prices(self._minute):
            raise NoPlanError("No price is known for this hour, so there is nothing to plan on.")
        self.command = command
        return BatteryCommand(
            (command.low_w, command.high_w),
            60 * (minute + command.valid_min),
            bool(command.flags & _FLAGS["FLAG_HOLD_EXPORTS"]),
            bool(command.flags & _FLAGS["FLAG_HOLD_PV"]),
        )

    def look_ahead(self) -> None:
        """Updates the prices and the plan preview. It is slow, so send the command first."""
        minute, energy_wh = self._minute, self._energy_wh
        imports, exports = self.provisioner.site.tariff.at(np.array([minute]), self._clock)
        self.prices = (float(imports[0]), float(exports[0])) if self.command else None
        if self.command is None or energy_wh is None:
            self.plan = tuple(
                row for row in self.plan if row.start_minute + row.length_min > minute
            )
            return
        state = self.provisioner.inputs_at(minute), minute // (ROW_MIN // 2)
        if state != self._preview_key:
            self._preview_key = state
            self.plan = plan_ahead(
                self.provisioner, self._clock, self._history, minute, energy_wh, self._session.peak
            )

    def record(self) -> dict[str, Any]:
        simulated_wh = self._simulated.plant.energy_wh if self._simulated else self._simulated_wh
        return self.savings.record() | {
            "shadow_wh": simulated_wh,
            "shadow_peak": self._simulated_peak,
        }

    def _track_savings(
        self, inputs: ControllerInputs, last: Minute | None, last_w: tuple[float, float]
    ) -> None:
        site, simulated = self.provisioner.site, self._simulated
        if last and self.has_prices(self._minute):
            if self._control:
                self.savings.add(last, last.battery_w)
            elif simulated:
                self.savings.add(
                    last, simulated.run(*last_w, simulated.prices_at(site, last.minute))[0]
                )
        if not self._control and not simulated and self._energy_wh is not None:
            energy_wh = self._energy_wh if self._simulated_wh is None else self._simulated_wh
            energy_wh = min(energy_wh, 1000 * site.battery.capacity_kwh)
            simulated = self._simulated = SimulatedBattery(
                site, self._clock, self._history, energy_wh
            )
        if simulated:
            # The simulated battery would have caused other imports, so it has a peak of its own.
            meter = self._peak_meter
            peak = meter.peak_from(self._simulated_peak) if meter else None
            simulated.decide(inputs, self._minute, *last_w, peak)
            if meter:
                self._simulated_peak = meter.record_of(Peak(*simulated.core.peak_w()))

    def has_prices(self, minute: int) -> bool:
        """Whether a minute has a price of the owner's, and not just the default tariff's."""
        tariff = self.provisioner.site.tariff
        if tariff.has_own_periods or not (tariff.is_fed or tariff.dated):
            return True
        rows, minutes = tariff.dated, np.array([minute])
        return rows is not None and not np.isnan(rows.at(minutes, self._clock)[0][0])
