"""What the owner is shown. Battery power is positive to discharge, and grid power to import."""

from dataclasses import dataclass
from typing import Literal

from mrdp.clock import Clock

Mode = Literal["watching", "checking", "controlling", "paused", "let go"]

STOPPED = "Stopped"  # The reason in a run's last status
WAITING = "Waiting for the first prices"
MAY_BE_FORCED = "Not in control, but the inverter may still be following a command"


@dataclass(frozen=True)
class Flows:
    """The newest reading, on the AC side."""

    load_w: float
    pv_w: float
    battery_w: float
    grid_w: float
    soc_percent: float
    energy_wh: float


@dataclass(frozen=True)
class Band:
    """This minute's band, within the grid's limits. It is carried out only under control."""

    low_w: float
    high_w: float


@dataclass(frozen=True)
class PlanRow:
    """Means over some minutes of the expected day. `soc_percent` is at their end."""

    start_minute: int
    length_min: int
    load_w: float
    pv_w: float
    battery_w: float
    grid_w: float
    soc_percent: float
    import_price: float
    export_price: float
    reason: str


@dataclass(frozen=True)
class Savings:
    """Against no battery, less wear. The rule's is simulated on the same minutes."""

    saved: float = 0.0
    rule_saved: float = 0.0
    minutes: int = 0


@dataclass(frozen=True)
class Status:
    """`problems` are what is wrong now, and `notes` what is worth knowing: whole sentences."""

    time_s: int
    clock: Clock
    mode: Mode
    model: str
    currency: str | None = None
    flows: Flows | None = None
    band: Band | None = None
    reason: str = ""
    plan: tuple[PlanRow, ...] = ()
    today: Savings = Savings()
    total: Savings = Savings()
    problems: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    is_paused: bool = False
    reserve_kwh: float = 0.0
    max_reserve_kwh: float = 0.0
    stored_writes: int = 0  # In the last 24 hours
    write_budget: int | None = None
    is_demo: bool = False
    may_be_forced: bool = False  # Out of control, but not known to be in its own mode
    prices: tuple[float, float] | None = None  # Of import and export, in this minute
