"""The whole service on a real broker, in a simulated home whose inverter has no profile."""

from math import inf

from mrdp.clock import DAY_MIN
from mrdp.data.synthetic import synthetic_house
from mrdp.demo import House
from mrdp.demo.home import SITE, moved
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.start import start_integrations
from mrdp.live.service import Service
from mrdp.runtime.drivers.interface import ReadingError
from mrdp.site import Site
from support.feed_services import at
from support.integrations import CLOCK, until

POLL_S = 10
OWN_MODE = (-inf, inf)

_START = at("2027-01-14T05:00+01:00") // 60  # The last cheap hour, in which it charges


def readings_of(driver, now_s):
    try:
        sample = driver.read(now_s)
    except ReadingError:
        return None
    return {name: getattr(sample, name) for name in ("soc_percent", "battery_w", "pv_w", "grid_w")}


class MqttHome:
    """It is also the service's timer. The battery keeps to `band`, which a test sets."""

    def __init__(self, folder, broker, control=True, **mqtt):
        site = Site().replace(**SITE)
        series = moved(synthetic_house("demo"), CLOCK, _START - 8 * DAY_MIN, _START + DAY_MIN)
        self.house = House(site, series.between(_START, _START + DAY_MIN))
        self.band, self.inbox = OWN_MODE, Inbox()
        mqtt = {"broker": broker.url, **mqtt}
        site = site.replace(inverter={"model": "mqtt"}, page={"enabled": False}, mqtt=mqtt)
        history = series.between(0, _START)
        self.service = Service(
            site, folder, control=control, history=history, timer=self, inbox=self.inbox
        )
        self.service.integrations = start_integrations(site, folder, self.inbox)

    def utc_s(self):
        return self.house.now_s

    steady_s = utc_s

    def wake(self):
        """It never sleeps."""

    def sleep(self, duration_s):
        """Time passes only in `poll`."""

    def readings(self):
        """Those that have reached the driver."""
        return readings_of(self.service._loop._driver, self.steady_s())

    def poll(self, send=None):
        """`send` gets the readings on their way, if any are to come."""
        self.house.run(self.band, self.house.now_s + POLL_S)
        flows = self.house.flows(self.band)._asdict()
        readings = {name: round(flows[name]) for name in ("battery_w", "pv_w", "grid_w")}
        readings["soc_percent"] = round(self.house.soc_percent, 3)
        if send:  # Again and again, as the service may not have subscribed yet.
            until(lambda: self.readings() == readings or send(readings))
        self.service.poll()
        return self.service.status

    def poll_until(self, mode, send=None):
        for _ in range(30):
            status = self.poll(send)
            told = self.service._loop.supervisor.controller.band
            self.band = told if status.mode == "checking" else OWN_MODE
            if status.mode == mode:
                return status
        raise AssertionError(f"Not {mode}: {self.service.status.problems}")

    def close(self):
        self.service.close()
        integrations, self.service.integrations = self.service.integrations, ()
        for integration in integrations:
            integration.close()
