"""The control loop and a real driver in a simulated home, with a band that the test chooses."""

from types import SimpleNamespace

from mrdp.live.drivers import DriverContext, open_site_driver
from mrdp.live.inbox import Inbox
from mrdp.provision.runtime_config import plant_config, poll_interval_s
from mrdp.runtime.drivers.interface import BatteryCommand
from mrdp.runtime.loop import Loop, NoPlanError, Planner, next_poll_in_s
from mrdp.runtime.plant import SELF_CONSUMPTION, Plant
from mrdp.runtime.state import StoredState
from support.live_home import LiveHome

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


class ScriptedHome(LiveHome, Planner):
    """It has no disk and no C core, so it is quick. With no `band` there is no plan."""

    def __init__(self, model, powers_w=(600, 0), battery=(), days=0.5, **keys):
        battery = {"initial_kwh": 5, **LOSSLESS, **dict(battery)}
        super().__init__(model, None, days=days, powers_w=powers_w, battery=battery, **keys)
        # Real readings flicker, and steady ones would be taken for frozen.
        self.period.load_w[::2] += 2
        self.band, self.state, self.loop = SELF_CONSUMPTION, StoredState({}), None

    @property
    def status(self):
        return SimpleNamespace(mode=self.loop.supervisor.mode, problems=self.loop.problems)

    def decide(self, minute, energy_wh, last):
        if self.band is None:
            raise NoPlanError("There is no plan.")
        return BatteryCommand(self.band, 60 * (minute + 2))

    def start(self, control=True):
        plant = Plant(plant_config(self.site))
        context = DriverContext(self.site, plant, self.state, control, self.timer, Inbox())
        with self.direct_links():
            self.driver = open_site_driver(context, self.bus)
        self.loop = Loop(plant, self.driver, self, self.state, control)
        self._poll_s = poll_interval_s(self.site, control)
        return self

    def poll(self):
        self.loop.poll(round(self.timer.utc_s()), round(self.timer.steady_s()))

    def run(self, duration_s):
        timer, end_s = self.timer, self.timer.steady_s() + duration_s
        while timer.steady_s() < end_s:
            if self.loop:
                self.poll()
            timer.sleep(next_poll_in_s(timer.utc_s(), self._poll_s))

    def control(self, band, duration_s=600):
        """Passes the commissioning test if need be, and follows a band. Returns the true flows."""
        if not self.loop:
            self.start().run_until(lambda: self.status.mode == "controlling", 600)
        self.band = band
        self.run(duration_s)
        assert (self.status.mode, self.problems) == ("controlling", "")
        return self.inverter.flows

    def kill(self):
        if self.loop:
            self.driver.close()
        self.loop = None
