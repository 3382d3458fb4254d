"""The [horizon] section: sub-horizons whose stages get longer further into the future."""

import math
from itertools import pairwise
from typing import Annotated

from pydantic import field_validator

from mrdp.clock import DAY_MIN
from mrdp.site.checks import Section, between
from mrdp.spec import CONSTANTS

MAX_SUB_HORIZONS = CONSTANTS["MAX_SUB_HORIZONS"]
MAX_STAGE_MIN = CONSTANTS["MAX_STAGE_MIN"]


class SubHorizon(Section):
    """`count` stages of `minutes` each. Without `states_per_kwh` the grid is chosen to fit."""

    count: Annotated[int, between(1, DAY_MIN, whole=True)]
    minutes: Annotated[int, between(1, MAX_STAGE_MIN, whole=True)]
    states_per_kwh: Annotated[float, between(0.01, 100_000)] | None = None


def _check_times(stages: tuple[SubHorizon, ...]) -> None:
    if not 1 <= len(stages) <= MAX_SUB_HORIZONS:
        raise ValueError(f"must have 1 to {MAX_SUB_HORIZONS} entries, not {len(stages)}")
    if stages[0].minutes != 1:
        raise ValueError("the first entry must have minutes = 1: a decision is made every minute")
    total_min = sum(run.count * run.minutes for run in stages)
    if total_min > DAY_MIN:
        raise ValueError(f"must add up to {DAY_MIN} minutes or fewer, not {total_min}")


def _check_grids(stages: tuple[SubHorizon, ...]) -> None:
    grids = [run.states_per_kwh for run in stages if run.states_per_kwh is not None]
    if len(grids) not in (0, len(stages)):
        raise ValueError("give states_per_kwh in every entry or in none")
    for fine, coarse in pairwise(grids):
        if not math.isclose(fine, round(fine / coarse) * coarse):
            raise ValueError(
                f"each states_per_kwh must be a whole multiple of the next, "
                f"and {fine:g} is not a multiple of {coarse:g}"
            )


class Horizon(Section):
    """`stages` is None where the controller's own horizon applies."""

    stages: tuple[SubHorizon, ...] | None = None

    @field_validator("stages", mode="before")
    @classmethod
    def _check_list(cls, value: object) -> object:
        if value is not None and not isinstance(value, list | tuple):
            raise ValueError("must be a list such as [{ count = 60, minutes = 1 }]")
        return value

    @field_validator("stages")
    @classmethod
    def _check_stages(cls, stages: tuple[SubHorizon, ...] | None) -> tuple[SubHorizon, ...] | None:
        if stages is not None:
            _check_times(stages)
            _check_grids(stages)
        return stages
