"""The live service: the control loop with its driver, planner, state folder and integrations."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from math import inf
from pathlib import Path

from mrdp.clock import Clock
from mrdp.data import Series
from mrdp.device.core import Core
from mrdp.errors import InputError
from mrdp.live.drivers import DriverContext, open_site_driver
from mrdp.live.inbox import Inbox, Integration
from mrdp.live.inverter_lock import lock_inverter
from mrdp.live.planner.planner import LivePlanner
from mrdp.live.readiness import check_ready, start_notes
from mrdp.live.recovery import NOT_RESTORED
from mrdp.live.status import Status
from mrdp.live.status_builder import StatusBuilder
from mrdp.live.storage.folder import FolderState, StateFolder
from mrdp.live.storage.history import History, keep_export
from mrdp.live.storage.log import Log
from mrdp.live.storage.overrides import Overrides
from mrdp.live.timer import SystemTimer, Timer
from mrdp.provision.runtime_config import as_driven, plant_config, poll_interval_s
from mrdp.provision.target import Target
from mrdp.runtime.clock_validation import EARLIEST_S, ClockValidator
from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.loop import Loop, next_poll_in_s
from mrdp.runtime.minute_means import CurtailmentEstimator
from mrdp.runtime.plant import Plant
from mrdp.runtime.write_limiter import WRITES_A_DAY
from mrdp.site import Site

_SAVE_EVERY_MIN = 15
_A_MONTH_MIN = 44_640  # A clock that is not set may show the first minutes of 1970.
_FIRST_PRICES_S = 60  # How long a start waits for a price feed's first reply
_DISK_FAULT_S = 16 * 60  # A fault that lasts comes back within this.


class Service:
    """Runs in the caller's thread. Other threads may call only `stop` and `suspend`.

    `bus` stands in for the site's Modbus address, and `target` for the core in process.
    """

    def __init__(
        self,
        site: Site,
        folder: Path,
        *,
        control: bool = False,
        history: Series | None = None,
        timer: Timer | None = None,
        bus: Bus | None = None,
        inbox: Inbox | None = None,
        target: Target | None = None,
        controller: str = "stochastic",
        plans_ahead: bool = True,
        is_demo: bool = False,
        notes: Sequence[str] = (),
    ) -> None:
        check_ready(site, control, has_bus=bus is not None)
        site, profile_notes = as_driven(site)
        self.integrations: Sequence[Integration] = ()
        self._timer = timer or SystemTimer()
        self._inbox = inbox or Inbox()
        self._plans_ahead = plans_ahead
        self._savings_name = "savings" if control else "savings-watching"
        self._is_stopped = self._is_closed = False
        self._minute = int(self._timer.utc_s()) // 60
        self._poll_s = poll_interval_s(site, control)
        self._disk_fault_s = -inf
        self._first_poll_s: float | None = None
        self._suspend_process: Callable[[], None] | None = None
        clock = Clock.of_zone(site.timezone) if site.timezone else Clock()

        with ExitStack() as stack:
            self._folder = StateFolder(folder)
            stack.callback(self._folder.close)
            if control and bus is None:
                stack.callback(lock_inverter(site))
            state = FolderState(self._folder, site, control)
            self._overrides = Overrides(self._folder, site)
            site = self._overrides.applied_to(site)
            plant = Plant(plant_config(site))
            context = DriverContext(site, plant, state, control, self._timer, self._inbox)
            driver = open_site_driver(context, bus)
            stack.callback(driver.close)
            try:
                self._log = Log(folder / "log.csv", clock)
                if history is not None:
                    keep_export(folder / "export.npz", history)
                self._history = History(self._log, folder / "export.npz", clock, self._minute)
            except OSError as error:
                raise InputError(f"Cannot use {error.filename}: {error.strerror}.") from None
            savings = self._folder.read(self._savings_name) or {}
            self._planner = LivePlanner(
                site,
                clock,
                self._history,
                self._log,
                target or Core(),
                controller,
                control,
                savings,
            )
            # Building the tables now refuses a site that they cannot hold.
            self._planner.provisioner.inputs_at(max(self._minute, _A_MONTH_MIN))
            self._resources = stack.pop_all()

        earliest_s = EARLIEST_S
        if history is not None and not isinstance(self._timer, SystemTimer):
            earliest_s = min(earliest_s, 60 * history.start_minute)  # It may simulate any year.
        self._loop = Loop(
            plant,
            driver,
            self._planner,
            state,
            control,
            ClockValidator(60 * self._log.trusted_minute, earliest_s),
            CurtailmentEstimator(self._history.clear_day_w()),
        )
        profile = site.inverter.profile
        has_budget = profile and profile.control and profile.control.has_stored_writes
        base = Status(
            0,
            clock,
            "watching",
            driver.title,
            site.currency,
            notes=(*notes, *site.notes, *profile_notes, *start_notes(site, is_demo)),
            write_budget=WRITES_A_DAY if has_budget else None,
            is_demo=is_demo,
        )
        self._status_builder = StatusBuilder(base, self._loop, self._planner, self._overrides)
        self.status = self._status_builder.status(60 * self._minute, (), ())

    def run(self, until_s: float = inf) -> None:
        while not self._is_stopped and self._timer.utc_s() < until_s:
            self.poll()
            if self._suspend_process:
                self._suspend(self._suspend_process)
            if not self._is_stopped:
                self._timer.sleep(next_poll_in_s(self._timer.utc_s(), self._poll_s))

    def stop(self) -> None:
        """Ends `run` after the current poll. It is safe in a signal handler."""
        self._is_stopped = True
        self._timer.wake()

    def suspend(self, suspend_process: Callable[[], None]) -> None:
        """Has `run` restore the inverter and then call this. It is safe in a signal handler."""
        self._suspend_process = suspend_process
        self._timer.wake()

    def poll(self) -> None:
        loop, utc_s = self._loop, round(self._timer.utc_s())
        self._take_updates()
        loop.delays_first_plan = self._awaits_first_prices(utc_s // 60)
        band, mode = loop.command.band if loop.command else None, loop.supervisor.mode
        loop.poll(utc_s, round(self._timer.steady_s()))
        if finished := loop.finished:
            self._on_disk(lambda: self._log.add(finished, band, mode))
            if finished.minute % _SAVE_EVERY_MIN == 0:
                self._on_disk(self._save_records)
        if abs(utc_s // 60 - self._minute) > 60:
            self._on_disk(self._reload_history)
        self._minute = utc_s // 60
        if self._plans_ahead:
            self._planner.look_ahead()
        if self._timer.steady_s() - self._disk_fault_s >= _DISK_FAULT_S:
            self._inbox.set_problem("disk", None)
        notes = *self._folder.notes, *self._log.notes, *self._history.notes
        self._show(self._status_builder.status(utc_s, self._inbox.problems(), notes))

    def close(self) -> list[str]:
        """Restores the inverter, and saves. Returns what of that has failed, for the owner."""
        if self._is_closed:
            return []
        try:
            return self._restore_and_save()
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Ends without restoring or saving, as a kill would."""
        self._is_closed = self._is_stopped = True
        self._resources.close()

    def _restore_and_save(self) -> list[str]:
        failures = [] if self._loop.restore(self._timer.sleep) else [NOT_RESTORED]
        self._planner.savings.settle()
        log_fault, savings_fault = self._on_disk(self._log.flush), self._on_disk(self._save_records)
        if disk_fault := log_fault or savings_fault:
            failures.append(disk_fault)
        if self._log.unsaved_rows:
            failures.append(f"{self._log.unsaved_rows:,} rows of the log could not be saved.")
        if savings_fault:
            failures.append("The latest savings could not be saved.")
        self._show(self._status_builder.final_status(self.status.time_s))
        return failures

    def _suspend(self, suspend_process: Callable[[], None]) -> None:
        self._suspend_process = None
        self._restore_and_save()
        suspend_process()

    def _awaits_first_prices(self, minute: int) -> bool:
        """A feed's first reply takes a moment, and having no price until then is no fault."""
        now_s, tariff = self._timer.steady_s(), self._planner.provisioner.site.tariff
        if self._first_poll_s is None:
            self._first_poll_s = now_s
        is_early = now_s - self._first_poll_s < _FIRST_PRICES_S
        return is_early and tariff.is_fed and not self._planner.has_prices(minute)

    def _take_updates(self) -> None:
        if updates := self._inbox.take():
            site = old = self._planner.provisioner.site
            if "paused" in updates or "reserve_kwh" in updates:
                self._on_disk(lambda: self._overrides.take(updates))
                site = self._overrides.applied_to(site)
                self._loop.plant.site_floor_wh = 1000 * site.battery.floor_kwh
            if "tariff" in updates:
                site = site.model_copy(update={"tariff": updates["tariff"]})
            if "forecast" in updates:
                pv = site.pv.model_copy(update={"forecast": updates["forecast"]})
                site = site.model_copy(update={"pv": pv})
            if site is not old:
                self._planner.set_site(site)
        self._loop.supervisor.is_paused = self._overrides.is_paused

    def _reload_history(self) -> None:
        """After the clock has jumped, only the log knows what lies before the new time."""
        self._log.flush()
        self._history.load(round(self._timer.utc_s()) // 60)

    def _save_records(self) -> None:
        self._folder.write(self._savings_name, self._planner.record())
        self._loop.state.save()

    def _on_disk(self, write: Callable[[], None]) -> str | None:
        """A full or failing disk is no reason to stop. It is shown as a problem, and returned."""
        try:
            write()
        except OSError as error:
            self._disk_fault_s = self._timer.steady_s()
            problem = f"Cannot write to {self._folder.path}: {error.strerror}."
            self._inbox.set_problem("disk", problem)
            return problem
        return None

    def _show(self, status: Status) -> None:
        self.status = status
        for integration in self.integrations:
            try:
                integration.show(status)
            except Exception as error:  # Control must go on, whatever becomes of a display.
                name = type(integration).__name__
                self._inbox.set_problem(name, f"{name} has failed with {type(error).__name__}.")
