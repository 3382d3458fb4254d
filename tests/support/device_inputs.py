"""Small seeded tables, prices and measurements to drive a device with."""

from functools import cache

import numpy as np

from mrdp.clock import Clock
from mrdp.control import Measurement
from mrdp.provision.blob import crc_of, seal
from mrdp.provision.tables import build_tables
from mrdp.provision.training import untrained
from mrdp.site import Site
from mrdp.spec import CONSTANTS, LAYOUTS

START_MINUTE = 28_000_000
HISTORY_MIN = 1500

_random = np.random.default_rng(0)
LOAD_W = _random.uniform(100, 2000, HISTORY_MIN).round()
PV_W = _random.uniform(0, 1500, HISTORY_MIN).round()


@cache
def tables(controller="mrdp"):
    return build_tables(Site(), untrained(), Clock(), START_MINUTE, controller)


def hourly_prices(for_tables, hours):
    """Dated prices from START_MINUTE, which their length tells apart."""
    prices = np.zeros((), LAYOUTS["prices"])
    prices["tables_crc"] = crc_of(for_tables)
    prices["start_minute"], prices["slot_min"], prices["count"] = START_MINUTE, 60, hours
    prices["slots"]["buy"] = 1000
    return seal(prices.tobytes(), CONSTANTS["PRICES_MAGIC"])


def provision(device, controller="mrdp"):
    device.upload_tables(tables(controller))
    device.seed(LOAD_W, PV_W, START_MINUTE - 1)


def measurements(count):
    """Minutes from START_MINUTE. A shorter list is the start of a longer one."""
    return [
        Measurement(START_MINUTE + i, 1000 + 300 * np.sin(i / 40), LOAD_W[-i - 1], PV_W[i])
        for i in range(count)
    ]
