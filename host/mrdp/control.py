"""The interface of every controller: measurements in, a power band out."""

from typing import NamedTuple, Protocol

from mrdp.spec import CONSTANTS


class Measurement(NamedTuple):
    """What is known as a minute starts. Powers are means over the minute before; NaN if lost."""

    minute: int
    energy_wh: float
    load_w: float
    pv_w: float


class Command(NamedTuple):
    """Battery power follows the net load between two edges (AC side, positive discharges).

    Equal edges are a set-point, and `Command(-inf, inf)` is the self-consumption rule. Only our
    controllers set `flags` and `valid_min`.
    """

    low_w: float
    high_w: float
    flags: int = 0
    valid_min: int = CONSTANTS["COMMAND_VALID_MIN"]


class Controller(Protocol):
    def step(self, measurement: Measurement) -> Command:
        """Decide the minute that starts now."""
