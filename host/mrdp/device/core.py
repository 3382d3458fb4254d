"""The C core, compiled for this computer and called in process."""

import ctypes
import struct
from functools import cache

import numpy as np

from mrdp.arrays import Floats, Ints
from mrdp.clock import DAY_MIN, WEEK_MIN
from mrdp.control import Command, Measurement
from mrdp.device.units import to_input, to_samples
from mrdp.errors import DeviceError
from mrdp.progress import Progress, silent
from mrdp.spec import CONSTANTS, ENUMS, LAYOUTS, struct_format
from mrdp.toolchain import host_library
from mrdp.toolchain.host_library import compile_core as compile_core

# The host's workspace is larger than a board's, to fit the studies' finest grids.
WORKSPACE_WORDS = 4 * CONSTANTS["MAX_WINDOW"]

_ERRORS = {number: name for name, number in ENUMS["error"].items()}
_INPUT = struct.Struct(struct_format("input"))
_COMMAND = struct.Struct(struct_format("command"))


@cache
def library() -> ctypes.CDLL:
    loaded = host_library.load()
    for function in (loaded.mrdp_set_tables, loaded.mrdp_set_prices):
        function.argtypes = (ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
    return loaded


def _aligned(data: bytes) -> "ctypes.Array[ctypes.c_uint64]":
    words = -(-len(data) // 8)
    return (ctypes.c_uint64 * words).from_buffer_copy(data.ljust(8 * words, b"\0"))


class Core:
    """Has the methods of a `Device` that a closed loop needs, with no link in between."""

    def __init__(self) -> None:
        self._c = library()
        self._core = _aligned(bytes(self._c.host_size_bytes()))
        self._command = _aligned(bytes(_COMMAND.size))
        self._in_use: dict[str, object] = {}  # The core reads tables and prices in place.
        self._call("host_boot")

    def upload_tables(self, blob: bytes, progress: Progress = silent) -> None:
        self._set("mrdp_set_tables", blob)

    def upload_prices(self, blob: bytes) -> None:
        self._set("mrdp_set_prices", blob)

    def add_weather(self, part: bytes) -> None:
        self._call("host_add_weather", _aligned(part))

    def peak_w(self) -> tuple[int, int]:
        """The fields of `mrdp_peak`."""
        peak = (ctypes.c_uint16 * 2)()
        self._c.host_get_peak(self._core, peak)
        return peak[0], peak[1]

    def raise_peak(self, allowed_w: int, window_w: int) -> bool:
        self._c.mrdp_raise_peak(self._core, (ctypes.c_uint16 * 2)(allowed_w, window_w))
        return True

    def seed(
        self, load_w: Floats, pv_w: Floats, end_minute: int, progress: Progress = silent
    ) -> None:
        samples = to_samples(load_w[-WEEK_MIN:], pv_w[-WEEK_MIN:])
        self._call("mrdp_seed", 0, _aligned(samples), min(len(load_w), WEEK_MIN))
        self._call("mrdp_seed_finish", end_minute)

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        packed = _INPUT.pack(*to_input(measurement))
        self._call("mrdp_step_with_feedback", packed, ctypes.c_bool(was_obeyed), self._command)
        low_w, high_w, flags, valid_min = _COMMAND.unpack_from(self._command)
        return Command(float(low_w), float(high_w), flags, valid_min)

    def run(
        self, plant: ctypes.Structure, minute: int, samples: bytes, minutes: Floats, rows: Floats
    ) -> None:
        """Fills `rows` with a closed loop's minutes, as `host_run` does. Other threads may run."""
        buffers = _aligned(samples), minutes.ctypes, rows.ctypes
        self._call("host_run", ctypes.byref(plant), minute, len(rows), *buffers)

    def forecast(self) -> tuple[Floats, Floats]:
        """The trained forecast of demand and PV for the next day, which `mrdp` and `dp` plan on."""
        samples = np.zeros(DAY_MIN, LAYOUTS["sample"])
        self._call("mrdp_forecast", 0, samples.ctypes, DAY_MIN)
        return samples["load_w"].astype(np.float64), samples["pv_w"].astype(np.float64)

    def mean_scenario(self, lead_min: int, length_min: int) -> tuple[int, int]:
        """Demand and PV in a stage ahead: the mean of the scenarios that `stochastic` plans on."""
        sample = (ctypes.c_uint16 * 2)()
        self._call("host_mean_scenario", lead_min, length_min, sample)
        return sample[0], sample[1]

    def plan_with(self, minute: int, energy_wh: float, net_w: Floats) -> tuple[float, Ints]:
        """The set-point of `mrdp` or `dp` tables for a given day of net loads; nothing is stored.

        Also returns the marginal values of the reachable levels after the first minute.
        """
        day_w = np.zeros(DAY_MIN, np.int32)
        day_w[: len(net_w)] = np.rint(net_w[:DAY_MIN])
        window = np.zeros(2, np.int32)
        marginal = np.empty(CONSTANTS["MAX_WINDOW"], np.int32)
        buffers = (array.ctypes for array in (day_w, window, marginal))
        power_w = self._c.host_plan_with(self._core, minute, round(1000 * energy_wh), *buffers)
        return float(power_w), marginal[: window[1] - window[0]].astype(np.int64)

    @property
    def workspace_words(self) -> int:
        """What the tables in use need."""
        return int(self._c.host_workspace_words(self._core))

    def _set(self, function: str, blob: bytes) -> None:
        data = _aligned(blob)
        self._call(function, data, len(blob))
        self._in_use[function] = data

    def _call(self, function: str, *arguments: object) -> None:
        if error := getattr(self._c, function)(self._core, *arguments):
            raise DeviceError(f"The core's {function} failed with {_ERRORS[error]}.")
