"""From a band to writes: what is sent, how often, and how it is undone."""

import json
import random

import pytest

from mrdp.runtime.drivers.interface import BatteryCommand, ControlError, LinkError
from mrdp.runtime.drivers.modbus.commands import capabilities_of, quantities
from mrdp.runtime.drivers.modbus.driver import ModbusDriver
from mrdp.runtime.limits import apply_device_limits, apply_grid_limits
from mrdp.runtime.plant import SELF_CONSUMPTION, Sample
from mrdp.runtime.state import StoredState, is_restore_pending
from mrdp.runtime.write_limiter import CHANGES_A_DAY, WRITES_A_DAY, WriteBudget, WriteLimiter
from support.registers import Registers, plant_of, profile_of

NOW_S = 1_800_000_000
PLANT = plant_of()
NIGHT = Sample(50, 600, 0, 0)
MODE, COMMAND, POWER, HEARTBEAT = 13049, 13050, 13051, 13079
SUNGROW = {MODE: 0, COMMAND: 0xCC, POWER: 777, HEARTBEAT: 0}


def able(model):
    return capabilities_of(profile_of(model)["control"])


class Disk(StoredState):
    is_full = False

    def __init__(self, saved="{}"):
        super().__init__(json.loads(saved))
        self.saved = saved

    def save(self):
        if self.is_full:
            raise OSError("full")
        self.saved = json.dumps(self.record)


class DrivenRegisters:
    def __init__(self, model="sungrow", words=SUNGROW):
        self.profile, self.bus, self.disk = profile_of(model), Registers(words), Disk()
        self.now_s = 0
        self.restart()

    def restart(self):
        """With only what was saved."""
        self.disk = Disk(self.disk.saved)
        self.driver = ModbusDriver(self.profile, self.bus, PLANT, self.disk)
        self.disk.budget.set_time(NOW_S + self.now_s)

    def hold(self, low_w, high_w=None, polls=1):
        band = low_w, low_w if high_w is None else high_w
        for _ in range(polls):
            self.now_s += 5
            self.driver.apply(BatteryCommand(band, NOW_S + self.now_s + 60), NIGHT, self.now_s)

    def written(self, address):
        return sum(write[0] == address for write in self.bus.writes)


def test_the_time_out_is_armed_first_and_the_mode_set_last():
    inverter = DrivenRegisters()
    inverter.hold(-1500)
    assert inverter.bus.writes == [(HEARTBEAT, 20), (POWER, 1500), (COMMAND, 0xAA), (MODE, 3)]


def test_only_the_heartbeat_is_repeated():
    inverter = DrivenRegisters()
    inverter.hold(-1500, polls=50)
    assert [inverter.written(at) for at in (HEARTBEAT, POWER, MODE)] == [50, 1, 1]


def test_smas_six_settings_go_in_two_requests_and_a_band_around_zero_is_left_to_it():
    inverter = DrivenRegisters("sma", {})
    inverter.hold(-1000, 300)
    assert inverter.bus.writes == [(40236, 0, 2424), (40793, 0, 0, 0, 1000, 0, 0, 0, 300, 0, 0)]


def test_each_of_victrons_three_phases_gets_a_third():
    inverter = DrivenRegisters("victron-3p", {37: 0, 40: 0, 41: 0, 2902: 1})
    inverter.hold(-1500)
    assert inverter.bus.writes == [(37, 500), (40, 500), (41, 500), (2902, 3)]


def test_a_window_is_in_percent_of_the_rating_with_a_negative_discharge_rate_to_charge():
    band = apply_device_limits(PLANT, able("fronius-gen24"), (-9000, -1004), 600)
    named = quantities(profile_of("fronius-gen24")["control"], PLANT, band, NIGHT, 5000)
    assert (named["high_percent"], named["minus_low_percent"]) == (-20, 80)


@pytest.mark.parametrize(
    ("band", "power_w"), [(SELF_CONSUMPTION, 600), ((-100, 200), 200), ((900, 999), 900)]
)
def test_a_set_point_follows_the_load_within_the_band(band, power_w):
    assert apply_device_limits(PLANT, able("kostal"), band, 600) == (power_w, power_w)


@pytest.mark.parametrize(
    ("grid", "band", "limited"),
    [
        ({"max_import_kw": 3}, (-4000, -4000), (-4000, -1000)),
        ({"max_import_kw": 1.5}, (0, 0), (0, 500)),
        ({"allow_grid_charging": False}, (-4000, -4000), (-4000, 0)),
        ({"allow_battery_export": False}, (4000, 4000), (2000, 4000)),
        ({"max_export_kw": 1}, (4000, 4000), (3000, 4000)),
    ],
)
def test_the_grid_rules_move_a_band_at_a_net_load_of_2_kw(grid, band, limited):
    assert apply_grid_limits(plant_of(grid=grid), band, 2000, 0, 5000) == limited


@pytest.mark.parametrize("crashes", [False, True])
def test_the_owners_settings_come_back_with_the_mode_first(crashes):
    inverter = DrivenRegisters()
    inverter.hold(-1500)
    inverter.hold(2000)
    if crashes:
        inverter.restart()
    inverter.bus.writes.clear()
    inverter.driver.restore(inverter.now_s)
    assert [write for write in inverter.bus.writes if write[0] != HEARTBEAT] == [
        (MODE, 0),
        (COMMAND, 0xCC),
        (POWER, 777),
    ]
    inverter.restart()
    assert not is_restore_pending(inverter.disk.record)


