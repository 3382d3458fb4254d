"""The service: the home loop with its inverter, its disk, its controller and its integrations."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from math import inf
from pathlib import Path

from mrdp.clock import Clock
from mrdp.data import Series
from mrdp.device.core import Core
from mrdp.errors import InputError
from mrdp.live.inbox import Inbox, Integration, Reported
from mrdp.live.planner.planner import LivePlanner
from mrdp.live.readiness import check_ready, default_notes, open_bus
from mrdp.live.status import Status
from mrdp.live.status_builder import Reporter
from mrdp.live.storage.folder import Folder, KeptMemory
from mrdp.live.storage.history import History, keep_export
from mrdp.live.storage.log import Log
from mrdp.live.storage.overrides import Overrides
from mrdp.live.timer import SystemTimer, Timer
from mrdp.provision.runtime_config import as_driven, plant_config, poll_interval_s, profile_config
from mrdp.provision.target import Target
from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.loop import Loop
from mrdp.runtime.minute_means import CurtailmentEstimator
from mrdp.runtime.monitors import EARLIEST_S, ClockGuard
from mrdp.runtime.plant import Plant, Sample
from mrdp.site import Site

_SAVINGS_EVERY_MIN = 15
_CLOSE_PAUSES_S = (1, 2, 3, 4)  # Some gateways show a write only after seconds.
_A_MONTH_MIN = 44_640  # A clock that is not set may show the first minutes of 1970.


class Service:
    """Everything happens in the caller's thread. Only `stop` may be called from elsewhere.

    `bus` stands in for the site's address, and `target` for the core in process.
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
        integrations: Sequence[Integration] = (),
        target: Target | None = None,
        controller: str = "stochastic",
        plans_ahead: bool = True,
        is_demo: bool = False,
    ) -> None:
        check_ready(site, control, has_bus=bus is not None)
        site, notes = as_driven(site)
        notes += [] if is_demo else default_notes(site)
        self.integrations = integrations
        self._timer = timer or SystemTimer()
        self._inbox = inbox or Inbox()
        self._plans_ahead = plans_ahead
        self._savings_name = "savings" if control else "savings-watching"
        self._reported: Reported | None = None
        self._is_stopped = self._is_closed = False
        self._minute = int(self._timer.utc_s()) // 60
        clock = Clock.of_zone(site.timezone) if site.timezone else Clock()
        profile = profile_config(site)
        self._poll_s = poll_interval_s(site, control)

        with ExitStack() as stack:
            self._folder = Folder(folder)
            stack.callback(self._folder.close)
            self._memory = KeptMemory(
                self._folder, site.inverter.model or "", site.inverter.address, control
            )
            self._wishes = Overrides(self._folder, site)
            site = self._wishes.applied_to(site)
            try:
                self._log = Log(folder / "log.csv", clock)
                if history is not None:
                    keep_export(folder / "export.npz", history)
                self._history = History(self._log, folder / "export.npz", clock, self._minute)
            except OSError as error:
                raise InputError(f"Cannot use {error.filename}: {error.strerror}.") from None
            record = self._folder.read(self._savings_name)
            self._brain = LivePlanner(
                site, clock, self._history, target or Core(), controller, control, record
            )
            self._brain.provisioner.inputs_at(
                max(self._minute, _A_MONTH_MIN)
            )  # refuses a bad site now
            self._bus = bus or open_bus(site)
            stack.pop_all()
        self._plant = Plant(plant_config(site))
        # A simulated home may live in any year.
        is_real = isinstance(self._timer, SystemTimer)
        earliest_s = EARLIEST_S if is_real else min(EARLIEST_S, _start_of(history))
        self._loop = Loop(
            self._plant,
            (profile, self._bus) if profile and self._bus else None,
            self._brain,
            self._memory,
            control,
            ClockGuard(60 * self._log.last_minute, earliest_s),
            CurtailmentEstimator(self._history.clear_day_w()),
        )
        self._reporter = Reporter(site, clock, self._loop, self._brain, notes, is_demo)
        self.status: Status = self._reporter.status(60 * self._minute, self._wishes, ())

    def run(self, until_s: float | None = None) -> None:
        """Polls on the multiples of the interval, so that each minute starts with one."""
        timer = self._timer
        while not self._is_stopped and timer.utc_s() < (inf if until_s is None else until_s):
            self.tick()
            if not self._is_stopped:
                second = timer.utc_s() % 60
                timer.sleep(min(self._poll_s - second % self._poll_s, 60 - second))

    def stop(self) -> None:
        """Ends `run` after the poll in hand. Safe in a signal handler."""
        self._is_stopped = True

    def tick(self) -> None:
        loop, utc_s = self._loop, round(self._timer.utc_s())
        self._take_news()
        if abs(utc_s // 60 - self._minute) > 60:
            self._on_disk(self._reload_history)
        self._minute = utc_s // 60
        band, mode = loop.band, loop.mode
        given = self._reported and Sample(*self._reported)
        loop.tick(utc_s, round(self._timer.steady_s()), given)
        if finished := loop.finished:
            self._on_disk(lambda: self._log.add(finished, band, mode))
            if finished.minute % _SAVINGS_EVERY_MIN == 0:
                self._on_disk(self._keep_records)
        if self._plans_ahead:
            self._brain.look_ahead()
        self.status = self._reporter.status(utc_s, self._wishes, self._inbox.problems())
        self._show()

    def close(self) -> bool:
        """Lets go and writes what is pending. False if the inverter's settings are not all back."""
        if self._is_closed:
            return True
        try:
            is_restored = self._loop.close()
            for pause_s in _CLOSE_PAUSES_S:
                if not is_restored:
                    self._timer.sleep(pause_s)
                    is_restored = self._loop.close()
            self._brain.savings.settle()
            self._on_disk(self._log.flush)
            self._on_disk(self._keep_records)
            self.status = self._reporter.farewell(self.status)
            self._show()
        finally:
            self.abandon()
        return is_restored

    def abandon(self) -> None:
        """Ends as a kill would."""
        self._is_closed = self._is_stopped = True
        if self._bus:
            self._bus.close()
        self._folder.close()

    def _take_news(self) -> None:
        if news := self._inbox.take():
            self._reported = news.get("readings", self._reported)
            site = old = self._brain.provisioner.site
            if "paused" in news or "reserve_kwh" in news:
                self._on_disk(lambda: self._wishes.take(news))
                site = self._wishes.applied_to(site)
                self._plant.floor_wh = 1000 * site.battery.floor_kwh
            if "tariff" in news:
                site = site.model_copy(update={"tariff": news["tariff"]})
            if "forecast" in news:
                pv = site.pv.model_copy(update={"forecast": news["forecast"]})
                site = site.model_copy(update={"pv": pv})
            if site is not old:
                self._brain.set_site(site)
        self._loop.is_paused = self._wishes.is_paused

    def _reload_history(self) -> None:
        """After a jump of the clock, the log knows best what lies before the new time."""
        self._log.flush()
        self._history.load(round(self._timer.utc_s()) // 60)

    def _keep_records(self) -> None:
        self._folder.write(self._savings_name, self._brain.record())
        self._memory.save()

    def _on_disk(self, write: Callable[[], None]) -> None:
        """A full or failing disk is a problem to show, and no reason to stop."""
        try:
            write()
        except OSError as error:
            self._reporter.set_disk_fault(f"Cannot write to {self._folder.path}: {error.strerror}.")

    def _show(self) -> None:
        for integration in self.integrations:
            try:
                integration.show(self.status)
            except Exception as error:  # The battery comes before any display.
                name = type(integration).__name__
                self._inbox.set_problem(name, f"{name} has failed with {type(error).__name__}.")


def _start_of(history: Series | None) -> int:
    return EARLIEST_S if history is None else 60 * history.start_minute
