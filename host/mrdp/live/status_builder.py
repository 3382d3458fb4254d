"""Gathers what the owner is shown."""

from dataclasses import replace
from typing import cast

from mrdp.clock import Clock
from mrdp.live.planner.planner import LivePlanner
from mrdp.live.status import Band, Flows, Mode, Status
from mrdp.live.storage.overrides import Overrides
from mrdp.runtime.loop import Loop
from mrdp.runtime.minute_means import demand_and_pv_w
from mrdp.runtime.state import WRITES_A_DAY
from mrdp.site import Site
from mrdp.spec import ENUMS

UNTRIED = "No profile has met a real inverter yet: compare the readings with your inverter's app."

_FLAGS = ENUMS["flag"]
_DISK_FAULT_S = 16 * 60  # A fault that lasts comes back within this.
_LEARNING = "Following the load until a day of history is at hand"
_BALANCED = (
    "The readings balance so far. A wrong sign may show only once that power flows, so the check "
    "goes on."
)
_REASONS = {
    "checking": "Checking the readings, and then one small charge",
    "paused": "Paused: the inverter is in its own mode",
    "let go": "Let go: the inverter is in its own mode",
}


class Reporter:
    def __init__(
        self,
        site: Site,
        clock: Clock,
        loop: Loop,
        brain: LivePlanner,
        notes: list[str],
        is_demo: bool,
    ) -> None:
        profile = site.inverter.profile
        self._loop = loop
        self._brain = brain
        self._advice = profile.advice if profile else ""
        self._flows: Flows | None = None
        self._disk_fault, self._disk_fault_s = "", 0
        self._time_s = 0
        self._owed = bool(loop.hands and loop.hands.driver.owes())
        self._notes = [*site.notes, *notes] + ([UNTRIED] if profile and not is_demo else [])
        if site.tariff.charges_peaks:
            self._notes.append("The savings leave out the demand charge. `simulate` counts it.")
        self._base = Status(
            0,
            clock,
            "watching",
            profile.title if profile else "Readings by MQTT",
            site.currency,
            write_budget=WRITES_A_DAY if loop.hands and loop.hands.has_stored else None,
            is_demo=is_demo,
        )

    def set_disk_fault(self, text: str) -> None:
        self._disk_fault, self._disk_fault_s = text, self._time_s

    def status(self, time_s: int, wishes: Overrides, others: tuple[str, ...]) -> Status:
        loop, brain, self._time_s = self._loop, self._brain, time_s
        if self._owed and loop.hands and not loop.hands.driver.owes():
            self._owed = False
            self._notes.append("The last run had ended abruptly. The inverter's settings are back.")
        problems = [*loop.problems, *others]
        if loop.senses.is_silent and loop.senses.doubt in problems and self._advice:
            problems[problems.index(loop.senses.doubt)] += f" {self._advice}"
        if self._disk_fault and abs(time_s - self._disk_fault_s) < _DISK_FAULT_S:
            problems.append(self._disk_fault)
        return replace(
            self._base,
            time_s=time_s,
            mode=cast(Mode, loop.mode),
            flows=self._newest_flows(),
            band=self._band(),
            reason=self._reason(),
            plan=brain.plan,
            prices=brain.prices,
            today=brain.savings.today,
            total=brain.savings.total,
            problems=tuple(problems),
            notes=(*self._notes, *brain.provisioner.notes, *self._findings()),
            is_paused=wishes.is_paused,
            reserve_kwh=wishes.reserve_kwh,
            max_reserve_kwh=wishes.max_reserve_kwh,
            stored_writes=loop.hands.driver.budget.used() if loop.hands else 0,
        )

    def farewell(self, last: Status) -> Status:
        """After the loop has closed."""
        hands, mode = self._loop.hands, last.mode if last.mode == "watching" else "let go"
        problems = (hands.stuck,) if hands and hands.stuck else ()
        accounts = self._brain.savings
        last = replace(last, today=accounts.today, total=accounts.total)
        return replace(last, mode=cast(Mode, mode), band=None, reason="Stopped", problems=problems)

    def _findings(self) -> list[str]:
        """What the commissioning check has found in this run."""
        checker, senses = self._loop.checker, self._loop.senses
        if checker.checked_text:
            return [checker.checked_text]
        is_unproven = senses.balance.windows and not checker.is_checked()
        return [_BALANCED] if is_unproven and not senses.doubt else []

    def _newest_flows(self) -> Flows | None:
        senses, plant = self._loop.senses, self._loop.plant
        if sample := senses.sample:
            powers_w = *demand_and_pv_w(sample, plant), sample.battery_w, sample.grid_w
            self._flows = Flows(*powers_w, sample.soc_percent, plant.energy_wh(sample))
        elif senses.doubt:
            self._flows = None
        return self._flows

    def _band(self) -> Band | None:
        loop, command = self._loop, self._brain.command
        if loop.band is None or command is None:
            return None
        if loop.test_w is not None:
            return Band(loop.test_w, loop.test_w, loop.band_until_s, is_test=True)
        band, sample = loop.band, loop.senses.sample
        if sample:
            band = loop.plant.lawful(band, sample.net_w, sample.pv_w, loop.plant.energy_wh(sample))
        holds = (
            bool(command.flags & _FLAGS[name]) for name in ("FLAG_HOLD_EXPORTS", "FLAG_HOLD_PV")
        )
        return Band(*band, loop.band_until_s, *holds)

    def _reason(self) -> str:
        command, plan = self._brain.command, self._brain.plan
        if self._loop.mode in _REASONS:
            return _REASONS[self._loop.mode]
        if command and command.flags & _FLAGS["FLAG_LEARNING"]:
            return _LEARNING
        return plan[0].reason if command and plan else ""
