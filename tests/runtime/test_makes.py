"""What each make does in its own way, as its maker's list or another driver describes it."""

from functools import partial
from itertools import permutations

import pytest

from mrdp.demo import Fronius, SunSpec
from mrdp.demo.server import Wire
from mrdp.provision.runtime_config import modbus_timing, poll_interval_s
from mrdp.runtime.drivers.interface import BatteryCommand, ReadingError
from mrdp.runtime.drivers.modbus.bus import RefusedError
from mrdp.runtime.drivers.modbus.driver import modbus_driver
from mrdp.runtime.loop import next_poll_in_s
from mrdp.runtime.state import StoredState
from mrdp.site import Site
from support.inverters import CONTROLLED, WATCHED, Kostal, Sma, Sungrow
from support.live_home import DirectBus
from support.registers import plant_of, profile_of
from support.scripted_home import ScriptedHome
from support.simulated import steady_house

MODELS = CONTROLLED | WATCHED
PLANT = {"charge_efficiency": 0.948, "discharge_efficiency": 0.948}


def driver_of(model, inverter, bus=DirectBus):
    return modbus_driver(profile_of(model), bus(Wire(inverter)), plant_of(PLANT), StoredState({}))


def assert_true(sample, inverter):
    for name in ("load_w", "pv_w", "battery_w", "grid_w"):
        assert getattr(sample, name) == pytest.approx(getattr(inverter.flows, name), abs=15), name
    assert sample.soc_percent == pytest.approx(inverter.house.soc_percent, abs=0.6)


@pytest.mark.parametrize("powers_w", [(9000, 0), (600, 7000)], ids=str)
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("deye-1p", {"grid_unit_w": 10}),
        *((model, {"gen_use": use}) for model in MODELS if "deye" in model for use in (1, 2)),
        *(("deye-3p-hv", {"trackers": count}) for count in (6, 8)),
    ],
    ids=str,
)
def test_a_variant_of_a_model_is_read_whole(model, options, powers_w):
    inverter = MODELS[model](steady_house(*powers_w), **options)
    assert_true(driver_of(model, inverter).read(0), inverter)


@pytest.mark.parametrize("model", ["deye-3p-hv", "goodwe", "solax-ultra", "foxess"])
def test_a_second_battery_port_is_read(model):
    inverter = MODELS[model](steady_house(3000))
    inverter.batteries = 2
    assert_true(driver_of(model, inverter).read(0), inverter)


@pytest.mark.parametrize("initial_kwh", [3, 5, 9])
def test_a_sungrows_state_of_charge_is_a_share_of_the_whole_battery(initial_kwh):
    battery = {"min_kwh": 3, "max_kwh": 9, "initial_kwh": initial_kwh}
    inverter = Sungrow(steady_house(battery=battery), 30, 90)
    assert driver_of("sungrow", inverter).read(0).soc_percent == pytest.approx(
        10 * initial_kwh, 0.01
    )


@pytest.mark.parametrize("powers_w", [(500, 4380), (500, 0), (300, 9000)], ids=str)
def test_a_kostal_with_its_meter_at_the_home_is_refused_and_the_advice_works(powers_w):
    inverter = Kostal(steady_house(*powers_w, battery={"initial_kwh": 9.5}), position=1)
    with pytest.raises(ReadingError, match='model = "kostal-home-meter"'):
        driver_of("kostal", inverter).read(0)
    assert_true(driver_of("kostal-home-meter", inverter).read(0), inverter)


def test_an_sma_that_sleeps_when_empty_is_read_and_charged_from_the_grid():
    battery = {"min_kwh": 0.5, "initial_kwh": 0.5}
    home = ScriptedHome("sma", battery=battery, build=partial(Sma, sleeps=True))
    assert home.control((-3000, -3000)).battery_w == pytest.approx(-3000, abs=60)


