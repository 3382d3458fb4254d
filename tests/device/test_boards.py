"""The real images, under QEMU, against the native program."""

import subprocess

import numpy as np
import pytest

from mrdp.device.connect import connect
from mrdp.device.core import Core
from mrdp.errors import DeviceError
from mrdp.simulation.installation import Installation
from mrdp.spec import ENUMS
from mrdp.toolchain.build import build
from support.device_inputs import START_MINUTE, measurements, provision
from support.emulator import require_emulator
from support.input_faults import measurement, synthetic_case
from support.weather import with_forecast

STEPS = measurements(30)
UNMAPPED_ADDRESS = 0x9000_0000


@pytest.fixture(scope="module")
def native_run():
    with connect("native") as device:
        provision(device)
        commands = [device.step(reading) for reading in STEPS]
        assert (device.emulated, device.instructions) == (False, [])
        return commands, device.forecast()


@pytest.fixture(scope="module", params=["microbit", "f405"])
def provisioned_flash(request, tmp_path_factory):
    """A board's name, and the store that provisioning it left."""
    require_emulator(request.param)
    path = tmp_path_factory.mktemp("provisioned_flash") / "flash"
    with connect(request.param, keep_flash=path) as device:
        provision(device)
    return request.param, path.read_bytes()


@pytest.fixture
def connected(provisioned_flash, tmp_path):
    def provisioned_afresh():
        board, store = provisioned_flash
        (tmp_path / "flash").write_bytes(store)
        return connect(board, keep_flash=tmp_path / "flash")

    return provisioned_afresh


def test_a_board_decides_as_the_native_program_within_the_memory_its_build_allows(
    connected, native_run
):
    commands, forecast = native_run
    with connected() as device:
        assert [device.step(reading) for reading in STEPS] == commands
        np.testing.assert_array_equal(device.forecast(), forecast)
        identity, status = device.identity, device.status()
    assert len({command.low_w for command in commands}) > 3
    assert [len(series) for series in forecast] == [1440, 1440]

    image = build(identity.board)
    assert (identity.build_id, identity.code_bytes) == (image.build_id, image.code_bytes)
    assert identity.is_volatile == (identity.board == "f405")
    assert status.static_ram_bytes == image.static_ram_bytes
    assert 500 < status.stack_bytes < image.stack_bytes
    assert (status.controller, status.last_reset) == ("deterministic", "power")
    assert status.history_end_minute == START_MINUTE + len(STEPS) - 1


def test_a_board_plans_on_weather_and_a_demand_charge_as_the_core_does(connected):
    """This is the deepest that the stack goes."""
    case = with_forecast(synthetic_case(1), tariff={"demand": {"price_per_kw": 4}})
    readings = [measurement(case, index, 1000.5) for index in range(3)]

    def run(target):
        installation = Installation(target, case, case.tables("stochastic"))
        return [(installation.step(reading), target.peak_w()) for reading in readings]

    with connected() as device:
        answers = run(device)
        image, status = build(device.identity.board), device.status()
    assert answers == run(Core())
    assert all(command.flags == 0 for command, _ in answers)
    assert image.stack_bytes / 2 < status.stack_bytes < image.stack_bytes


def test_instruction_counts_repeat_exactly_and_split_into_phases(connected):
    with connected() as plain:
        for reading in STEPS[:6]:
            plain.step(reading)
    with connected() as device:
        for i, reading in enumerate(STEPS[:6]):
            device.profile = i >= 4
            device.step(reading)
        assert device.step(STEPS[5]).flags & ENUMS["flag"]["FLAG_REPEATED"]

    assert min(plain.instructions) > 20_000
    assert device.instructions[:4] == plain.instructions[:4]
    assert len(device.instructions) == 6
    for phases, total in zip(device.phase_instructions, plain.instructions[4:], strict=True):
        assert len(phases) == ENUMS["phase"]["PHASES"]
        assert min(phases) > 0
        assert total < sum(phases) < 1.05 * total


def test_a_reset_keeps_the_store_and_a_power_cut_keeps_only_flash(connected, native_run):
    commands, _ = native_run
    with connected() as device:
        device.step(STEPS[0])
        device.reset()
        assert device.status().last_reset == "request"
        assert device.step(STEPS[1]) == commands[1]

        device.emulator.power_cycle()
        assert device.status().last_reset == "power"
        if device.identity.is_volatile:
            with pytest.raises(DeviceError, match=r"no tables.*a power cut loses them"):
                device.step(STEPS[2])
        else:
            assert device.step(STEPS[2]) == commands[2]


def test_a_processor_fault_is_recorded_and_the_step_is_still_answered(connected, native_run):
    with connected() as device:
        image = build(device.identity.board)
        listing = subprocess.check_output(["arm-none-eabi-nm", image.path.with_suffix(".elf")])
        symbols = {row.split()[2]: int(row.split()[0], 16) for row in listing.decode().splitlines()}
        # A controller starts with the pointer to its configuration.
        debugger = device.emulator.debugger
        debugger.halt()
        debugger.write(symbols["controller"], UNMAPPED_ADDRESS.to_bytes(4, "little"))
        debugger.resume()

        assert device.step(STEPS[0]) == native_run[0][0]
        status = device.status()
    assert (status.last_reset, status.cpu_faults) == ("fault", 1)
    assert 0 < status.fault_address - symbols["image_start"] < image.code_bytes