def test_nothing_is_written_unless_the_way_back_is_on_the_disk():
    inverter = DrivenRegisters()
    inverter.disk.is_full = True
    with pytest.raises(ControlError, match="cannot be saved"):
        inverter.hold(-1500)
    assert not inverter.bus.writes


def test_a_full_disk_does_not_stop_a_release():
    inverter = DrivenRegisters()
    inverter.hold(-1500)
    inverter.disk.is_full = True
    inverter.driver.restore(inverter.now_s)
    assert inverter.bus.words[MODE] == 0


def test_an_inverter_that_something_else_drives_is_left_alone():
    inverter = DrivenRegisters(words=SUNGROW | {MODE: 2})
    with pytest.raises(ControlError, match="another controller"):
        inverter.hold(-1500)
    assert not inverter.bus.writes


def test_what_another_controller_writes_is_noticed_and_stays():
    inverter = DrivenRegisters()
    inverter.hold(-1500)
    inverter.bus.words.update({MODE: 2, POWER: 2500})
    with pytest.raises(ControlError, match="Another controller"):
        inverter.hold(-1500)
    inverter.driver.release(inverter.now_s)
    assert (inverter.bus.words[MODE], inverter.bus.words[POWER]) == (2, 2500)


def test_a_write_that_does_not_read_back_is_a_fault():
    inverter = DrivenRegisters()
    inverter.bus.drops_writes = True
    with pytest.raises(ControlError, match="does not keep"):
        inverter.hold(-1500, polls=8)
    assert inverter.written(MODE) == 2


def test_a_gateway_that_shows_a_write_late_is_not_paid_twice():
    inverter = DrivenRegisters()
    inverter.hold(-1500)
    inverter.bus.drops_writes = True
    for writes in (2, 2, 2, 3):
        with pytest.raises(ControlError, match="not yet taken back"):
            inverter.driver.release(inverter.now_s)
        assert inverter.written(MODE) == writes


def test_the_budget_lasts_15_years():
    assert WRITES_A_DAY * 365.25 * 15 <= 100_000


def test_the_budget_outlives_restarts_and_leaves_a_write_for_letting_go():
    inverter = DrivenRegisters()
    for power_w in range(1, WRITES_A_DAY):
        inverter.restart()
        inverter.hold(-100 * power_w)
    with pytest.raises(ControlError, match="spent"):
        inverter.hold(-3000)
    inverter.driver.restore(inverter.now_s)
    assert (inverter.written(POWER), inverter.bus.words[POWER]) == (WRITES_A_DAY, 777)


def test_a_write_whose_reply_is_lost_is_counted():
    inverter = DrivenRegisters("victron", {37: 0, 2902: 1})
    inverter.hold(-1500)
    inverter.bus.loses_write_replies = True
    with pytest.raises(LinkError):
        inverter.driver.release(inverter.now_s)
    inverter.restart()
    assert inverter.disk.budget.used("mode") == inverter.written(2902) == 2


def test_the_budget_refills_after_a_day_and_not_when_the_clock_goes_back():
    budget = WriteBudget({})
    budget.set_time(NOW_S)
    budget.spend("mode")
    for utc_s, used in ((NOW_S - 10**6, 1), (NOW_S - 10**6 + 86400, 1), (NOW_S, 0)):
        budget.set_time(utc_s)
        assert budget.used() == used


@pytest.mark.parametrize("model", ["sungrow", "sunspec"])
def test_a_restless_band_is_followed_with_a_days_changes_and_one_is_kept_to_let_go(model):
    rng, changes_s = random.Random(1), []
    limiter, most = WriteLimiter(able(model), PLANT, changes_s), 0
    for minute in range(2000):
        if minute % 30 == 0:
            band = (rng.choice([-4000, 0, 4000]),) * 2
        held = limiter.step(NOW_S + 60 * minute, band, 5000, 600, 0)
        most = max(most, len(changes_s) + (held != SELF_CONSUMPTION))
    assert CHANGES_A_DAY / 2 < most <= CHANGES_A_DAY


def test_with_few_changes_left_a_rest_still_ends_soon_after_it_is_no_longer_wanted():
    changes_s = []
    limiter = WriteLimiter(able("sungrow"), PLANT, changes_s)
    helds = [limiter.step(NOW_S + 60 * minute, (0, 0), 5000, 600, 0) for minute in range(10)]
    changes_s += [NOW_S] * (CHANGES_A_DAY - 3)
    helds += [
        limiter.step(NOW_S + 60 * minute, SELF_CONSUMPTION, 5000, 600, 0)
        for minute in range(10, 20)
    ]
    assert (helds[9], helds[-1]) == ((0, 0), SELF_CONSUMPTION)


def test_a_limited_charge_gives_way_as_soon_as_it_breaks_the_import_limit():
    limiter = WriteLimiter(able("sungrow"), plant_of(grid={"max_import_kw": 5}), [])
    for minute in range(5):
        held = limiter.step(NOW_S + 60 * minute, (-3000, -3000), 5000, 600, 0)
    assert held == limiter.within_grid_limits(NOW_S + 250, 1900, 0, 5000) == (-3000, -3000)
    assert limiter.within_grid_limits(NOW_S + 255, 2500, 0, 5000) == SELF_CONSUMPTION
