"""The driver in docs/design/drivers.md works as one new file, with no change to any other."""

import json
import re
import sys
from functools import partial

import httpx
import pytest

from mrdp.errors import InputError
from mrdp.live import drivers
from mrdp.runtime.drivers.interface import MODES
from support.command_line import CHECKOUT
from support.inverters import AutomatedInverter
from support.scripted_home import ScriptedHome

PAGE = (CHECKOUT / "docs/design/drivers.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]


class MyBattery(AutomatedInverter):
    def answer(self, request):
        if request.url.path == "/status":
            self.advance(self.now_s)
            values = dict(
                zip(("battery", "pv", "grid", "soc", "up"), self.readings.values(), strict=True)
            )
            return httpx.Response(200, json=values | {"hertz": 50 * values["up"]})
        command = json.loads(request.content)
        is_manual = command["mode"] == "manual"
        self.carry_out(
            json.dumps({"control": is_manual, "battery_w": command.get("watts"), "valid_s": 60})
        )
        return httpx.Response(204)


@pytest.fixture
def open_home(tmp_path, monkeypatch):
    def open_with(source=EXAMPLE, **keys):
        (tmp_path / "my_battery.py").write_text(source)
        monkeypatch.setattr("mrdp.site.inverter.DRIVERS", tmp_path)
        monkeypatch.setattr(drivers, "__path__", [*drivers.__path__, str(tmp_path)])
        inverter = {"model": "my-battery", "address": "http://127.0.0.1:9"}
        home = ScriptedHome("my-battery", build=MyBattery, inverter=inverter, **keys)
        transport = httpx.MockTransport(home.inverter.answer)
        monkeypatch.setattr(httpx, "Client", partial(httpx.Client, transport=transport))
        return home

    yield open_with
    sys.modules.pop("mrdp.live.drivers.my_battery", None)


def test_it_is_commissioned_limited_and_released(open_home):
    home = open_home(grid={"max_import_kw": 2})
    assert home.control((-3000, -3000)).grid_w == pytest.approx(2000, abs=5)
    home.inverter.faults.power_cut = True
    home.run(5)
    assert (home.status.mode, home.inverter.held) == ("let go", False)


def test_one_that_takes_only_modes_goes_through_the_write_limiter(open_home):
    home, powers_w = open_home(EXAMPLE.replace("SET_POINT", "MODES")), set()
    for power_w in range(-2000, -2100, -5):
        powers_w.add(home.control((power_w, power_w), 120).battery_w)
    assert home.driver.capabilities.control == MODES
    assert len({power_w for power_w in powers_w if power_w < 0}) == 1


def test_one_whose_commands_never_lapse_needs_consent(open_home):
    home = open_home(EXAMPLE.replace("timeout_s=60", "timeout_s=None"))
    with pytest.raises(InputError, match="allow_lasting_writes"):
        home.start()
    assert home.start(control=False).status.mode == "watching"
