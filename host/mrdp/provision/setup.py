"""What a controller starts from: a site, a trained forecast and the last week of history."""

from dataclasses import dataclass

import numpy as np

from mrdp.arrays import Floats
from mrdp.clock import DAY_MIN, WEEK_MIN, Clock
from mrdp.data import Series
from mrdp.forecast_model import ForecastModel
from mrdp.provision.horizon import BOARD_WORKSPACE_WORDS
from mrdp.provision.runtime_config import as_driven
from mrdp.provision.tables import build_tables
from mrdp.provision.training import train
from mrdp.site import Site


@dataclass(frozen=True)
class Setup:
    """A controller's starting state. The past powers have no gaps and end at `start_minute`."""

    site: Site
    model: ForecastModel
    name: str
    clock: Clock
    start_minute: int
    past_load_w: Floats
    past_pv_w: Floats
    notes: tuple[str, ...] = ()

    @classmethod
    def trained(cls, site: Site, history: Series) -> "Setup":
        """Train on `history`, for a controller that starts where it ends."""
        model = train(history)
        load_w, pv_w, history_notes = _last_week_w(history)
        site, inverter_notes = as_driven(site)
        notes = [*history.warnings, *model.notes, *history_notes, *site.notes, *inverter_notes]
        if site.tariff.dated is not None:
            notes += site.tariff.dated.notes(history.clock)
        start = history.clock, history.end_minute
        return cls(site, model, name_in_tables(history), *start, load_w, pv_w, tuple(notes))

    def tables(
        self,
        controller: str,
        *,
        exhaustive: bool = False,
        workspace_words: int = BOARD_WORKSPACE_WORDS,
    ) -> bytes:
        return build_tables(
            self.site,
            self.model,
            self.clock,
            self.start_minute,
            controller,
            name=self.name,
            exhaustive=exhaustive,
            workspace_words=workspace_words,
        )


def name_in_tables(series: Series) -> str:
    return ("synthetic " if series.synthetic else "") + series.name


def _last_week_w(history: Series) -> tuple[Floats, Floats, list[str]]:
    # A device is seeded with a week, and its first step brings one more minute.
    recent = history.between(history.end_minute - WEEK_MIN - 1, history.end_minute)
    known = np.flatnonzero(~np.isnan(recent.load_w))
    start = known[0] if len(known) else len(recent)
    load_w, pv_w = _filled(recent.load_w[start:]), _filled(recent.pv_w[start:])
    notes = []
    if missing_min := len(load_w) - len(known):
        notes.append(
            f"{missing_min:,} minutes of the last week of history are missing: "
            "earlier values stand in for them."
        )
    if len(load_w) < DAY_MIN:
        notes.append(
            "Less than a day of history is at hand: the controller follows the "
            "self-consumption rule until it has a day, and improves over its first week."
        )
    return load_w, pv_w, notes


def _filled(power_w: Floats) -> Floats:
    """Fill each gap from the day before, or else from the minute before, as a device does."""
    filled_w = power_w.copy()
    for index in np.flatnonzero(np.isnan(power_w)):
        filled_w[index] = filled_w[index - (DAY_MIN if index >= DAY_MIN else 1)]
    return filled_w
