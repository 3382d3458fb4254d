"""Runs the control loop, and between its polls the network, the feeds and the reports."""

from mrdp.runtime.clock_validation import ClockValidator
from mrdp.runtime.loop import Loop, next_poll_in_s
from mrdp.runtime.minute_means import CurtailmentEstimator, demand_and_pv_w
from mrdp.runtime.supervisor import CONTROLLING, LET_GO
from mrdp_board import files
from mrdp_board.chip import Led, watchdog
from mrdp_board.clock import sleep_ms, sleep_s
from mrdp_board.console import log
from mrdp_board.planner import BoardPlanner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from mrdp_board.recovery import InverterLink

_PAUSED_PATH = "state/paused.json"
_IDLE_MS = 20
_START_S = 120  # For this long after a start, it is no problem that the time has not come yet.
_LONGEST_BLOCK_S = 30  # What a TLS handshake or a name look-up may take. Neither can be split.
# While an inverter with a short time-out is held, feeds are called only in a short window after
# each long wait. Releasing it for every call would use up its stored writes.
_CALL_WAIT_S, _CALL_WINDOW_S = 3 * 3600, 180


class _BoardClockValidator(ClockValidator):
    """A board starts without the time, so learning it must not count as a jump of the clock."""

    def check(self, utc_s: int, now_s: int) -> str | None:
        return super().check(utc_s, now_s) if utc_s else "No time has come from the time server."


