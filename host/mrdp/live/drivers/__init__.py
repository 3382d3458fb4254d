"""Opens the driver that a site names.

Each module in this folder is one value of `inverter.model`, and has a function `open_driver` that
takes a `DriverContext`. Any other model is a Modbus profile. See docs/design/drivers.md.
"""

from dataclasses import dataclass
from importlib import import_module

from mrdp.live.inbox import Inbox
from mrdp.live.readiness import check_consent
from mrdp.live.timer import Timer
from mrdp.live.transport.modbus import ModbusBus
from mrdp.provision.runtime_config import modbus_timing, profile_config
from mrdp.runtime.drivers.interface import Driver
from mrdp.runtime.drivers.modbus.bus import Bus
from mrdp.runtime.drivers.modbus.driver import modbus_driver
from mrdp.runtime.plant import Plant
from mrdp.runtime.state import StoredState
from mrdp.site import Site
from mrdp.site.address import parse_address


@dataclass(frozen=True)
class DriverContext:
    """What a driver may need. Without `may_control`, it is never asked to apply a command."""

    site: Site
    plant: Plant
    state: StoredState
    may_control: bool
    timer: Timer
    inbox: Inbox


def open_site_driver(context: DriverContext, bus: Bus | None = None) -> Driver:
    """`bus` stands in for a Modbus inverter's address."""
    site, inverter = context.site, context.site.inverter
    if (config := profile_config(site)) is None:
        module = import_module(f"{__name__}.{str(inverter.model).replace('-', '_')}")
        driver: Driver = module.open_driver(context)
        if context.may_control and driver.capabilities and driver.capabilities.is_lasting:
            check_consent(site, driver.title)
        return driver
    if bus is None:
        assert inverter.profile is not None
        address = parse_address(str(inverter.address))
        bus = ModbusBus(address, inverter.profile.port, modbus_timing(site), context.timer)
    driver = modbus_driver(config, bus, context.plant, context.state)
    if context.may_control and not driver.capabilities:
        from mrdp.live.drivers.mqtt import MqttDriver

        return MqttDriver(context, reader=driver)
    return driver
