"""A house to run the firmware on, faults to put in its inputs, and the limits it must keep."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.control import Command, Measurement
from mrdp.data.synthetic import synthetic_house
from mrdp.device.core import Core
from mrdp.forecast_model import untrained
from mrdp.simulation.case import Case
from mrdp.simulation.installation import Installation
from mrdp.simulation.loop import ClosedLoop
from mrdp.site import Site
from mrdp.spec import ENUMS

FLAGS = {name.removeprefix("FLAG_"): bit for name, bit in ENUMS["flag"].items()}


def flag_names(command):
    return {name for name, bit in FLAGS.items() if command.flags & bit}


@cache
def _house():
    return synthetic_house("1")


@cache
def synthetic_case(days):
    """The paper's site in April, trained on the days before."""
    house = _house()
    start_minute = house.start_minute + 100 * DAY_MIN
    before = house.between(house.start_minute, start_minute)
    return Case.prepare(Site(), before, house.between(start_minute, start_minute + days * DAY_MIN))


def measurement(case, index, energy_wh):
    """What a working meter reports as minute `index` of the period starts."""
    period = case.period
    if index == 0:
        return Measurement(period.start_minute, energy_wh, case.past_load_w[-1], case.past_pv_w[-1])
    last = period.load_w[index - 1], period.pv_w[index - 1]
    return Measurement(period.start_minute + index, energy_wh, *last)


class Distorted:
    """A controller behind a faulty meter, gauge or clock."""

    def __init__(self, controller, distort):
        self._controller, self._distort = controller, distort

    def step(self, measured):
        return self._controller.step(self._distort(measured))


def run_core(case, distort=lambda measured: measured, controller="stochastic"):
    installation = Installation(Core(), case, case.tables(controller))
    return ClosedLoop(case, Distorted(installation, distort)).run()


def whole_percent_loss(case, to_whole):
    """The share of the net saving that is lost to a gauge that applies `to_whole` to percents."""
    percent_wh = 10 * case.site.battery.capacity_kwh

    def gauge(measured):
        return measured._replace(energy_wh=percent_wh * to_whole(measured.energy_wh / percent_wh))

    return 1 - run_core(case, gauge).ledger().net_saving / run_core(case).ledger().net_saving


def cold_start_share(case):
    """The third week's net saving with no training and no history, over that with both."""
    cold = replace(case, model=untrained(), past_load_w=np.zeros(0), past_pv_w=np.zeros(0))
    third_week = slice(2 * WEEK_MIN, 3 * WEEK_MIN)
    cold_saving, saving = (run_core(each).ledger(third_week).net_saving for each in (cold, case))
    return cold_saving / saving


def assert_within_limits(site, energy_wh, command):
    """Either edge of the band can be held for a minute. Worked out from the site alone."""
    battery = site.battery
    room_w = max(0, 60 * (1000 * battery.max_kwh - energy_wh))
    stored_w = max(0, 60 * (energy_wh - 1000 * battery.min_kwh))
    charge_w = min(1000 * battery.max_charge_kw, room_w) / battery.charge_efficiency
    discharge_w = min(1000 * battery.max_discharge_kw, stored_w) * battery.discharge_efficiency
    assert math.floor(-charge_w) <= command.low_w <= command.high_w <= math.ceil(discharge_w)


def assert_all_within_limits(trace):
    for energy_wh, *band in zip(trace.energy_wh, trace.band_low_w, trace.band_high_w, strict=True):
        assert_within_limits(trace.case.site, energy_wh, Command(*band))