class Service:
    def __init__(self, settings: "dict[str, Any]", link: "InverterLink", led: Led) -> None:
        self._link, self._clock, self._led = link, link.clock, led
        self._planner = planner = BoardPlanner()
        self._feeds = self._publisher = None
        if settings["feeds"]:
            from mrdp_board.feeds.service import Feeds

            self._feeds = Feeds(settings["feeds"], planner)
        if settings["broker"]:
            from mrdp_board.publisher import StatePublisher

            self._publisher = StatePublisher(settings["broker"], files.read_secret("mqtt"))
        self._loop = Loop(
            link.plant,
            link.driver,
            planner,
            link.state,
            settings["control"],
            _BoardClockValidator(60 * planner.controller.status()["history_end_minute"]),
            CurtailmentEstimator(planner.clear_w),
        )
        self._loop.delays_first_plan = True
        # Without the switch, nothing could end a stored pause, so it is ignored.
        has_switch = settings["broker"] and settings["broker"]["allow_commands"]
        if has_switch and files.load(_PAUSED_PATH, self._resume_pause) is False:
            self._pause(True)  # The damaged file may have held a pause.
        self._poll_s: int = settings["poll_s"]
        capabilities = settings["control"] and link.driver.capabilities
        timeout_s = capabilities and capabilities.timeout_s
        self._has_short_timeout = bool(timeout_s and timeout_s - self._poll_s < _LONGEST_BLOCK_S)
        self._due_s = self._released_s = 0
        self._is_online = False
        self._last_report: object = None
        self._is_report_printed = False

    def run(self) -> None:
        log("mrdp: starting. Waiting for the time.")
        while True:
            self._maintain_network()
            self._update_feeds()
            self._prepare_first_plan()
            self._clock.sleep_until(self._due_s)
            self._poll()
            self._led.flash(self._flashes())

    def close(self) -> bool:
        """Restores the inverter, and saves. False if the inverter's settings are not all back."""
        self._link.bus.close()  # A request may have been cut short.
        is_restored = self._loop.restore(sleep_s)
        self._link.bus.close()
        if self._publisher:
            self._publisher.mqtt.close()
        self._loop.state.try_to_save()
        self._planner.save()
        return is_restored

    def _poll(self, reports: bool = True) -> None:
        watchdog.check_in()
        loop, now_s = self._loop, self._clock.steady_s()
        utc_s = self._clock.utc_s(now_s)
        loop.poll(utc_s, now_s)
        self._due_s = now_s + int(next_poll_in_s(utc_s, self._poll_s))
        if self._planner.save_if_due():
            loop.state.try_to_save()
        if reports and not self._is_starting():
            self._report(now_s)

    def _poll_if_late(self) -> None:
        """Call between two jobs that can block, so that their delays do not add up."""
        if self._clock.steady_s() > self._due_s:
            self._poll()

    def _utc_s(self) -> int:
        return self._clock.utc_s(self._clock.steady_s())

    def _is_starting(self) -> bool:
        return self._clock.steady_s() < _START_S and not self._utc_s()

    def _must_not_block(self) -> bool:
        """Whether a job that blocks could let a command of ours time out."""
        supervisor = self._loop.supervisor
        is_held = self._loop.state.record.get("holds") or supervisor.controller.test
        return self._has_short_timeout and bool(is_held) and supervisor.mode != LET_GO

    def _awaits_first_prices(self) -> bool:
        loop, feeds = self._loop, self._feeds
        can_call = loop.delays_first_plan and loop.knows_the_time and self._is_online
        return bool(can_call and feeds and feeds.awaited_feed(self._utc_s()))

    def _prepare_first_plan(self) -> None:
        """Once the time and the first prices have come, seeds the history and allows planning."""
        loop = self._loop
        if loop.delays_first_plan and loop.knows_the_time and not self._awaits_first_prices():
            self._planner.seed(self._utc_s() // 60 - 1)
            loop.delays_first_plan, self._due_s = False, 0

    def _update_feeds(self) -> None:
        """Goes on polling the inverter during a call, until the next minute's plan is due."""
        clock, loop, driver, feeds = self._clock, self._loop, self._link.driver, self._feeds
        now_s = clock.steady_s()
        utc_s = clock.utc_s(now_s)
        if not (feeds and utc_s):
            return
        may_call = self._is_online and loop.knows_the_time
        if must_release := self._must_not_block():
            waited_s = (now_s - self._released_s) % (_CALL_WAIT_S + _CALL_WINDOW_S)
            may_call = may_call and waited_s >= _CALL_WAIT_S
        else:
            self._released_s = now_s
        feed = feeds.due_feed(utc_s) if may_call else None
        if feed and self._has_short_timeout:
            # While the driver has a problem, the supervisor keeps the inverter released.
            driver.problem = "It has let go to call a feed, which can outlast the time-out."
            if must_release:
                self._poll()
        end_s = now_s + 60 - (0 if loop.delays_first_plan else utc_s % 60)
        for _ in feeds.update(utc_s, feed):
            if self._due_s <= clock.steady_s() < end_s:
                # The mode during a call is not reported if it is only a result of that call.
                self._poll(reports=not (driver.problem or loop.delays_first_plan))
            else:
                sleep_ms(_IDLE_MS)
        driver.problem = None

    def _maintain_network(self) -> None:
        clock, publisher, loop = self._clock, self._publisher, self._loop
        is_wired = self._link.is_wired
        has_traffic = clock.is_server_reachable if is_wired else not loop.validator.is_unreachable
        has_traffic = has_traffic or bool(publisher and publisher.mqtt.is_connected)
        self._is_online = self._link.wifi.maintain(clock.steady_s(), has_traffic)
        if self._is_online and not self._must_not_block():
            clock.sync()
            self._poll_if_late()
        if self._is_online and publisher and not self._is_starting():
            is_paused = publisher.poll(clock.steady_s(), not self._must_not_block())
            if is_paused is not None and is_paused != loop.supervisor.is_paused:
                self._pause(is_paused)
            self._poll_if_late()

    def _pause(self, is_paused: bool) -> None:
        self._loop.supervisor.is_paused = is_paused
        files.try_to_write(_PAUSED_PATH, b"true" if is_paused else b"false")

    def _resume_pause(self, content: bytes) -> None:
        """Raises ValueError for anything but the two words."""
        self._loop.supervisor.is_paused = bool((b"false", b"true").index(content))

    def _problems(self) -> list[str]:
        name = self._link.wifi.name
        problems = [] if self._is_online else [f"It has not joined the Wi-Fi {name}."]
        problems += self._loop.problems + (self._feeds.problems() if self._feeds else [])
        if self._publisher and self._publisher.mqtt.problem:
            problems.append(self._publisher.mqtt.problem)
        return problems + files.problems

    def _flashes(self) -> int:
        if not (self._is_online and self._loop.knows_the_time):
            return 4
        return 3 if self._problems() else 1 if self._loop.supervisor.mode == CONTROLLING else 2

    def _report(self, now_s: int) -> None:
        """Prints each change. A line that the console had no room for is tried at each poll."""
        notes = ["Waiting for the first prices."] if self._awaits_first_prices() else []
        report = self._loop.supervisor.mode, self._problems(), notes
        is_new, self._last_report = report != self._last_report, report
        if is_new or not self._is_report_printed:
            self._is_report_printed = log(" ".join([f"mrdp: {report[0]}."] + notes + report[1]))
        if self._publisher and (is_new or self._publisher.is_due(now_s)):
            self._publisher.publish(now_s, self._state(report[1]))

    def _state(self, problems: list[str]) -> "dict[str, Any]":
        """The MQTT state, with the keys and units of `mrdp live`."""
        loop, sample = self._loop, self._loop.validator.sample
        state: dict[str, Any] = {
            "mode": loop.supervisor.mode,
            "soc_percent": round(sample.soc_percent, 1) if sample else None,
            "import_price": self._feeds.import_price() if self._feeds else None,
            "paused": loop.supervisor.is_paused,
            "stored_writes": loop.state.budget.used(),
            "problems": problems,
        }
        flows_w = sample and demand_and_pv_w(sample, loop.plant) + (sample.battery_w, sample.grid_w)
        for place, key in enumerate(("load_w", "pv_w", "battery_w", "grid_w")):
            state[key] = round(flows_w[place]) if flows_w else None
        state["low_w"], state["high_w"] = loop.command.band if loop.command else (None, None)
        return state
