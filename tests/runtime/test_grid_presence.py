"""Each profile tells a power cut at the first poll, and never takes a healthy grid for one."""

from functools import partial

import pytest

from mrdp.demo import Fronius
from mrdp.demo.server import Wire
from mrdp.runtime.drivers.interface import ReadingError
from mrdp.runtime.drivers.modbus.reader import Reader
from mrdp.runtime.outage import RETURN_S, OutageMonitor
from support.inverters import CONTROLLED, WATCHED
from support.live_home import DirectBus
from support.registers import Registers, plant_of, profile_of
from support.scripted_home import ScriptedHome
from support.simulated import steady_house

MODELS = CONTROLLED | WATCHED
DEYE = {184: 50, 190: 600, 186: 0, 187: 0, 169: 0}
GRID_W, GRID_HZ = 169, 79


def reader_of(model, inverter):
    return Reader(profile_of(model), DirectBus(Wire(inverter)), plant_of())


def has_grid(reader, now_s=0):
    try:
        return reader.read(now_s).has_grid
    except ReadingError as error:
        return error.has_grid


@pytest.mark.parametrize("model", MODELS)
def test_a_power_cut_shows_at_the_next_poll_and_so_does_its_end(model):
    inverter = MODELS[model](steady_house())
    reader = reader_of(model, inverter)
    for is_cut in (False, True, True, False):
        inverter.faults.power_cut = is_cut
        assert reader.read(0).has_grid is not is_cut
        assert reader.read(0).has_grid is not None


@pytest.mark.parametrize("model", MODELS)
def test_a_start_during_a_power_cut_knows_of_it(model):
    inverter = MODELS[model](steady_house())
    inverter.faults.power_cut = True
    assert has_grid(reader_of(model, inverter)) is False


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("meter", ["blank", "gone"])
@pytest.mark.parametrize("now_s", [5, 3600], ids=["located", "located anew"])
def test_a_meter_that_the_power_cut_silences(meter, floats, now_s):
    inverter = Fronius(steady_house(), floats=floats)
    reader = reader_of("fronius-gen24", inverter)
    assert has_grid(reader)
    inverter.unpowered_meter, inverter.faults.power_cut = meter, True
    with pytest.raises(ReadingError) as raised:
        reader.read(now_s)
    assert raised.value.has_grid is False
    inverter.faults.power_cut = False
    assert has_grid(reader, now_s + 5)


@pytest.mark.parametrize(("fault", "value"), [("exception", 11), ("mute", True)])
def test_a_bad_link_is_no_power_cut(fault, value):
    reader = reader_of("fronius-gen24", Fronius(steady_house()))
    assert has_grid(reader)
    setattr(reader.bus.wire, fault, value)
    assert has_grid(reader) is None


@pytest.mark.parametrize(
    ("centihertz", "expected"), [(4980, True), (6010, True), (5300, False), (0xFFFF, False)]
)
def test_the_frequency_of_an_inverter_in_backup_is_not_the_grids(centihertz, expected):
    reader = Reader(profile_of("deye-1p"), Registers(DEYE | {GRID_HZ: 5000}), plant_of())
    assert has_grid(reader)
    reader.bus.words[GRID_HZ] = centihertz
    assert has_grid(reader) is expected


@pytest.mark.parametrize("register", [{}, {GRID_HZ: 0}, {GRID_HZ: 0xFFFF}], ids=str)
def test_a_device_that_gives_no_frequency_cannot_tell(register):
    reader = Reader(profile_of("deye-1p"), Registers(DEYE | register), plant_of())
    for grid_w in (400, 0, 400):
        reader.bus.words[GRID_W] = grid_w
        assert has_grid(reader) is None


def test_an_unfilled_register_that_first_looked_like_a_power_cut_is_no_lasting_one():
    reader = Reader(profile_of("deye-1p"), Registers(DEYE | {GRID_HZ: 0}), plant_of())
    monitor = OutageMonitor()
    assert monitor.check(has_grid(reader), 5)
    reader.bus.words[GRID_W] = 400
    assert [monitor.check(has_grid(reader), 5) for _ in range(RETURN_S // 5 + 1)][-1] is None


@pytest.mark.parametrize("meter", ["zero", "blank", "gone"])
def test_a_fronius_that_is_held_leaves_the_house_dark_for_one_poll_only(meter):
    home = ScriptedHome("fronius-gen24", build=partial(Fronius, floats=True))
    home.control((0, 0), 120)
    home.inverter.unpowered_meter, home.inverter.faults.power_cut = meter, True
    assert home.inverter.is_dark
    for _ in range(120):
        home.run(5)
        assert not home.inverter.is_dark
    assert home.inverter.flows.battery_w == pytest.approx(600, abs=5)
