"""Answers the loop's question each minute, and keeps the history, the savings and the plan."""

from math import nan
from typing import Any

import numpy as np

from mrdp.clock import Clock
from mrdp.control import Command, Measurement
from mrdp.errors import DeviceError, InputError
from mrdp.live.planner.preview import ROW_MIN, plan_ahead
from mrdp.live.planner.provisioning import ControllerInputs, Provisioner
from mrdp.live.planner.savings import SavingsTracker
from mrdp.live.planner.session import ControllerSession
from mrdp.live.planner.simulated_battery import SimulatedBattery
from mrdp.live.status import PlanRow
from mrdp.live.storage.history import History
from mrdp.provision.target import Target
from mrdp.runtime.loop import Planner, UndecidedError
from mrdp.runtime.minute_means import Minute
from mrdp.site import Site
from mrdp.spec import ENUMS

_IDLE = ENUMS["flag"]["FLAG_IDLE"]


class LivePlanner(Planner):
    """Without `control`, the savings are those of a simulated battery under the same controller."""

    def __init__(
        self,
        site: Site,
        clock: Clock,
        history: History,
        target: Target,
        controller: str,
        control: bool,
        record: dict[str, Any],
    ) -> None:
        self.supplies = Provisioner(site, clock, controller, history)
        self.accounts = SavingsTracker(site, clock, record)
        self.command: Command | None = None
        self.plan: tuple[PlanRow, ...] = ()
        self.prices: tuple[float, float] | None = None
        self._clock = clock
        self._history = history
        self._seat = ControllerSession(target, history)
        self._control = control
        self._shadow: SimulatedBattery | None = None
        self._shadow_wh: float | None = record.get("shadow_wh")
        self._minute = 0
        self._energy_wh: float | None = None
        self._planned: tuple[ControllerInputs | None, int] = None, 0

    def set_site(self, site: Site) -> None:
        if self._shadow and site.battery != self.supplies.site.battery:
            self._shadow_wh, self._shadow = self._shadow.plant.energy_wh, None
        self.supplies.site = self.accounts.site = site

    def decide(
        self, minute: int, energy_wh: float | None, last: Minute | None
    ) -> tuple[float, float, int]:
        last_w = (last.load_w, last.pv_w) if last else (nan, nan)
        self._history.advance(minute, *last_w)
        self._minute, self._energy_wh, self.command = minute, energy_wh, None
        try:
            edition = self.supplies.edition(minute)
            self._book(edition, last, last_w)
            measurement = Measurement(minute, nan if energy_wh is None else energy_wh, *last_w)
            command = self._seat.step(edition, measurement)
        except (DeviceError, InputError) as error:
            raise UndecidedError(f"The controller gives no band. {error}") from None
        if command.flags & _IDLE:
            raise UndecidedError("" if energy_wh is None else "The state of charge is in doubt.")
        if not self._has_prices():
            raise UndecidedError("No price is known for this hour, so there is nothing to plan on.")
        self.command = command
        return command.low_w, command.high_w, command.valid_min

    def look_ahead(self) -> None:
        """Slow, so it is called once the minute's command has gone."""
        minute, energy_wh = self._minute, self._energy_wh
        imports, exports = self.supplies.site.tariff.at(np.array([minute]), self._clock)
        self.prices = (float(imports[0]), float(exports[0])) if self.command else None
        if self.command is None or energy_wh is None:
            self.plan = tuple(
                row for row in self.plan if row.start_minute + row.length_min > minute
            )
            return
        state = self.supplies.edition(minute), minute // (ROW_MIN // 2)
        if state != self._planned:
            self._planned = state
            self.plan = plan_ahead(self.supplies, self._clock, self._history, minute, energy_wh)

    def record(self) -> dict[str, Any]:
        shadow_wh = self._shadow.plant.energy_wh if self._shadow else self._shadow_wh
        return self.accounts.record() | {"shadow_wh": shadow_wh}

    def _book(
        self, edition: ControllerInputs, last: Minute | None, last_w: tuple[float, float]
    ) -> None:
        site, shadow = self.supplies.site, self._shadow
        if last and self._has_prices():
            if self._control:
                self.accounts.add(last, last.battery_w)
            elif shadow:
                self.accounts.add(last, shadow.run(*last_w, shadow.prices_at(site, last.minute))[0])
        if not self._control and not shadow and self._energy_wh is not None:
            energy_wh = self._energy_wh if self._shadow_wh is None else self._shadow_wh
            energy_wh = min(energy_wh, 1000 * site.battery.capacity_kwh)
            shadow = self._shadow = SimulatedBattery(site, self._clock, self._history, energy_wh)
        if shadow:
            shadow.decide(edition, self._minute, *last_w)

    def _has_prices(self) -> bool:
        """With no periods of its own, a tariff would fall back on the paper's made-up ones."""
        tariff = self.supplies.site.tariff
        if tariff.has_own_periods or not (tariff.is_fed or tariff.dated):
            return True
        rows, minutes = tariff.dated, np.array([self._minute])
        return rows is not None and not np.isnan(rows.at(minutes, self._clock)[0][0])
