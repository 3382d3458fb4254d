"""Runs the control loop on recorded traffic, on CPython or MicroPython, and prints its states."""

import json
import sys

from mrdp.runtime.drivers.interface import BatteryCommand, LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.drivers.modbus.driver import ModbusDriver
from mrdp.runtime.loop import Loop, Planner
from mrdp.runtime.plant import Plant
from mrdp.runtime.state import StoredState

BANDS = [(-4000, -2000), (0, 0), (-4000, 4000), (1500, 4000), (-4000, 0)]


class Script(Planner):
    def decide(self, minute, energy_wh, last):
        return BatteryCommand(BANDS[minute // 6 % len(BANDS)], 60 * (minute + 2))


class Tape(Bus):
    """Each request has to be the one that was recorded.

    Single precision may round a tie the other way, so a word that is written can be one off. It
    is then read back as it was written.
    """

    def __init__(self, traffic):
        self.traffic, self.off = iter(traffic), {}

    def read(self, *request):
        recorded, reply = next(self.traffic)
        assert list(request) == recorded, (request, recorded)
        if isinstance(reply, list):
            return [self.off.get(pair, pair[1]) for pair in enumerate(reply, request[2])]
        return self._answer(reply)

    def write(self, *request):
        recorded, reply = next(self.traffic)
        assert list(request[:3]) + [len(request[3])] == recorded[:3] + [len(recorded[3])]  # noqa: RUF005
        for place, word in enumerate(recorded[3]):
            assert abs(request[3][place] - word) <= (word > 100), (request, recorded)
            self.off[request[2] + place, word] = request[3][place]
        self._answer(reply)

    def _answer(self, reply):
        if isinstance(reply, int):
            raise RefusedError(reply) if reply else LinkError("no answer")


def states(plant, profile, bus, times_s):
    plant, state, seen = Plant(plant), StoredState({}), []
    loop = Loop(plant, ModbusDriver(profile, bus, plant, state), Script(), state, True)
    for utc_s in times_s:
        loop.poll(utc_s, utc_s % 86400)
        seen.append([loop.supervisor.mode, loop.problems, loop.finished and loop.finished.load_w])
    return seen + [loop.restore(lambda _: None), loop.supervisor.controller.test_result]  # noqa: RUF005


if __name__ == "__main__":
    with open(sys.argv[1]) as file:  # noqa: PTH123
        plant, profile, traffic, times_s = json.load(file)
    print(json.dumps(states(plant, profile, Tape(traffic), times_s)))
