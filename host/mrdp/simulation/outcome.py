"""A finished run with its baselines and bound. All reports are written from this."""

from dataclasses import dataclass

from mrdp.arrays import Floats
from mrdp.simulation.loop import Trace

# The device's forecast of demand and PV for a day, by the minute at which it was made.
Forecasts = dict[int, tuple[Floats, Floats]]


@dataclass(frozen=True)
class ReferenceCheck:
    """How a device compared with the reference.

    A step fails if its decision, or its forecast where that was sampled, differs too much. The
    regret and its limit are those of the step that came nearest to failing.
    """

    checked: int
    failed: int
    max_regret: float
    regret_limit: float
    forecasts_checked: int
    max_forecast_error_w: float
    first_failure: str | None


@dataclass(frozen=True)
class DeviceBudget:
    """Sizes are 0 for a program on this computer. `instructions` is empty unless emulated."""

    board: str
    emulated: bool
    ram_bytes: int
    code_bytes: int
    instructions: tuple[int, ...]


@dataclass(frozen=True)
class Outcome:
    """`baselines` holds self-consumption and mrdp. Only `hil` sets `reference` and `device`."""

    controller: str
    trace: Trace
    baselines: dict[str, Trace]
    bound_net_saving: float
    forecasts: Forecasts
    notes: tuple[str, ...]
    reference: ReferenceCheck | None = None
    device: DeviceBudget | None = None
