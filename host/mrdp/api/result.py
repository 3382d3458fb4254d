"""A finished run, as pandas objects."""

from datetime import tzinfo
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from mrdp.api.messages import rewording_errors
from mrdp.api.reading import AnyPath
from mrdp.data.zones import index_of
from mrdp.report.files import make_folder, trace_columns, write_results
from mrdp.report.money import gap_closed
from mrdp.report.summary import summarize
from mrdp.report.tables import describe
from mrdp.simulation.loop import Trace
from mrdp.simulation.outcome import Outcome
from mrdp.simulation.simulate import RULE


class Result:
    """What `simulate` returns. Money is in the tariff's currency, over the whole period."""

    def __init__(self, outcome: Outcome, zone: tzinfo | None) -> None:
        self._outcome = outcome
        self._zone = zone

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summarize(self._outcome)

    @cached_property
    def trace(self) -> pd.DataFrame:
        """The content of trace.csv, indexed by `time` and not rounded."""
        return self._frame_of(self._outcome.trace)

    @cached_property
    def baselines(self) -> dict[str, pd.DataFrame]:
        """The trace of each baseline, by its name."""
        return {name: self._frame_of(trace) for name, trace in self._outcome.baselines.items()}

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for the controller, each baseline and the perfect-foresight `bound`.

        `share_of_gap` is 0 at the self-consumption rule's `net_saving`, and 1 at the bound's.
        """
        outcome = self._outcome
        traces = {outcome.controller: outcome.trace, **outcome.baselines}
        ledgers = {name: trace.ledger() for name, trace in traces.items()}
        rows = {
            name: [each.net_saving, each.bill, each.wear_cost] for name, each in ledgers.items()
        }
        bound = outcome.bound_net_saving
        scores = pd.DataFrame(
            [*rows.values(), [bound, nan, nan]],
            [*rows, "bound"],
            ["net_saving", "bill", "wear_cost"],
        )
        savings = scores["net_saving"]
        rule = savings.get(RULE, nan)
        scores["share_of_bound"] = savings / bound if bound > 0 else nan
        scores["share_of_gap"] = savings.map(lambda net: gap_closed(net, rule, bound)).astype(float)
        return scores.rename_axis("controller")

    def write(self, folder: AnyPath) -> Path:
        """Write trace.csv, summary.json and report.html into `folder`. Returns the last's path."""
        with rewording_errors(lambda text: text.replace("--out ", "")):
            made = make_folder(Path(folder).expanduser())
        write_results(self._outcome, made)
        return made / "report.html"

    def __repr__(self) -> str:
        period = self._outcome.trace.case.period
        return (
            f"{self._outcome.controller} on {describe(period)}: {len(period):,} minutes from "
            f"{period.clock.label(period.start_minute)}\n{self.scores.round(4)}"
        )

    def _frame_of(self, trace: Trace) -> pd.DataFrame:
        frame = pd.DataFrame(trace_columns(trace), index_of(trace.minutes, self._zone), copy=True)
        return frame.assign(synthetic=1) if trace.case.period.synthetic else frame
