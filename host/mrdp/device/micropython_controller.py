"""The module's controller in a MicroPython session, as a closed loop needs it."""

import math

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import WEEK_MIN
from mrdp.control import Command, Measurement
from mrdp.device.micropython_session import Session
from mrdp.device.units import to_input, to_samples
from mrdp.errors import DeviceError
from mrdp.progress import Progress, silent
from mrdp.spec import CONSTANTS, LAYOUTS

# The history goes through the module's cache, as it does on a board.
_SETUP = """
import struct

class Blocks:
    def __init__(self):
        self.held = [bytes(mrdp_core.BLOCK_BYTES)] * mrdp_core.BLOCKS

    def readblocks(self, block, buffer):
        buffer[:] = self.held[block]

    def writeblocks(self, block, buffer):
        self.held[block] = bytes(buffer)

storage, controller = Blocks(), None
"""


class ModuleController:
    """Has the methods of a `Device` that a closed loop needs."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._has_tables = False
        session.run(_SETUP)

    def upload_tables(self, blob: bytes, progress: Progress = silent) -> None:
        self._session.put("tables", blob)
        if self._has_tables:
            self._session.run("controller.set_tables(tables)")
        else:
            self._session.run("controller = mrdp_core.Controller(tables, storage)")
        self._has_tables = True

    def upload_prices(self, blob: bytes) -> None:
        self._session.put("prices", blob)
        self._session.run("controller.set_prices(prices)")

    def add_weather(self, part: bytes) -> None:
        *times, count, values = np.frombuffer(part, LAYOUTS["weather_part"])[0].item()
        readings = [_reading(value) for value in values[:count].tolist()]
        self._session.run(f"controller.add_weather(*{times}, {readings})")

    def peak_w(self) -> tuple[int, int]:
        allowed_w, window_w = self._session.value_of("controller.peak()")
        return allowed_w, window_w

    def raise_peak(self, allowed_w: int, window_w: int) -> bool:
        """The module has no such call: a board keeps its peak with its history."""
        return False

    def seed(
        self, load_w: Floats, pv_w: Floats, end_minute: int, progress: Progress = silent
    ) -> None:
        self._session.put("past", to_samples(load_w[-WEEK_MIN:], pv_w[-WEEK_MIN:]))
        pairs = "(struct.unpack_from('<HH', past, at) for at in range(0, len(past), 4))"
        known = f"[None if w == {CONSTANTS['NO_READING_W']} else w for w in pair]"
        self._session.run(f"controller.seed(({known} for pair in {pairs}), {end_minute})")

    def step(self, measurement: Measurement, *, was_obeyed: bool = True) -> Command:
        minute, _, load_w, pv_w = to_input(measurement)
        given = minute, _single(measurement.energy_wh), _reading(load_w), _reading(pv_w)
        call = "controller.step({}, {}, {}, {}, {})".format(*given, was_obeyed)
        low_w, high_w, flags, valid_min = self._session.value_of(call)
        return Command(float(low_w), float(high_w), flags, valid_min)

    def forecast(self) -> tuple[Floats, Floats]:
        raise DeviceError("The module has no trained forecast, as only mrdp and dp plan on it.")


def _reading(whole: int) -> int | None:
    return None if whole == CONSTANTS["NO_READING_W"] else whole


def _single(value: float) -> str:
    """The nearest float of a board, as a ratio: MicroPython reads decimals inexactly."""
    if not math.isfinite(value):
        return f"float('{value}')"
    return "{}/{}".format(*float(np.float32(value)).as_integer_ratio())
