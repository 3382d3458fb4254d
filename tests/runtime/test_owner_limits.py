"""mrdp lifts no limit that is set in the inverter, and does not blame a battery that keeps one."""

from functools import partial

import pytest

from mrdp.demo import Refusal, sunspec
from mrdp.runtime.state import StoredState, is_restore_pending
from support.inverters import kostal, sma, sungrow, victron
from support.live_home import settings
from support.scripted_home import ScriptedHome

CHARGE, DISCHARGE = (-3000, -3000), (3000, 3000)
WINDOWS = ["fronius-gen24", "sunspec"]


def limit_power(inverter, band, limit_w):
    bank, is_charge = inverter.bank, band == CHARGE
    if isinstance(inverter, victron.Victron):
        at, unit_w = (victron.MOST_CHARGE_A, 50) if is_charge else (victron.MOST_DISCHARGE, 10)
        bank[at] = limit_w // unit_w
    elif isinstance(inverter, sungrow.Sungrow):
        bank[sungrow.MOST_CHARGE if is_charge else sungrow.MOST_DISCHARGE] = limit_w // 10
    else:
        at = inverter.storage + (sunspec.IN_W_RTE if is_charge else sunspec.OUT_W_RTE)
        bank[inverter.storage + sunspec.STOR_CTL_MOD] = 1 if is_charge else 2
        bank[at] = bank[at] * limit_w // 4000


