"""The simulated inverter for each profile, written apart from the profile that it tests."""

from functools import partial

from mrdp.demo import Fronius, SunSpec
from support.inverters.kostal import Kostal
from support.inverters.mqtt import AutomatedInverter
from support.inverters.read_only import (
    DeyeHighVoltage,
    DeyeSinglePhase,
    DeyeThreePhase,
    FoxEss,
    GoodWe,
    Huawei,
    SolarEdge,
    SolaX,
    SolaXUltra,
)
from support.inverters.sma import Sma
from support.inverters.sungrow import Sungrow
from support.inverters.victron import Victron

CONTROLLED = {
    "fronius-gen24": Fronius,
    "sunspec": SunSpec,
    "sma": Sma,
    "kostal": Kostal,
    "kostal-home-meter": partial(Kostal, position=1),
    "sungrow": Sungrow,
    "victron": Victron,
    "victron-3p": partial(Victron, phases=3),
}
# A band, a band in flash, write-only limits, a set-point, one in flash, a lasting one, and MQTT.
DRIVERS = ["fronius-gen24", "sunspec", "sma", "kostal", "sungrow", "victron", "mqtt"]
# The longest that a command may stand once nobody renews it. A Victron then rests in its mode 3.
TIME_OUT_S = {
    "fronius-gen24": 120,
    "sunspec": 7200,
    "sma": 300,
    "kostal": 60,
    "kostal-home-meter": 60,
    "sungrow": 20,
    "victron": 60,
    "victron-3p": 60,
    "mqtt": 120,
}
WATCHED = {
    "solaredge": SolarEdge,
    "huawei": Huawei,
    "goodwe": GoodWe,
    "deye-1p": DeyeSinglePhase,
    "deye-3p": DeyeThreePhase,
    "deye-3p-hv": DeyeHighVoltage,
    "solax": SolaX,
    "solax-ultra": SolaXUltra,
    "foxess": FoxEss,
}
SIMULATED = CONTROLLED | WATCHED | {"mqtt": AutomatedInverter}
