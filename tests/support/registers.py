"""A bare bank of registers and a small home, for testing the control loop a part at a time."""

from mrdp.provision.runtime_config import plant_config, profile_config
from mrdp.runtime.drivers.interface import LinkError
from mrdp.runtime.drivers.modbus.bus import Bus, RefusedError
from mrdp.runtime.plant import Plant
from mrdp.site import Site

BATTERY = {"capacity_kwh": 10, "max_charge_kw": 4, "max_discharge_kw": 4}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}


def plant_of(battery=(), **sections):
    """10 kWh, used from 15% to 95%, at 4 kW each way."""
    site = Site().replace(battery=BATTERY | LOSSLESS | dict(battery), **sections)
    return Plant(plant_config(site))


def profile_of(model, **keys):
    return profile_config(Site().replace(inverter={"model": str(model), **keys}))


class Registers(Bus):
    """Keeps what is written, and does nothing with it. `writes` lists each request."""

    def __init__(self, words):
        self.words = dict(words)
        self.writes = []
        self.reads = 0
        self.drops_writes = self.loses_write_replies = False

    def read(self, unit, function, address, count):
        self.reads += 1
        try:
            return [self.words[at] for at in range(address, address + count)]
        except KeyError:
            raise RefusedError(2) from None

    def write(self, unit, function, address, words):
        self.writes.append((address, *words))
        if not self.drops_writes:
            self.words.update(enumerate(words, address))
        if self.loses_write_replies:
            raise LinkError("no answer")
