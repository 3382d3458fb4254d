"""The mrdp controller, as a native module for MicroPython.

Minutes count from 1970-01-01 UTC. Power is in watts on the AC side, and positive discharges. A
measurement is any number: it is rounded and clipped, and None or NaN means that it is missing. Bad
data raises ValueError and changes nothing. The controller copies whatever it is given.
"""

from collections.abc import Iterable
from typing import Protocol

BLOCKS: int
BLOCK_BYTES: int
MAX_WEATHER_VALUES: int

# The bits of a step's flags, as in mrdp_spec.h.
FLAG_LEARNING: int
FLAG_REPEATED: int
FLAG_MISSED_MINUTES: int
FLAG_CLOCK_JUMP: int
FLAG_BAD_SAMPLE: int
FLAG_BAD_ENERGY: int
FLAG_COARSE_ENERGY: int
FLAG_OUT_OF_RANGE: int
FLAG_LIMIT_UNMET: int
FLAG_NON_CONVEX: int
FLAG_STORAGE_FAILED: int
FLAG_IDLE: int
FLAG_NO_WEATHER: int
FLAG_HOLD_EXPORTS: int
FLAG_HOLD_PV: int

class _File(Protocol):
    def read(self, size: int, /) -> bytes: ...

class _Storage(Protocol):
    """BLOCKS blocks of BLOCK_BYTES, which may start with any content.

    If each block is written whole or not at all, and in order, a power cut loses a minute at most.
    An exception passes to the controller's caller, and the controller then raises RuntimeError for
    good: make another. It also raises that if these methods call it.
    """

    def readblocks(self, block: int, buffer: bytearray, /) -> object: ...
    def writeblocks(self, block: int, buffer: bytearray, /) -> object: ...

class Controller:
    def __init__(self, tables: bytes | _File, storage: _Storage | None = None, /) -> None:
        """Resumes from the history that `storage` holds. With none, the history is in the heap."""

    def set_tables(self, tables: bytes | _File, /) -> None:
        """A tables.bin for `stochastic` or `self-consumption`. Drops the prices; keeps the rest."""

    def set_prices(self, prices: bytes | bytearray | None, /) -> None:
        """Replaces the dated prices with an `mrdp_prices`, or drops them."""

    def add_weather(
        self, now_minute: int, start_minute: int, slot_min: int, values: Iterable[float | None], /
    ) -> None:
        """Adds up to MAX_WEATHER_VALUES of a forecast of PV or irradiance, always in one unit."""

    def get_weather(self) -> bytes | None:
        """All that has been added, to keep through a power cut. It is not in the storage."""

    def set_weather(self, weather: bytes | None, /) -> None:
        """Takes back what get_weather() gave."""

    def step(
        self,
        minute: int,
        energy_wh: float | None,
        load_w: float | None,
        pv_w: float | None,
        was_obeyed: bool = True,
        /,
    ) -> tuple[int, int, int, int]:
        """Call as `minute` starts, with the stored energy and the means of the minute before.

        Returns (low_w, high_w, flags, valid_min): the battery is to follow the net load between
        the two edges, and to rest if no other command has come within valid_min.

        Pass False for `was_obeyed` if the battery did not carry out the previous command. A gauge
        that stays still is then not taken for a frozen one.
        """

    def seed(
        self, samples: Iterable[tuple[float | None, float | None]], end_minute: int, /
    ) -> None:
        """Replaces the history with up to a week of (load_w, pv_w), oldest first.

        `end_minute` follows the newest, so the next step is for `end_minute + 1`. If a sample is
        refused, the history is left empty.
        """

    def status(self) -> dict[str, int]:
        """history_min and history_end_minute; tables_crc and price_bits, which prices are made
        for; and how many steps had missed_minutes, a clock_jump, a bad_sample or bad_energy."""

    def peak(self) -> tuple[int, int]:
        """(allowed_w, window_w) under a demand charge, as in `mrdp_peak`."""

    def release(self) -> None:
        """Frees the 8 KB workspace and the 4 KB cache until they are next needed.

        That call can raise MemoryError, having changed nothing.
        """
