"""The control loop needs nothing that MicroPython lacks, and does the same there."""

import ast
import json
import shutil
from pathlib import Path

import pytest

import mrdp.runtime
from mrdp.data.synthetic import synthetic_house
from mrdp.demo import House, Refusal
from mrdp.provision.runtime_config import plant_config, profile_config
from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import RefusedError
from mrdp.site import Site
from support import replay
from support.inverters import CONTROLLED
from support.micropython import output_of
from support.registers import BATTERY

HOME = Path(mrdp.runtime.__file__).parent
BUILT_IN = {"array", "json", "math", "struct"}
START_S = 1_800_000_000


@pytest.mark.parametrize("path", sorted(HOME.rglob("*.py")), ids=lambda path: path.stem)
def test_it_imports_only_itself_and_what_is_built_in(path):
    tree = ast.parse(path.read_text())
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING:")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in [getattr(node, "module", None) or alias.name for alias in node.names]:
                assert name in BUILT_IN or name.startswith("mrdp.runtime.")


class Recorder:
    def __init__(self, inverter):
        self.inverter, self.traffic, self.is_cut = inverter, [], False

    def read(self, *request):
        return self._pass_on(self.inverter.read, request)

    def write(self, *request):
        self._pass_on(self.inverter.write, request)

    def _pass_on(self, call, request):
        self.traffic.append(entry := [request, 0])
        if self.is_cut:
            raise LinkError("no answer")
        try:
            entry[1] = call(*request)
        except Refusal as refusal:
            entry[1] = refusal.code
            raise RefusedError(refusal.code) from None
        return entry[1]


@pytest.mark.parametrize("model", CONTROLLED)
def test_micropython_makes_the_same_requests(model, micropython, tmp_path):
    site = Site().replace(battery=BATTERY, inverter={"model": model})
    inverter = CONTROLLED[model](House(site, synthetic_house("demo")))
    bus, times_s = Recorder(inverter), list(range(START_S, START_S + 3600, 5))

    def polls():
        for count, utc_s in enumerate(times_s):
            inverter.advance(inverter.now_s + 5)
            bus.is_cut, inverter.faults.stuck = 300 < count < 310, count > 500
            yield utc_s

    facts = plant_config(site), profile_config(site)
    expected = replay.states(*facts, bus, polls())
    assert {"checking", "controlling", "let go"} == {state[0] for state in expected[:-2]}

    shutil.copytree(HOME, tmp_path / "mrdp" / "runtime")
    shutil.copy(replay.__file__, tmp_path)
    (tmp_path / "tape.json").write_text(json.dumps([*facts, bus.traffic, times_s]))
    printed = output_of(micropython, "replay.py", "tape.json", cwd=tmp_path, heap="32M")
    theirs = json.loads(printed)
    assert theirs[-2:] == expected[-2:]
    assert [state[:2] for state in theirs[:-2]] == [state[:2] for state in expected[:-2]]
    loads_w = [[state[2] for state in states[:-2]] for states in (theirs, expected)]
    assert loads_w[0] == pytest.approx(loads_w[1], abs=0.01)