def test_an_sma_whose_charged_battery_goes_silent_is_not_taken_for_empty():
    inverter = Sma(steady_house(1000))
    driver = driver_of("sma", inverter)
    driver.read(0)
    for at in (30845, 31393, 31395):
        inverter.bank.put(at, "u32", 2**32 - 1)
    with pytest.raises(ReadingError, match="no value for the state of charge"):
        driver.read(10)


@pytest.mark.parametrize("exports_by", ["grid", "least"])
def test_either_kind_of_sma_exports(exports_by):
    home = ScriptedHome("sma", build=partial(Sma, exports_by=exports_by))
    assert home.control((3000, 3000), 300).battery_w == pytest.approx(3000, abs=60)


@pytest.mark.parametrize("control", [False, True])
def test_an_sma_is_left_ten_seconds_between_polls(control):
    for wanted_s in range(1, 31):
        site = Site().replace(inverter={"model": "sma", "poll_s": wanted_s})
        poll_s = poll_interval_s(site, control)
        assert wanted_s <= poll_s <= 30
        assert min(next_poll_in_s(second, poll_s) for second in range(0, 60, poll_s)) >= 10


@pytest.mark.parametrize(
    ("model", "timing_ms"),
    [("huawei", (50, 1000, 10000)), ("sungrow", (30, 0, 3000)), ("foxess", (30, 1000, 3000))],
)
def test_the_pauses_and_time_out(model, timing_ms):
    assert tuple(modbus_timing(Site().replace(inverter={"model": model})).values()) == timing_ms


def test_a_fronius_takes_any_window_after_any_other():
    bands = [(-4000, -4000), (-500, -500), (0, 0), (2000, 2000), (2000, 4000), (-3000, 1000)]
    for order in permutations(bands, 2):
        inverter = Fronius(steady_house(1500))
        driver = driver_of("fronius-gen24", inverter)
        for band in order:
            driver.apply(BatteryCommand(band, 60), driver.read(0), 0)
            expected_w = min(max(1500, band[0]), band[1])
            assert inverter.flows.battery_w == pytest.approx(expected_w, abs=15)
        driver.restore(0)
        assert not inverter.held


class RefusingOnce(DirectBus):
    """A gateway that answers one request with an exception."""

    code, countdown = 11, -1

    def _ask(self, unit, request):
        self.countdown -= 1
        if self.countdown == 0:
            raise RefusedError(self.code)
        return super()._ask(unit, request)


@pytest.mark.parametrize("code", [3, 4, 10, 11])
@pytest.mark.parametrize("model", MODELS)
def test_one_exception_at_any_request_costs_one_poll_and_gives_no_wrong_sample(model, code):
    inverter = MODELS[model](steady_house(2600, 900))
    counted = driver_of(model, inverter)
    counted.read(0)
    counted.read(5)
    for request in range(1, counted.bus.wire.requests + 1):
        driver, lost_polls = driver_of(model, inverter, RefusingOnce), 0
        driver.bus.code, driver.bus.countdown = code, request
        for now_s in (0, 5, 10):
            try:
                sample = driver.read(now_s)
            except ReadingError as error:
                lost_polls += 1
                assert error.has_grid is not False  # noqa: PT017
            else:
                assert_true(sample, inverter)
                assert sample.has_grid
        assert lost_polls <= 1


def test_an_exception_on_the_write_of_the_time_out_is_not_taken_for_a_lack_of_one():
    class RefusingAWrite(DirectBus):
        codes = [11]  # noqa: RUF012

        def write(self, *request):
            if self.codes:
                raise RefusedError(self.codes.pop())
            super().write(*request)

    inverter = SunSpec(steady_house())
    driver, command = driver_of("sunspec", inverter, RefusingAWrite), BatteryCommand((0, 0), 60)
    with pytest.raises(RefusedError):
        driver.apply(command, driver.read(0), 0)
    driver.apply(command, driver.read(5), 5)
    assert inverter.lapses_s == inverter.now_s + 7200
