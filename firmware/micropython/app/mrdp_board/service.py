"""The control loop with its driver and planner, and the work that is done between two polls."""

from mrdp.runtime.clock_validation import ClockValidator
from mrdp.runtime.drivers.modbus.driver import modbus_driver
from mrdp.runtime.loop import Loop, next_poll_in_s
from mrdp.runtime.minute_means import CurtailmentEstimator, demand_and_pv_w
from mrdp.runtime.plant import Plant
from mrdp.runtime.supervisor import CONTROLLING
from mrdp_board import files
from mrdp_board.chip import Led, watchdog
from mrdp_board.clock import NtpClock, sleep_ms
from mrdp_board.modbus import ModbusBus
from mrdp_board.net import Wifi
from mrdp_board.planner import BoardPlanner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PAUSED_PATH = "state/paused.json"
_IDLE_MS = 20


class _BoardClockValidator(ClockValidator):
    """A board starts with no time, so the first that it learns is no jump."""

    def check(self, utc_s: int, now_s: int) -> str | None:
        return super().check(utc_s, now_s) if utc_s else "No time has come from the time server."


class Service:
    def __init__(self, settings: "dict[str, Any]", led: Led) -> None:
        secrets = files.read_json("site/secrets.json") or {}
        self._led = led
        self._planner = planner = BoardPlanner()
        self._clock = NtpClock(*settings["time_server"])
        self._wifi = Wifi(settings["wifi_name"], secrets.get("wifi", ""), settings["wifi_country"])
        self._feeds = self._publisher = None
        if settings["feeds"]:
            from mrdp_board.feeds.service import Feeds

            self._feeds = Feeds(settings["feeds"], planner)
        if settings["broker"]:
            from mrdp_board.publisher import StatePublisher

            self._publisher = StatePublisher(settings["broker"], secrets.get("mqtt", ""))
        address, control = settings["address"], settings["control"]
        self._is_wired = bool(settings["rs485"])
        self._bus = ModbusBus(settings)
        state = files.FileState(settings["model"], address["text"], control)
        plant = Plant(settings["plant"])
        self._loop = Loop(
            plant,
            modbus_driver(files.read_json("site/profile.json"), self._bus, plant, state),
            planner,
            state,
            control,
            _BoardClockValidator(60 * planner.controller.status()["history_end_minute"]),
            CurtailmentEstimator(planner.clear_w),
        )
        # With no switch to end it, an old pause would last for good.
        has_switch = settings["broker"] and settings["broker"]["allow_commands"]
        self._loop.supervisor.is_paused = bool(has_switch) and files.read(_PAUSED_PATH) not in (
            None,
            b"false",
        )
        self._poll_s: int = settings["poll_s"]
        self._due_s = 0
        self._is_online = False
        self._last_report: object = None

    def run(self) -> None:
        while True:
            self._maintain_network()
            self._update_feeds()
            self._clock.sleep_until(self._due_s)
            self._poll()
            self._led.flash(self._flashes())

    def close(self) -> bool:
        """Restores the inverter, and saves. False if the inverter's settings are not all back."""
        self._bus.close()  # A request may have been cut short.
        is_restored = self._loop.restore(lambda pause_s: sleep_ms(1000 * pause_s))
        self._bus.close()
        if self._publisher:
            self._publisher.mqtt.close()
        self._loop.state.save()
        self._planner.save()
        return is_restored

    def _poll(self) -> None:
        watchdog.check_in()
        loop, now_s = self._loop, self._clock.steady_s()
        utc_s = self._clock.utc_s(now_s)
        loop.poll(utc_s, now_s)
        self._due_s = now_s + int(next_poll_in_s(utc_s, self._poll_s))
        if self._planner.save_if_due():
            self._loop.state.try_to_save()
        self._report(now_s)

    def _update_feeds(self) -> None:
        """Goes on polling the inverter while it waits for a feed's reply."""
        clock = self._clock
        utc_s = clock.utc_s(clock.steady_s())
        if not (self._feeds and utc_s):
            return
        for _ in self._feeds.update(utc_s, self._is_online and self._loop.knows_the_time):
            if clock.steady_s() < self._due_s:
                sleep_ms(_IDLE_MS)
            else:
                self._poll()

    def _maintain_network(self) -> None:
        clock, publisher = self._clock, self._publisher
        has_traffic = (
            clock.is_server_reachable if self._is_wired else not self._loop.validator.is_unreachable
        )
        has_traffic = has_traffic or bool(publisher and publisher.mqtt.is_connected)
        self._is_online = self._wifi.maintain(clock.steady_s(), has_traffic)
        if self._is_online:
            clock.sync()
        if self._is_online and publisher:
            is_paused = publisher.poll(clock.steady_s())
            if is_paused is not None and is_paused != self._loop.supervisor.is_paused:
                self._loop.supervisor.is_paused = is_paused
                files.write_json(_PAUSED_PATH, is_paused)

    def _problems(self) -> list[str]:
        problems = [] if self._is_online else [f"It has not joined the Wi-Fi {self._wifi.name}."]
        problems += self._loop.problems + (self._feeds.problems() if self._feeds else [])
        if self._publisher and self._publisher.mqtt.problem:
            problems.append(self._publisher.mqtt.problem)
        return problems

    def _flashes(self) -> int:
        if not (self._is_online and self._loop.knows_the_time):
            return 4
        return 3 if self._problems() else 1 if self._loop.supervisor.mode == CONTROLLING else 2

    def _report(self, now_s: int) -> None:
        report = self._loop.supervisor.mode, self._problems()
        is_new, self._last_report = report != self._last_report, report
        if is_new:
            print("mrdp:", report[0] + ".", *report[1])
        if self._publisher and (is_new or self._publisher.is_due(now_s)):
            self._publisher.publish(now_s, self._state(report[1]))

    def _state(self, problems: list[str]) -> "dict[str, Any]":
        """With the keys and units of `mrdp live`."""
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
