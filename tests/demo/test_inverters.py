"""The simulated inverters do what their makers' lists say. Addresses are written out on purpose."""

import struct

import pytest

from mrdp.demo import Fronius, Refusal, SunSpec
from support.inverters import CONTROLLED, WATCHED, Kostal, Sma, Sungrow, Victron
from support.simulated import steady_house


def words(kinds, *values, low_first=False):
    packed = struct.pack(">" + kinds, *values)
    high_first = list(struct.unpack(f">{len(packed) // 2}H", packed))
    return high_first[::-1] if low_first else high_first


def wait(inverter, duration_s):
    inverter.advance(inverter.now_s + duration_s)


def charge_fronius(inverter):
    inverter.write(1, 6, 40360, [1])
    inverter.write(1, 6, 40358, [120])
    inverter.write(1, 16, 40355, words("hh", -4000, 4000))
    inverter.write(1, 6, 40348, [3])


def charge_sunspec(inverter):
    inverter.write(1, 16, inverter.storage + 12, words("6h", -400, 400, 0, 120, 0, 1))
    inverter.write(1, 6, inverter.storage + 5, [3])


def charge_sma(inverter):
    inverter.write(3, 16, 40236, words("I", 2289))
    inverter.write(3, 16, 40793, words("IIIIi", 2000, 2000, 0, 0, 0))


def charge_kostal(inverter):
    inverter.write(71, 16, 1034, words("f", -2000, low_first=True))


def charge_sungrow(inverter):
    for address, word in ((13079, 20), (13051, 2000), (13050, 0xAA), (13049, 3)):
        inverter.write(1, 6, address, [word])


def charge_victron(inverter):
    inverter.write(100, 6, 2902, [3])
    inverter.write(227, 6, 37, words("h", 2110))


# How to charge at 2 kW, the time-out, the battery's power after it, and the stored writes.
CHARGES = {
    Fronius: (charge_fronius, 120, 1000, 1),
    SunSpec: (charge_sunspec, 120, 1000, 7),
    Sma: (charge_sma, 300, 1000, 0),
    Kostal: (charge_kostal, 60, 1000, 0),
    Sungrow: (charge_sungrow, 20, 1000, 1),
    Victron: (charge_victron, 60, 0, 1),
}


@pytest.mark.parametrize("family", [*CONTROLLED.values(), *WATCHED.values()])
def test_left_alone_the_battery_follows_the_load(family):
    inverter = family(steady_house(1500, 552))
    wait(inverter, 3600)
    assert not inverter.held
    assert inverter.house.energy_wh == pytest.approx(5000 - 1000)


@pytest.mark.parametrize("family", CHARGES)
def test_a_forced_charge_lasts_until_its_time_out(family):
    charge, timeout_s, after_w, stored_writes = CHARGES[family]
    inverter = family(steady_house())
    charge(inverter)
    wait(inverter, timeout_s - 1)
    assert inverter.held
    assert inverter.house.energy_wh == pytest.approx(5000 + 2000 * (timeout_s - 1) / 3600, abs=0.1)
    wait(inverter, 1)
    assert inverter.flows.battery_w == pytest.approx(after_w)
    assert inverter.held == (family is Victron)
    assert inverter.stored_writes.total() == stored_writes


@pytest.mark.parametrize("family", CHARGES)
def test_a_restart_ends_a_forced_charge(family):
    charge, _, after_w, _ = CHARGES[family]
    inverter = family(steady_house())
    charge(inverter)
    inverter.restart()
    assert inverter.flows.battery_w == pytest.approx(after_w)


def test_any_request_keeps_a_fronius_from_lapsing():
    inverter = Fronius(steady_house())
    charge_fronius(inverter)
    for _ in range(5):
        wait(inverter, 100)
        inverter.read(200, 3, 40000, 2)
    assert inverter.flows.battery_dc_w == pytest.approx(-2000)


def test_a_fronius_refuses_a_window_that_is_inside_out():
    inverter = Fronius(steady_house())
    charge_fronius(inverter)
    with pytest.raises(Refusal, match="3"):
        inverter.write(1, 6, 40356, [0])
    assert inverter.read(1, 3, 40355, 2) == words("hh", -4000, 4000)


def test_a_fronius_charges_from_the_grid_only_when_allowed():
    inverter = Fronius(steady_house(1000, 300))
    charge_fronius(inverter)
    inverter.write(1, 6, 40360, [0])
    assert inverter.flows.battery_w == pytest.approx(-300)


def test_an_sma_ignores_settings_that_come_too_far_apart():
    inverter = Sma(steady_house())
    inverter.write(3, 16, 40236, words("I", 2289))
    wait(inverter, 11)
    inverter.write(3, 16, 40793, words("IIIIi", 2000, 2000, 0, 0, 0))
    assert not inverter.held


def test_a_sungrow_limit_outlasts_a_restart():
    inverter = Sungrow(steady_house())
    inverter.write(1, 6, 33047, [1])
    inverter.restart()
    wait(inverter, 7200)
    assert inverter.flows.battery_dc_w == pytest.approx(10)


def test_readings_are_dc_and_after_curtailment():
    inverter = Sungrow(steady_house(500, 8000, grid={"max_export_kw": 1}))
    pv_w, battery_w = (inverter.read(1, 4, address, 2) for address in (5016, 5213))
    assert pv_w == words("I", round((500 + 1000 + 4000 / 0.948) / 0.97), low_first=True)
    assert battery_w == words("i", -4000, low_first=True)


def test_the_ledger_counts_a_part_of_a_minute():
    inverter = Kostal(steady_house(948), timeout_s=15)
    inverter.write(71, 16, 1040, words("f", 0, low_first=True))
    wait(inverter, 60)
    assert inverter.house.battery_w[0] == pytest.approx(0.75 * 948)
    ledger = inverter.house.ledger()
    assert ledger.bill == pytest.approx(0.25 * ledger.bill_no_battery)
