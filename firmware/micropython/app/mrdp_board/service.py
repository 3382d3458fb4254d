"""The home loop with its inverter, its controller, and the chores between two polls."""

from mrdp.runtime.loop import CONTROLLING, Loop
from mrdp.runtime.minute_means import CurtailmentEstimator, demand_and_pv_w
from mrdp.runtime.monitors import ClockGuard
from mrdp.runtime.plant import Plant
from mrdp_board import files
from mrdp_board.chip import Led, watchdog
from mrdp_board.clock import NtpClock, sleep_ms
from mrdp_board.modbus import ModbusBus
from mrdp_board.net import Wifi
from mrdp_board.planner import LivePlanner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PAUSED_PATH = "state/paused.json"
_CLOSE_PAUSES_MS = (1000, 2000, 3000)  # Some gateways show a write only after seconds.
_IDLE_MS = 20


class _BoardClockGuard(ClockGuard):
    """A board starts with no time, so the first that it learns is no jump."""

    def doubt(self, utc_s: int, now_s: int) -> str | None:
        return super().doubt(utc_s, now_s) if utc_s else "No time has come from the time server."


class Service:
    def __init__(self, settings: "dict[str, Any]", led: Led) -> None:
        secrets = files.read_json("site/secrets.json") or {}
        self._led = led
        self._brain = brain = LivePlanner()
        self._clock = NtpClock(*settings["time_server"])
        self._wifi = Wifi(settings["wifi_name"], secrets.get("wifi", ""), settings["wifi_country"])
        self._feeds = self._reporter = line = None
        if settings["feeds"]:
            from mrdp_board.feeds.service import Feeds

            self._feeds = Feeds(settings["feeds"], brain)
        if settings["broker"]:
            from mrdp_board.publisher import StatePublisher

            self._reporter = StatePublisher(settings["broker"], secrets.get("mqtt", ""))
        if settings["rs485"]:
            from mrdp_board.rs485 import Rs485Port

            line = Rs485Port(settings["rs485"])
        address, control = settings["address"], settings["control"]
        self._is_wired = line is not None
        self._bus = ModbusBus(address, settings["pause_ms"], line)
        self._memory = files.KeptMemory(settings["model"], address["text"], control)
        self._loop = Loop(
            Plant(settings["plant"]),
            (files.read_json("site/profile.json"), self._bus),
            brain,
            self._memory,
            control,
            _BoardClockGuard(60 * brain.controller.status()["history_end_minute"]),
            CurtailmentEstimator(brain.clear_w),
        )
        # With no switch to end it, an old pause would last for good.
        has_switch = settings["broker"] and settings["broker"]["allow_commands"]
        self._loop.is_paused = bool(has_switch) and files.read(_PAUSED_PATH) not in (None, b"false")
        self._poll_s: int = settings["poll_s"]
        self._due_s = 0
        self._is_online = False
        self._said: object = None

    def run(self) -> None:
        while True:
            self._keep_network()
            self._keep_feeds()
            self._clock.sleep_until(self._due_s)
            self._poll()
            self._led.flash(self._flashes())

    def close(self) -> bool:
        """Lets go and saves. False if the inverter's settings are not all back."""
        self._bus.close()  # A request may have been cut short.
        is_restored = self._loop.close()
        for pause_ms in _CLOSE_PAUSES_MS:
            if not is_restored:
                sleep_ms(pause_ms)
                is_restored = self._loop.close()
        self._bus.close()
        if self._reporter:
            self._reporter.mqtt.close()
        self._memory.save()
        self._brain.save()
        return is_restored

    def _poll(self) -> None:
        """On the multiples of the interval, so that each minute starts with one."""
        watchdog.check_in()
        loop, now_s = self._loop, self._clock.steady_s()
        utc_s = self._clock.utc_s(now_s)
        loop.tick(utc_s, now_s)
        second = utc_s % 60
        self._due_s = now_s + min(self._poll_s - second % self._poll_s, 60 - second)
        if self._brain.keep():
            self._memory.try_to_save()
        self._report(now_s)

    def _keep_feeds(self) -> None:
        """While a feed keeps us waiting, the inverter must not wait."""
        clock = self._clock
        utc_s = clock.utc_s(clock.steady_s())
        if not (self._feeds and utc_s):
            return
        for _ in self._feeds.update(utc_s, self._is_online and self._loop.knows_the_time):
            if clock.steady_s() < self._due_s:
                sleep_ms(_IDLE_MS)
            else:
                self._poll()

    def _keep_network(self) -> None:
        clock, reporter = self._clock, self._reporter
        is_heard = clock.is_server_reachable if self._is_wired else not self._loop.senses.is_silent
        is_heard = is_heard or bool(reporter and reporter.mqtt.is_connected)
        self._is_online = self._wifi.maintain(clock.steady_s(), is_heard)
        if self._is_online:
            clock.sync()
        if self._is_online and reporter:
            is_paused = reporter.poll(clock.steady_s())
            if is_paused is not None and is_paused != self._loop.is_paused:
                self._loop.is_paused = is_paused
                files.write_json(_PAUSED_PATH, is_paused)

    def _problems(self) -> list[str]:
        problems = [] if self._is_online else [f"It has not joined the Wi-Fi {self._wifi.name}."]
        problems += self._loop.problems + (self._feeds.problems() if self._feeds else [])
        if self._reporter and self._reporter.mqtt.problem:
            problems.append(self._reporter.mqtt.problem)
        return problems

    def _flashes(self) -> int:
        if not (self._is_online and self._loop.knows_the_time):
            return 4
        return 3 if self._problems() else 1 if self._loop.mode == CONTROLLING else 2

    def _report(self, now_s: int) -> None:
        news = self._loop.mode, self._problems()
        is_new, self._said = news != self._said, news
        if is_new:
            print("mrdp:", news[0] + ".", *news[1])
        if self._reporter and (is_new or self._reporter.is_due(now_s)):
            self._reporter.publish(now_s, self._state(news[1]))

    def _state(self, problems: list[str]) -> "dict[str, Any]":
        """With the keys and units of `mrdp live`."""
        loop, sample = self._loop, self._loop.senses.sample
        state: dict[str, Any] = {
            "mode": loop.mode,
            "soc_percent": round(sample.soc_percent, 1) if sample else None,
            "import_price": self._feeds.import_price() if self._feeds else None,
            "paused": loop.is_paused,
            "stored_writes": loop.hands.driver.budget.used() if loop.hands else 0,
            "problems": problems,
        }
        flows_w = sample and demand_and_pv_w(sample, loop.plant) + (sample.battery_w, sample.grid_w)
        for place, key in enumerate(("load_w", "pv_w", "battery_w", "grid_w")):
            state[key] = round(flows_w[place]) if flows_w else None
        state["low_w"], state["high_w"] = loop.band or (None, None)
        return state
