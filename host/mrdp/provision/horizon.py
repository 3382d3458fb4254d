"""Chooses a controller's stages and state grids to fit the board."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from mrdp.clock import DAY_MIN, WATT_MINUTES_PER_KWH
from mrdp.controllers import CONTROLLERS as CONTROLLERS
from mrdp.controllers import check_controller
from mrdp.errors import InputError
from mrdp.site import Battery, Site, SubHorizon
from mrdp.spec import CONSTANTS

BOARD_WORKSPACE_WORDS = CONSTANTS["WORKSPACE_WORDS"]

Stages = tuple[SubHorizon, ...]
_Runs = tuple[tuple[int, int], ...]  # the count and the minutes of each sub-horizon

_PAPER_RUNS = ((16, 1), (18, 8), (20, 64))
PAPER_STATES_PER_KWH = 512.0
_MIN_COARSE_LEVELS = 12
_STOCHASTIC_RUNS = ((1, 1), (2, 5), (7, 15), (8, 30), (18, 60))
_MAX_TOP_LEVEL = 2**16 - 1
_SLACK = 1e-6  # In levels. It keeps floating-point error from changing a whole count.


@dataclass(frozen=True)
class Grid:
    """A sub-horizon's state grid.

    `charges` and `discharges` are the most levels a stage can move.
    """

    stages: int
    stage_min: int
    states_per_kwh: float
    top_level: int
    coarsening: int
    charges: int
    discharges: int

    @property
    def action_w(self) -> float:
        """The cell power that moves one level in a stage."""
        return WATT_MINUTES_PER_KWH / self.states_per_kwh / self.stage_min


def choose_stages(
    site: Site, controller: str, workspace_words: int = BOARD_WORKSPACE_WORDS
) -> Stages:
    """The sub-horizons that a controller plans over at this site. `stochastic` has no grids."""
    battery, given = site.battery, site.horizon.stages
    if check_controller(controller) == "self-consumption":
        return _stages(((1, 1),), [1.0])
    runs = tuple((sub.count, sub.minutes) for sub in given or ())
    if controller == "stochastic":
        return given or _stages(_STOCHASTIC_RUNS, [None] * len(_STOCHASTIC_RUNS))
    if controller == "dp":
        stages = _finest_to_fit(battery, ((DAY_MIN, 1),), 0.99, workspace_words)
    elif given and given[0].states_per_kwh:
        stages = given
    else:
        stages = _finest_to_fit(battery, runs or _PAPER_RUNS, 0.5, workspace_words)

    grids = grids_of(battery, stages)
    is_too_fine = grids[0].states_per_kwh > _most_states_per_kwh(battery)
    if is_too_fine or not _fits(grids, workspace_words):
        raise InputError(
            f"The [horizon] of this site is too fine for {controller} on the board. "
            "Lower states_per_kwh, or leave it out to have it chosen."
        )
    _check_steps(grids[0], controller)
    return stages


def _check_steps(first: Grid, controller: str) -> None:
    if min(first.charges, first.discharges) == 0:
        raise InputError(
            f"The {controller} grid has steps of {first.action_w:,.0f} W here, more than this "
            "battery's rate limit. Use --controller stochastic, which commands whole watts."
        )


def grids_of(battery: Battery, stages: Stages, controller: str = "mrdp") -> list[Grid]:
    """The levels and actions of a controller's stages. `stochastic` has none."""
    if controller == "stochastic":
        return []
    grids: list[Grid] = []
    for sub in stages:
        states = sub.states_per_kwh
        assert states is not None
        top = max(1, math.ceil(_range_kwh(battery) * states - _SLACK))
        levels = [
            rate_kw * sub.minutes / 60 * states
            for rate_kw in (battery.max_charge_kw, battery.max_discharge_kw)
        ]
        actions = [math.floor(reach + _SLACK) for reach in levels]
        coarsening = round(grids[-1].states_per_kwh / states) if grids else 1
        charges, discharges = (min(top, count) for count in actions)
        grids.append(Grid(sub.count, sub.minutes, states, top, coarsening, charges, discharges))
    return grids


def workspace_words_for(site: Site, controller: str) -> int:
    """The workspace that the core uses for a controller's tables here."""
    if controller == "stochastic":
        return CONSTANTS["STOCHASTIC_WORDS"]
    return _workspace_words(grids_of(site.battery, choose_stages(site, controller)))


def widest_window(grids: list[Grid]) -> int:
    """The most levels that are reachable in any one stage."""
    width, widest = 3, 0
    for n, grid in enumerate(grids):
        width = width // grid.coarsening + 2 if n else width
        width = min(grid.top_level, width + grid.stages * (grid.charges + grid.discharges))
        widest = max(widest, width + 1)
    return widest


def _workspace_words(grids: list[Grid]) -> int:
    """The workspace that the grids need. It must equal the core's `mrdp_plan_words`."""
    actions = max(grid.charges for grid in grids) + 1 + max(grid.discharges for grid in grids)
    return actions + 2 * widest_window(grids) + (sum(grid.stages for grid in grids) + 1) // 2


def _fits(grids: list[Grid], workspace_words: int) -> bool:
    actions = [count for grid in grids for count in (grid.charges, grid.discharges)]
    return (
        _workspace_words(grids) <= workspace_words
        and widest_window(grids) <= CONSTANTS["MAX_WINDOW"]
        and max(actions) <= CONSTANTS["MAX_ACTIONS"]
        and sum(actions) < CONSTANTS["MAX_WEAR_SLOPES"]
        and grids[0].top_level <= _MAX_TOP_LEVEL
    )


def _most_states_per_kwh(battery: Battery) -> int:
    """The finest grid whose scale, and whose level at full capacity, fit the core's 32 bits."""
    by_format = math.ldexp(1e6, 31 - CONSTANTS["LEVELS_PER_MWH_BITS"])
    by_capacity = 2 ** (30 - CONSTANTS["LEVEL_BITS"]) / battery.capacity_kwh
    return math.floor(min(by_format, by_capacity)) - 1


def _range_kwh(battery: Battery) -> float:
    return battery.max_kwh - battery.min_kwh


def _stages(runs: _Runs, states_per_kwh: Sequence[float | None]) -> Stages:
    return tuple(
        SubHorizon.model_construct(count=count, minutes=minutes, states_per_kwh=states)
        for (count, minutes), states in zip(runs, states_per_kwh, strict=True)
    )


def _finest_to_fit(battery: Battery, runs: _Runs, shrink: float, workspace_words: int) -> Stages:
    """Start from the paper's grids, and scale them by `shrink` until they fit the workspace.

    A longer stage gets a proportionally coarser grid, so its steps of power stay the same.
    """
    finest = PAPER_STATES_PER_KWH
    while True:
        states = [finest]
        for (_, finer_min), (_, minutes) in pairwise(runs):
            room = _range_kwh(battery) * states[-1] // _MIN_COARSE_LEVELS
            states.append(states[-1] / max(1, min(minutes // finer_min, room)))
        stages = _stages(runs, states)
        if _fits(grids_of(battery, stages), workspace_words) or finest < 1:
            return stages
        finest *= shrink
