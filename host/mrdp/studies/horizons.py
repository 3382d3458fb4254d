"""The horizons that the studies try, and what the paper's time model says they cost."""

import math
from dataclasses import replace

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.errors import InputError
from mrdp.provision.horizon import PAPER_STATES_PER_KWH, Stages, choose_stages, grids_of
from mrdp.simulation.case import Case
from mrdp.site import Battery, SubHorizon
from mrdp.spec import CONSTANTS

# Section V: the time of one decision on a laptop, times 16 for an embedded controller.
_DECISION_S = 1.21e-6 * 16


def finest_states_per_kwh(battery: Battery) -> float:
    """The paper's grid, or the finest that the core can hold over this battery's range."""
    most = (CONSTANTS["MAX_WINDOW"] - 1) // (battery.max_kwh - battery.min_kwh)
    return float(min(PAPER_STATES_PER_KWH, most))


def split_horizon(states_per_kwh: float, factor: int = 1, length_min: int = DAY_MIN) -> Stages:
    """Three sub-horizons of about as many stages, each `factor` times coarser than the last.

    A factor of 8 gives the paper's 16, 18 and 20 stages, and a factor of 1 a single resolution.
    """
    if factor == 1:
        return (SubHorizon(count=length_min, minutes=1, states_per_kwh=states_per_kwh),)
    stages, left_min = [], length_min
    for power in (2, 1, 0):
        minutes = factor**power
        # Each finer sub-horizon keeps at least the minute with which every horizon starts.
        share = round(left_min / sum(factor**finer for finer in range(power + 1)))
        if count := min(share, (left_min - bool(power)) // minutes):
            states = states_per_kwh / minutes
            stages.append(SubHorizon(count=count, minutes=minutes, states_per_kwh=states))
            left_min -= count * minutes
    return tuple(reversed(stages))


def with_stages(case: Case, stages: Stages) -> Case:
    return replace(case, site=case.site.replace(horizon={"stages": stages}))


def fits(case: Case, controller: str, workspace_words: int) -> bool:
    """Whether the core can plan over the site's horizon, and its first stage can move a level."""
    try:
        choose_stages(case.site, controller, workspace_words)
    except InputError:
        return False
    return True


def decisions(battery: Battery, stages: Stages) -> int:
    """Eq. 14: the feasible decisions in every reachable state, from a half-full battery."""
    grids = grids_of(battery, stages)
    low = high = grids[0].top_level // 2
    total = 0
    for grid in grids:
        low, high = low // grid.coarsening, min(math.ceil(high / grid.coarsening), grid.top_level)
        for _ in range(grid.stages):
            levels = np.arange(low, high + 1)
            moves = np.minimum(levels, grid.discharges)
            moves += np.minimum(grid.top_level - levels, grid.charges)
            total += int(moves.sum()) + len(levels)
            low, high = max(low - grid.discharges, 0), min(high + grid.charges, grid.top_level)
    return total


def modelled_solve_s(battery: Battery, stages: Stages) -> float:
    """The time that a plan takes on the embedded controller that the paper assumes."""
    return decisions(battery, stages) * _DECISION_S