def powers_under(home, band, duration_s=900):
    """The battery's true power at each poll from the start. No problem may come up meanwhile."""
    home.start().band = band
    powers_w = []
    for _ in range(duration_s // 5):
        home.run(5)
        powers_w.append(home.inverter.flows.battery_w)
        assert home.problems == ""
    assert home.status.mode == "controlling"
    return powers_w


@pytest.mark.parametrize("limit_w", [200, 1000])
@pytest.mark.parametrize("band", [CHARGE, DISCHARGE], ids=["charge", "discharge"])
@pytest.mark.parametrize("model", [*WINDOWS, "sungrow", "victron", "victron-3p"])
def test_a_power_limit_is_kept_and_stays_set(model, band, limit_w):
    home = ScriptedHome(model)
    limit_power(home.inverter, band, limit_w)
    before, sign = settings(home.inverter), band[0] / 3000
    powers_w = [sign * power_w for power_w in powers_under(home, band)]
    assert max(powers_w) <= limit_w + 20
    assert powers_w[-1] == pytest.approx(limit_w, abs=20)
    assert home.loop.restore(home.timer.sleep)
    assert settings(home.inverter) == before


def test_a_victrons_limit_on_its_output_counts_the_dc_pv():
    home = ScriptedHome("victron", (3000, 1200))
    home.inverter.bank[victron.MOST_DISCHARGE] = 100
    assert powers_under(home, DISCHARGE)[-1] == pytest.approx(1000 - 600, abs=20)


# How each inverter is told to keep 45%
RESERVES = {
    "fronius-gen24": lambda it: it.bank.put(it.storage + sunspec.MIN_RSV_PCT, "u16", 4500),
    "sunspec": lambda it: it.bank.put(it.storage + sunspec.MIN_RSV_PCT, "u16", 4500),
    "sma": lambda it: it.bank.put(sma.LEAST_SOC, "u32", 45),
    "kostal": lambda it: it.bank.put(kostal.LEAST_SOC, "f32", 45),
    "sungrow": lambda it: it.bank.put(sungrow.LEAST_SOC, "u16", 450),
    "sungrow for backup": lambda it: it.bank.put(sungrow.BACKUP_RESERVE, "u16", 45),
    "victron": lambda it: it.bank.put(victron.LEAST_SOC, "u16", 450),
    "victron by BatteryLife": lambda it: it.bank.update(
        {victron.BATTERY_LIFE: 2, victron.BATTERY_LIFE_SOC: 450}
    ),
}


@pytest.mark.parametrize("name", RESERVES)
def test_a_least_state_of_charge_is_kept(name):
    home = ScriptedHome(name.split()[0])
    RESERVES[name](home.inverter)
    assert max(powers_under(home, DISCHARGE, 1800)) > 2900
    assert home.house.soc_percent == pytest.approx(45, abs=0.6)


@pytest.mark.parametrize(
    ("model", "setting"),
    [("kostal", (kostal.MOST_SOC, "f32", 55)), ("sungrow", (sungrow.MOST_SOC, "u16", 550))],
)
def test_a_most_state_of_charge_is_kept(model, setting):
    home = ScriptedHome(model)
    home.inverter.bank.put(*setting)
    powers_under(home, CHARGE, 1800)
    assert home.house.soc_percent == pytest.approx(55, abs=0.6)


@pytest.mark.parametrize("model", WINDOWS)
def test_charging_from_the_grid_is_not_switched_on_where_the_site_forbids_it(model):
    home = ScriptedHome(model, grid={"allow_grid_charging": False})
    home.control((0, 0), 900)
    assert home.inverter.held
    assert home.inverter.bank[home.inverter.storage + sunspec.CHA_GRI_SET] == 0


@pytest.mark.parametrize(
    ("at", "word", "advice"),
    [
        (victron.BLOCKS_AC_FEED_IN, 1, "AC-coupled"),
        (victron.FEEDS_IN_DC, 0, "DC-coupled"),
        (victron.BATTERY_LIFE, 9, "keep the batteries charged"),
        (victron.DYNAMIC_ESS, 1, "Dynamic ESS"),
    ],
)
def test_a_victron_with_a_setting_that_mode_3_would_lift_is_left_alone(at, word, advice):
    home = ScriptedHome("victron", (900, 300))
    home.inverter.bank[at] = word
    home.start().run(180)
    assert (home.status.mode, home.inverter.writes) == ("let go", 0)
    assert advice in home.problems


def test_a_victron_with_no_dc_pv_need_not_feed_it_in():
    home = ScriptedHome("victron")
    home.inverter.bank[victron.FEEDS_IN_DC] = 0
    assert home.control(CHARGE, 120).battery_w < -2900


@pytest.mark.parametrize("has_exact_limits", [True, False])
def test_a_victron_with_no_limit_on_feed_in_is_controlled_though_that_reads_as_zero(
    has_exact_limits,
):
    home = ScriptedHome(
        "victron", build=partial(victron.Victron, has_exact_limits=has_exact_limits)
    )
    assert home.inverter.bank[victron.MOST_EXPORT] == 0
    assert home.control(CHARGE, 120).battery_w < -2900


@pytest.mark.parametrize(
    ("has_exact_limits", "limit_w", "says_limiting"),
    [(True, 0, False), (True, 3000, False), (False, 3000, False), (False, 0, True)],
)
def test_a_victron_with_a_limit_on_feed_in_is_left_alone(has_exact_limits, limit_w, says_limiting):
    home = ScriptedHome(
        "victron", build=partial(victron.Victron, has_exact_limits=has_exact_limits)
    )
    home.inverter.limit_export(limit_w)
    home.inverter.bank[victron.IS_LIMITING_FEED_IN] = int(says_limiting)
    home.start().run(180)
    assert (home.status.mode, home.inverter.writes) == ("let go", 0)
    assert "limit on feed-in" in home.problems
    home.inverter.limit_export(-1)
    home.start().run_until(lambda: home.status.mode == "controlling", 600)
    assert home.control(CHARGE, 120).battery_w < -2900


def test_a_victrons_limit_of_zero_on_its_output_is_kept():
    home = ScriptedHome("victron")
    home.inverter.bank.put(victron.MOST_DISCHARGE_W, "i32", 0)
    assert max(powers_under(home, DISCHARGE)) <= 20


def test_a_victron_that_an_earlier_run_left_in_mode_3_is_restored_whatever_its_limits():
    home = ScriptedHome("victron")
    home.inverter.bank[victron.MODE] = victron.EXTERNAL
    home.inverter.limit_export(0)
    home.state = StoredState({"holds": True, "saved": {"mode": [2]}})
    home.start(control=False).run(10)
    assert home.inverter.bank[victron.MODE] == 2
    assert not is_restore_pending(home.state.record)


def test_a_fault_on_a_register_that_is_only_checked_does_not_stop_a_release():
    home = ScriptedHome("victron")
    home.control(CHARGE, 60)
    inverter, read = home.inverter, home.inverter.read

    def read_but_for_the_limit(unit, function, address, count):
        if address <= victron.MOST_EXPORT < address + count:
            raise Refusal(4)
        return read(unit, function, address, count)

    inverter.read = read_but_for_the_limit
    home.run(30)
    assert (home.status.mode, inverter.held) == ("let go", False)


@pytest.mark.parametrize("was_on", [0, 1])
@pytest.mark.parametrize("is_paused", [False, True])
def test_grid_charging_that_the_owner_switches_off_during_a_run_stays_off(was_on, is_paused):
    home = ScriptedHome("fronius-gen24")
    bank, at = home.inverter.bank, home.inverter.storage + sunspec.CHA_GRI_SET
    bank[at] = was_on
    home.control((-1000, -1000), 60)
    home.loop.supervisor.is_paused = is_paused
    home.run(10)
    bank[at] = 0
    home.run(10)
    if not is_paused:
        assert "allow_grid_charging = false" in home.problems
        assert home.control((-1000, -1000), 1200).battery_w >= 0
    assert home.loop.restore(home.timer.sleep)
    assert bank[at] == 0
