"""A real `mrdp live --control`, on the computer's own clock, is killed and then stopped."""

import signal
import subprocess
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from support.command_line import MRDP
from support.integrations import until
from support.live_home import LiveHome, settings

# It is paid to charge for the next hour or two, so it does so at any time of any day.
SITE = """timezone = "UTC"
page.enabled = false
battery = {{ capacity_kwh = 10, max_charge_kw = 2, max_discharge_kw = 4 }}
wear = {{ replacement_cost_per_kwh = 400, cycle_life = 6000 }}
tariff.import = [{{ from = "{0:%H}:00", to = "{1:%H}:00", price = -1 }}, {{ price = 0.9 }}]
tariff.export = [{{ from = "{0:%H}:00", to = "{1:%H}:00", price = -1 }}, {{ price = 0.5 }}]
inverter = {{ model = "fronius-gen24", address = "{2}", poll_s = 1 }}
"""


@contextmanager
def charging(home, folder):
    command = [*MRDP, "live", "--control", "--site", folder / "home.toml", "--state", folder]
    with subprocess.Popen(command) as process:
        try:
            until(lambda: process.poll() or home.inverter.flows.battery_w < -500, 240)
            yield process
        finally:
            process.kill()


def test_sigkill_lapses_and_sigterm_restores(tmp_path):
    now = datetime.now(UTC)
    keys = {"start": f"{now - timedelta(minutes=30):%F %H:%M}", "timezone": "UTC"}
    with LiveHome("fronius-gen24", tmp_path, framing="tcp", powers_w=(300, 0), **keys) as home:
        owners = settings(home.inverter)
        home.history.pv_w[:] = 0
        home.start().run(180)  # The check takes two minutes, so it is passed in simulated ones.
        home.stop()
        site = SITE.format(now, now + timedelta(hours=2), home.site.inverter.address)
        (tmp_path / "home.toml").write_text(site)

        with charging(home, tmp_path) as process:
            process.send_signal(signal.SIGKILL)
            assert process.wait() == -signal.SIGKILL
        assert home.inverter.held
        home.run(120)
        assert not home.inverter.held
        assert settings(home.inverter) != owners

        with charging(home, tmp_path) as process:
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        assert settings(home.inverter) == owners
