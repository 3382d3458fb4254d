"""`mrdp live` in this process, on a simulated inverter behind a loopback socket."""

import signal
from pathlib import Path

import pandas as pd

from mrdp.clock import DAY_MIN, Clock
from mrdp.data.synthetic import synthetic_house
from mrdp.demo import House, Server, SimulatedTimer
from mrdp.demo.home import moved
from mrdp.site import load_site
from support.command_line import mrdp
from support.inverters import CONTROLLED

SITE = """timezone = "Europe/Berlin"
page.enabled = false
battery = { capacity_kwh = 10, initial_kwh = 2, max_charge_kw = 4, max_discharge_kw = 4 }
tariff.import = [{ from = "01:00", to = "06:00", price = 0.05 }, { price = 0.6 }]
"""
CLOCK = Clock.of_zone("Europe/Berlin")
START_MIN = CLOCK.utc(int(pd.Timestamp("2026-01-14 05:00").timestamp()) // 60)
LIVE = "live", "--site", "home.toml", "--state", "state"


def write_site(model, keys="", site=SITE):
    Path("home.toml").write_text(f'{site}[inverter]\nmodel = "{model}"\n{keys}\n')


class CommandHome:
    def __init__(self, stack, monkeypatch, model, keys=""):
        write_site(model)
        self.series = moved(synthetic_house("demo"), CLOCK, START_MIN, START_MIN + 2 * DAY_MIN)
        self.inverter = CONTROLLED[model](House(load_site(Path("home.toml")), self.series))
        self.server = stack.enter_context(Server(self.inverter))
        write_site(model, f'address = "tcp://127.0.0.1:{self.server.port}"\n{keys}')
        self._monkeypatch = monkeypatch

    def live(self, minutes, *options, last=None, status=0, command=LIVE):
        """The computer's clock is the inverter's, and SIGTERM ends the run."""
        inverter, end_s = self.inverter, self.inverter.now_s + 60 * minutes

        class Timer(SimulatedTimer):
            def __init__(self):
                super().__init__(inverter)

            def sleep(self, duration_s):
                super().sleep(duration_s)
                if self.utc_s() > end_s:
                    last and last()
                    signal.raise_signal(signal.SIGTERM)

        self._monkeypatch.setattr("mrdp.live.timer.SystemTimer", Timer)
        return mrdp(*command, *options, status=status)
