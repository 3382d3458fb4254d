"""Short seeded libFuzzer runs under ASan and UBSan. MRDP_FUZZ_RUNS makes them longer."""

import os
import re
import struct
from dataclasses import replace

import pytest

from mrdp.clock import DAY_MIN
from mrdp.spec import ENUMS
from support.device_inputs import hourly_prices
from support.firmware_in_process import Flash, InProcessFirmware
from support.harness import (
    HARNESS,
    SANITIZERS,
    WRAP_BOARD,
    compile_c,
    firmware_sources,
    require_clang,
    run,
)
from support.input_faults import measurement, synthetic_case
from support.weather import true_forecast, weather_parts

RESTRICTED = {
    "grid": {"max_import_kw": 3, "max_export_kw": 1, "allow_grid_charging": False},
    "inverter": {"follows_load": False},
}
SHORT = {"horizon": {"stages": [{"count": 4, "minutes": 1}, {"count": 6, "minutes": 8}]}}
HYBRID = {
    "battery": {"reserve_kwh": 0.8},
    "inverter": {"max_ac_kw": 3, "can_curtail": True},
    "tariff": {"export": -0.05, "demand": {"price_per_kw": 4, "minutes": 15}},
}
# The controller, its site, and the days of history.
STORES = [
    ("stochastic", {}, 2),
    ("stochastic", RESTRICTED | SHORT, 7),
    ("stochastic", HYBRID | SHORT, 3),
    ("mrdp", SHORT, 1),
    ("mrdp", RESTRICTED | SHORT | {"tariff": {"export": 0.3}}, 1),
    ("self-consumption", {}, 0),
]


def request(message, body=b""):
    return bytes([0, ENUMS["message"][message], len(body)]) + body


# The seed corpus, in the formats that the harnesses read.
STEP = b"\1" + struct.pack("<hiHH", 0, 0, 900, 300)
PATCH = bytes([0, 0, 2, 0, 0, 0])
PRICES = b"\3" + struct.pack("<hBB4i", 0, 30, 2, -9000, 9000, 2**31 - 1, -(2**31))
WEATHER = b"\4" + struct.pack("<hhBB7H", 0, -60, 45, 116, 0, 10, 900, 4000, 65535, 30, 0)
LAST_MINUTE_OF_THE_HOUR = b"\1" + struct.pack("<hiHH", 58, 0, 9000, 0)
SEEDS = {
    "frames": [b"\1\1\1\1\1\1\1\0", bytes(range(1, 250))],
    "commands": [
        STEP + STEP,
        *(b"\2\1" + PATCH + bytes([is_format_1]) + STEP for is_format_1 in (0, 1)),
        b"\2\1\3" + PATCH[1:] + b"\0" + LAST_MINUTE_OF_THE_HOUR + STEP,
        PRICES + b"\0" + STEP,
        PRICES + struct.pack("<BhBHB", 1, 2000, 1, 0, 1) + STEP,
        6 * WEATHER + STEP,
        request("WEATHER", bytes(244)) + STEP + request("PEAK"),
        request("SEED", bytes(12)) + request("SEED_FINISH", struct.pack("<I", 28_000_000)) + STEP,
        request("UPLOAD_BEGIN", bytes(4)) + request("UPLOAD_WRITE", bytes(12)),
        request("STEP_PROFILED", bytes(12)) + request("FORECAST", bytes(4)),
        request("IDENTIFY") + request("RESET") + request("STATUS") + request("UPLOAD_COMMIT"),
    ],
    "store": [
        *(bytes([15, 1, part]) + PATCH + STEP[1:] for part in range(6)),
        bytes([15, 1, 3, 1, 0, 0, 0, 1, 64]) + STEP[1:],  # A record of format 1.
        bytes([13, 1, 3, 0, 36, 0, 0, 1]) + STEP[1:],  # One whose sum of the history is wrong.
        # A record with every flag set, whose minute is then repeated.
        bytes([15, 1, 3, 1, 1, 0, 0, 255, 255]) + struct.pack("<hiHH", -1, 0, 900, 300),
    ],
}


PLANS = ["mrdp_choose_action", "mrdp_choose_band", "mrdp_correct_past_pv", "mrdp_get_peak"]


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    require_clang()
    folder = tmp_path_factory.mktemp("objects")
    sources = firmware_sources(without=["main.c", "crc.c"])
    sources += [HARNESS / "instrumented_board.c", HARNESS / "quick_crc.c"]
    # Tracing comparisons would take most of the time, and the harnesses supply every magic number.
    coverage = ("-fsanitize=fuzzer-no-link", "-fno-sanitize-coverage=trace-cmp")
    compile_c("clang", *SANITIZERS, *coverage, "-c", *sources, folder=folder)
    return sorted(folder.glob("*.o"))


@pytest.fixture(scope="module")
def stores(firmware_library, tmp_path_factory):
    """A file of provisioned flash images."""
    firmware, path = (
        InProcessFirmware(firmware_library),
        tmp_path_factory.mktemp("stores") / "stores",
    )
    with path.open("wb") as file:
        for controller, changes, days in STORES:
            case = synthetic_case(1)
            tables = replace(case, site=case.site.replace(**changes)).tables(controller)
            start_minute, kept = case.period.start_minute, slice(-days * DAY_MIN - 1, -1)
            firmware.power_on(Flash.blank())
            firmware.device.upload_tables(tables)
            firmware.device.upload_prices(hourly_prices(tables, 8))
            firmware.device.seed(case.past_load_w[kept], case.past_pv_w[kept], start_minute - 1)
            for part in weather_parts(true_forecast(case), start_minute):
                firmware.device.add_weather(part)
            firmware.device.step(measurement(case, 0, 1000))
            file.write(firmware.words.tobytes())
    return path


@pytest.mark.parametrize(
    ("target", "runs", "must_reach"),
    [
        ("frames", 50_000, ["frame_read", "frame_send"]),
        (
            "commands",
            2000,
            [
                *PLANS,
                "mrdp_seed_finish",
                "mrdp_bellman_pieces",
                "mrdp_add_weather",
                "mrdp_gain_from_empty",
            ],
        ),
        ("store", 2000, [*PLANS, "mrdp_journal_reset", "mrdp_forecast"]),
    ],
)
def test_no_input_breaks_memory_arithmetic_or_the_limits(
    target, runs, must_reach, objects, stores, tmp_path
):
    sources = [HARNESS / f"fuzz_{target}.c", *[HARNESS / "fuzzing.c"] * (target != "frames")]
    flags = (*SANITIZERS, "-fsanitize=fuzzer", WRAP_BOARD)
    compile_c("clang", *flags, *sources, *objects, "-o", "fuzzer", folder=tmp_path)
    (tmp_path / "corpus").mkdir()
    for store in range(len(STORES)):
        for number, seed in enumerate(SEEDS[target]):
            (tmp_path / "corpus" / f"{store}-{number}").write_bytes(bytes([store]) + seed)

    runs = int(os.environ.get("MRDP_FUZZ_RUNS", runs))
    options = (
        f"-runs={runs}",
        "-seed=1",
        "-max_len=300",
        "-len_control=0",
        "-timeout=60",
        "-reload=0",
    )
    environment = os.environ | {"MRDP_FUZZ_STORES": str(stores)}
    output = run("./fuzzer", *options, "-print_coverage=1", "corpus", cwd=tmp_path, env=environment)
    assert f"Done {runs} runs" in output
    assert set(must_reach) <= set(re.findall(r"^COVERED_FUNC: .* (\w+) /", output, re.MULTILINE))
