"""Gathers what the owner is shown, from the control loop and the planner."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

from mrdp.live.planner.planner import LivePlanner
from mrdp.live.recovery import RESTORED
from mrdp.live.status import MAY_BE_FORCED, STOPPED, WAITING, Band, Flows, Mode, Status
from mrdp.live.storage.overrides import Overrides
from mrdp.runtime.limits import apply_grid_limits_at
from mrdp.runtime.loop import Loop
from mrdp.runtime.minute_means import demand_and_pv_w
from mrdp.spec import ENUMS

_LEARNING = "Following the load until a day of history is at hand"
_BALANCED = (
    "The readings balance so far. A wrong sign may show only once that power flows, so the check "
    "goes on."
)
_SPENT = (
    "The inverter's changes for these 24 hours are spent, so it is in its own mode until some are "
    "a day old."
)
_NO_GRID_STATE = (
    "The readings do not say whether the grid is present, so mrdp cannot let go in a power cut. If "
    'the inverter can supply the house then, see "Power cuts" in the docs on inverters.'
)
_REASONS = {
    "checking": "Checking the readings, and then one small charge",
    "paused": "Paused: the inverter is in its own mode",
    "let go": "Let go: the inverter is in its own mode",
}


class StatusBuilder:
    """`base` has the parts of a status that never change, and the notes from the start."""

    def __init__(self, base: Status, loop: Loop, planner: LivePlanner, overrides: Overrides):
        self._base = base
        self._loop = loop
        self._planner = planner
        self._overrides = overrides
        self._has_grid_state = True
        self._flows: Flows | None = None
        self._was_left_over = loop.supervisor.restorer.is_left_over

    def status(self, time_s: int, problems: Iterable[str], notes: Iterable[str]) -> Status:
        """`problems` and `notes` are those from outside the loop and the planner."""
        loop, planner, overrides = self._loop, self._planner, self._overrides
        return replace(
            self._base,
            time_s=time_s,
            mode=cast(Mode, loop.supervisor.mode),
            flows=self._newest_flows(),
            band=self._band(),
            reason=self._reason(),
            plan=planner.plan,
            prices=planner.prices,
            today=planner.savings.today,
            total=planner.savings.total,
            problems=(*loop.problems, *problems),
            notes=(
                *self._base.notes,
                *notes,
                *planner.notes,
                *self._findings(),
                *self._limitations(),
            ),
            is_paused=overrides.is_paused,
            reserve_kwh=overrides.reserve_kwh,
            max_reserve_kwh=overrides.max_reserve_kwh,
            may_be_forced=self._may_be_forced(),
            stored_writes=loop.state.budget.used(),
        )

    def final_status(self, time_s: int) -> Status:
        """After the inverter has been restored, or that has failed."""
        status = self.status(time_s, (), ())
        mode = status.mode if status.mode == "watching" else "let go"
        problem = self._loop.supervisor.restorer.problem
        problems = (problem,) if problem else ()
        return replace(status, mode=mode, band=None, reason=STOPPED, problems=problems)

    def _may_be_forced(self) -> bool:
        supervisor = self._loop.supervisor
        is_unknown = supervisor.restorer.may_be_forced(self._loop.polled_s or 0)
        return is_unknown and supervisor.mode not in ("checking", "controlling")

    def _limitations(self) -> list[str]:
        loop, notes = self._loop, []
        if loop.supervisor.mode == "controlling" and loop.supervisor.controller.are_changes_spent():
            notes.append(_SPENT)
        if loop.validator.sample:
            self._has_grid_state = loop.validator.has_grid is not None
        if loop.supervisor.mode != "watching" and not self._has_grid_state:
            notes.append(_NO_GRID_STATE)
        return notes

    def _findings(self) -> list[str]:
        """What restoring and commissioning have found in this run."""
        supervisor, validator = self._loop.supervisor, self._loop.validator
        notes = [RESTORED] if self._was_left_over and not supervisor.restorer.is_left_over else []
        if supervisor.controller.test_result:
            return [*notes, supervisor.controller.test_result]
        is_balanced = validator.balance.windows and not validator.fault
        is_unproven = is_balanced and not supervisor.controller.is_commissioned()
        return [*notes, _BALANCED] if is_unproven else notes

    def _newest_flows(self) -> Flows | None:
        """The last readings stay on show through a poll or two without any."""
        validator, plant = self._loop.validator, self._loop.plant
        if sample := validator.sample:
            powers_w = *demand_and_pv_w(sample, plant), sample.battery_w, sample.grid_w
            self._flows = Flows(*powers_w, sample.soc_percent, plant.energy_wh(sample))
        elif validator.fault:
            self._flows = None
        return self._flows

    def _band(self) -> Band | None:
        """The commissioning test's, or else the planner's within the grid's limits."""
        loop = self._loop
        command, sample, test = loop.command, loop.validator.sample, loop.supervisor.controller.test
        if command is None:
            return None
        if test and test.is_forcing:
            return Band(test.power_w, test.power_w)
        band = apply_grid_limits_at(loop.plant, command.band, sample) if sample else command.band
        return Band(*band)

    def _reason(self) -> str:
        mode, command, plan = self._loop.supervisor.mode, self._planner.command, self._planner.plan
        if self._may_be_forced() and mode != "watching":
            return MAY_BE_FORCED
        if self._loop.delays_first_plan and mode in ("watching", "checking"):
            return WAITING
        if mode in _REASONS:
            return _REASONS[mode]
        if command and command.flags & ENUMS["flag"]["FLAG_LEARNING"]:
            return _LEARNING
        return plan[0].reason if command and plan else ""
