"""The page's comparison with the baselines and the bound, in total and by day."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mrdp.clock import DAY_MIN
from mrdp.simulation.outcome import Outcome

_ABOUT = {
    "stochastic": "plans for uncertainty",
    "mrdp": "the paper's controller",
    "dp": "the paper's single resolution",
    "self-consumption": "the usual rule",
    "bound": "perfect foresight",
}


@dataclass(frozen=True)
class Bar:
    """A row of the ranking. `colour` names a CSS variable; `left` and `width` run from 0 to 1."""

    name: str
    about: str
    colour: str
    net_saving: float
    share: float | None
    gap_closed: float | None
    left: float
    width: float


def ranking(summary: dict[str, Any]) -> list[Bar]:
    own = summary["controller"]
    savings = {own: summary["net_saving"], **summary["baselines"]}
    savings["bound"] = summary["bound_net_saving"]
    least = min(0, *savings.values())
    span = max(0, *savings.values()) - least or 1
    return [
        Bar(
            name=name,
            about=_ABOUT.get(name, "your controller"),
            colour=_colour(name, own),
            net_saving=saving,
            share=summary["share_of_bound"].get(name),
            gap_closed=summary["share_of_gap"].get(name),
            left=(min(saving, 0) - least) / span,
            width=abs(saving) / span,
        )
        for name, saving in savings.items()
    ]


def by_day(outcome: Outcome) -> dict[str, Any]:
    """Each controller's net saving on each day of the wall clock."""
    trace, own = outcome.trace, outcome.controller
    wall_day = trace.case.period.clock.wall(trace.minutes) // DAY_MIN
    days, starts = np.unique(wall_day, return_index=True)
    parts = [slice(*edges) for edges in pairwise([*starts, len(trace)])]
    return {
        "dates": np.datetime_as_string(days.astype("M8[D]")).tolist(),
        "starts_min": starts.tolist(),
        "savings": [
            {
                "name": name,
                "colour": _colour(name, own),
                "values": [run.ledger(part).net_saving for part in parts],
            }
            for name, run in {own: trace, **outcome.baselines}.items()
        ],
    }


def _colour(name: str, own: str) -> str:
    return "own" if name == own else name
