"""From registers to minutes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mrdp.runtime.drivers.interface import ReadingError
from mrdp.runtime.drivers.modbus.point import Point, Snapshot
from mrdp.runtime.drivers.modbus.reader import Reader
from mrdp.runtime.drivers.modbus.words import decode, encode
from mrdp.runtime.minute_means import CurtailmentEstimator, MinuteMeans
from mrdp.runtime.plant import SELF_CONSUMPTION, Sample
from mrdp.site.profile import profile_names
from support.registers import Registers, plant_of, profile_of

WORDS = st.sampled_from([0, 1, 0x7FFF, 0x8000, 0x7F80, 0xFFFF]) | st.integers(0, 0xFFFF)
# 55%, charging at 1000 W, 1500 W and 500 W of PV, exporting 300 W
SOLAX = {0x1C: 55, 0x16: 1000, 0x0A: 1500, 0x0B: 500, 0x46: 300, 0x47: 0}


@pytest.mark.parametrize(
    ("kind", "words", "value"),
    [
        ("u16", [0x8000], 32768),
        ("i16", [0xFF38], -200),
        ("u32", [1, 2], 65538),
        ("i32", [0xFFFF, 0xFC18], -1000),
        ("f32", [0xC47A, 0], -1000),
    ],
)
def test_known_numbers_in_both_word_orders(kind, words, value):
    for low_first, ordered in ((False, words), (True, words[::-1])):
        assert decode(kind, ordered, low_first) == value
        assert encode(kind, value, low_first) == ordered


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("u16", [0xFFFF]),
        ("i16", [0x8000]),
        ("u32", [0xFFFF, 0xFFFF]),
        ("i32", [0x8000, 0]),
        ("f32", [0x7FC0, 0]),
        ("f32", [0xFF7F, 0xFFFF]),
    ],
)
def test_a_makers_blank_is_no_value(kind, words):
    assert decode(kind, words, False) is None


def test_a_value_out_of_range_never_wraps_to_the_other_sign():
    assert encode("u16", -5, False) == [0]
    assert decode("i16", encode("i16", 40000, False), False) > 32000


def test_neighbours_share_a_request_and_gaps_are_not_read():
    bus = Registers({10: 1, 11: 2, 13: 3})
    points = [Point(1, 3, at, "u16") for at in bus.words]
    snapshot = Snapshot(points).read(bus)
    assert ([snapshot.value(point) for point in points], bus.reads) == ([1, 2, 3], 2)


def test_dc_readings_are_brought_to_the_ac_side():
    plant = plant_of({"charge_efficiency": 0.8}, inverter={"pv_efficiency": 0.9})
    sample = Reader(profile_of("solax"), Registers(SOLAX), plant).read(0)
    assert (sample.soc_percent, sample.battery_w, sample.pv_w) == (55, -1250, 1800)
    assert (sample.grid_w, sample.load_w) == (-300, 250)


def test_the_advice_on_word_order_works():
    bus = Registers(SOLAX | {0x46: 0, 0x47: 300})
    with pytest.raises(ReadingError, match='word_order = "high"'):
        Reader(profile_of("solax"), bus, plant_of()).read(0)
    assert Reader(profile_of("solax", word_order="high"), bus, plant_of()).read(0).grid_w == -300


@pytest.mark.parametrize("output_w", [1383, 128, 640.37, 3000])
def test_swapped_floats_are_caught_though_they_read_as_next_to_nothing(output_w):
    words = {514: 20, 582: 1400, 252: 0, 253: 0, 1066: 0, 1067: 0}
    bus = Registers(words | dict(enumerate(encode("f32", output_w, False), 172)))
    with pytest.raises(ReadingError, match='word_order = "high"'):
        Reader(profile_of("kostal"), bus, plant_of()).read(0)


def test_a_reading_can_be_reversed():
    reader = Reader(profile_of("solax", reversed="grid"), Registers(SOLAX), plant_of())
    assert reader.read(0).grid_w == 300


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict.fromkeys(SOLAX, 0), "is zero"),
        ({0x1C: 550}, "550%"),
        ({0x1C: 0xFFFF}, "no value"),
        ({0x16: 30000}, "cannot reach"),
    ],
)
def test_what_no_home_could_read_is_refused(changes, words):
    with pytest.raises(ReadingError, match=words):
        Reader(profile_of("solax"), Registers(SOLAX | changes), plant_of()).read(0)


def test_a_string_that_was_missing_for_a_moment_is_found_again():
    bus = Registers({588: 50, 590: 0, 625: 0, 672: 100, 673: 100})
    reader = Reader(profile_of("deye-3p"), bus, plant_of())
    before_w, bus.words[674] = reader.read(0).pv_w, 200
    assert reader.read(3600).pv_w == 2 * before_w


class Noise(Registers):
    def __init__(self, pattern, chain):
        super().__init__(enumerate([0x5375, 0x6E53, *chain], 40000))
        self.pattern = pattern

    def read(self, unit, function, address, count):
        assert 0 < count <= 125
        assert 0 <= address <= 0x10000 - count
        span = range(address, address + count)
        return [self.words.get(at, self.pattern[at % len(self.pattern)]) for at in span]


MODELS = st.tuples(st.sampled_from([1, 103, 113, 124, 160, 203, 802]), st.integers(0, 130))
PROFILES = {name: profile_of(name) for name in profile_names()}


@settings(max_examples=150)
@given(
    st.sampled_from(["sunspec", "fronius-gen24", "solaredge"]) | st.sampled_from(list(PROFILES)),
    st.lists(WORDS, min_size=1, max_size=7),
    st.lists(MODELS, max_size=8),
)
def test_any_registers_give_a_believable_sample_or_a_reason(model, pattern, models):
    chain = [word for number, size in models for word in [number, size, *(pattern * 130)[:size]]]
    try:
        sample = Reader(PROFILES[model], Noise(pattern, chain), plant_of()).read(0)
    except ReadingError:
        return
    assert 0 <= sample.soc_percent <= 102
    assert abs(sample.load_w) < 1e6


def test_a_sunspec_model_that_is_too_short_does_not_lend_its_neighbours_registers():
    def reader(storage_size):
        chain = [124, storage_size, *[0] * storage_size, 802, 62, *[0] * 62, 203, 105]
        return Reader(PROFILES["sunspec"], Noise([1], chain), plant_of())

    assert reader(24).read(0).soc_percent == 0
    short = reader(4)
    short.read(0)
    assert not short.locator.points(PROFILES["sunspec"]["control"]["registers"]["charge_rate"])


def minute_of(minutes, minute, *samples):
    minutes.start(minute)
    for sample, seconds in samples:
        minutes.add(sample, seconds, SELF_CONSUMPTION[0])
    return minutes.start(minute + 1)


def test_a_minute_is_the_mean_over_the_time_that_was_seen():
    minutes = MinuteMeans(plant_of(), CurtailmentEstimator())
    samples = (Sample(50, 0, 0, 1000), 10), (Sample(50, 0, 0, 200), 30)
    assert minute_of(minutes, 7, *samples).load_w == 400
    assert minute_of(minutes, 8, samples[0]) is None


def test_conversion_losses_do_not_count_as_demand_where_the_ac_side_is_read():
    sample = Sample(50, 0, 5000, -4400, measured_load_w=400)
    assert minute_of(MinuteMeans(plant_of(), CurtailmentEstimator()), 7, (sample, 60)).load_w == 400


def test_pv_that_the_export_limit_holds_back_is_put_back():
    minutes = MinuteMeans(plant_of(grid={"max_export_kw": 1}), CurtailmentEstimator([4000.0] * 96))
    curtailed = minute_of(minutes, 7, (Sample(95, 0, 1500, -1000), 60))
    assert (curtailed.pv_w, curtailed.held_back_w, curtailed.load_w) == (4000, 2500, 500)
    cloudy = minute_of(minutes, 8, (Sample(95, 0, 900, -400), 60))
    assert (cloudy.pv_w, cloudy.held_back_w) == (900, 0)


def test_a_second_inverters_pv_is_pv_and_not_negative_demand():
    minutes = MinuteMeans(plant_of(inverter={"other_pv": True}), CurtailmentEstimator())
    minute = minute_of(minutes, 7, (Sample(50, -1000, 0, -500), 60))
    assert (minute.load_w, minute.pv_w) == (0, 1500)
