"""A simulated SunSpec inverter behind a loopback Modbus server, for `live --demo` and the tests.

It follows the published register lists, and shares nothing with the profiles that it tests. It has
not been compared with a real inverter. The other makes are in tests/support/inverters.
"""

from mrdp.demo.home import open_demo
from mrdp.demo.house import Flows, House
from mrdp.demo.inverter import Inverter, Refusal
from mrdp.demo.server import Server
from mrdp.demo.sunspec import Fronius, SunSpec
from mrdp.demo.timer import SimulatedTimer

__all__ = [
    "Flows",
    "Fronius",
    "House",
    "Inverter",
    "Refusal",
    "Server",
    "SimulatedTimer",
    "SunSpec",
    "open_demo",
]
