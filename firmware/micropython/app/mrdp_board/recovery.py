"""Restores the inverter after a crash. It is the first thing that a start does.

It loads only what it takes to reach the inverter, so that a fault in the planner, the feeds or
their files cannot leave the battery forced.
"""

from mrdp.runtime.drivers.modbus.driver import modbus_driver
from mrdp.runtime.plant import Plant
from mrdp.runtime.restore import Restorer
from mrdp_board import files
from mrdp_board.clock import NtpClock, sleep_ms, sleep_s
from mrdp_board.console import log
from mrdp_board.modbus import ModbusBus
from mrdp_board.net import Wifi

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NOT_RESTORED = "The inverter may still be following mrdp's last command. Its settings are saved."

_JOIN_WAIT_S = 25


class InverterLink:
    """The driver and the network that it needs. Making one undoes what the last run left."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        address = settings["address"]["text"]
        self.clock = clock = NtpClock(*settings["time_server"])
        self.state = files.FileState(settings["model"], address, settings["control"])
        self.bus, self.plant = ModbusBus(settings), Plant(settings["plant"])
        profile = files.read_json("site/profile.json")
        self.driver = modbus_driver(profile, self.bus, self.plant, self.state)
        self.is_wired = bool(settings["rs485"])
        restorer = Restorer(self.driver, self.state)
        if restorer.is_left_over and self.is_wired:
            self._restore(restorer)
        password = files.read_secret("wifi")
        self.wifi = wifi = Wifi(settings["wifi_name"], password, settings["wifi_country"])
        if restorer.is_left_over and not self.is_wired:
            while not wifi.maintain(clock.steady_s(), True) and clock.steady_s() < _JOIN_WAIT_S:
                sleep_ms(250)
            self._restore(restorer)

    def _restore(self, restorer: Restorer) -> None:
        """If this fails, the control loop goes on trying, or else the next start does."""
        if restorer.restore_before_exit(self.clock.steady_s(), sleep_s):
            log("The last run had ended abruptly. The inverter's settings are back.")
        else:
            log(NOT_RESTORED)
