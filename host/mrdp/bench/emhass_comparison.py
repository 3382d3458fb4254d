"""Compares the savings of `stochastic` and EMHASS in the same closed loop."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mrdp.bench.emhass_controller import EmhassController, best_settings
from mrdp.bench.emhass_inputs import SLOT_MIN
from mrdp.bench.emhass_process import Emhass
from mrdp.data import Series
from mrdp.progress import Progress, silent
from mrdp.report.money import gap_closed
from mrdp.simulation.case import Case
from mrdp.simulation.loop import ClosedLoop
from mrdp.simulation.simulate import RULE, simulate

OURS, EMHASS = "stochastic", "emhass"


@dataclass(frozen=True)
class EmhassComparison:
    """`net_saving` has an entry each for `stochastic`, EMHASS and self-consumption."""

    net_saving: dict[str, float]
    bound_net_saving: float
    currency: str | None
    emhass_version: str
    emhass_plans: int
    emhass_failed_plans: int

    @property
    def share_of_gap(self) -> dict[str, float | None]:
        rule, bound = self.net_saving[RULE], self.bound_net_saving
        return {name: gap_closed(net, rule, bound) for name, net in self.net_saving.items()}


def compare_with_emhass(
    case: Case, before: Series, python: Path, progress: Progress = silent
) -> EmhassComparison:
    """Run both on the case. `before` is the history from which the case was prepared."""
    site = case.site
    with closing(Emhass(python, site, SLOT_MIN, **best_settings(site))) as emhass:
        ours = simulate(case, OURS, progress)
        controller = EmhassController(emhass, site, before)
        theirs = ClosedLoop(case, controller).run("Simulating EMHASS", progress)
    traces = {OURS: ours.trace, EMHASS: theirs, RULE: ours.baselines[RULE]}
    return EmhassComparison(
        net_saving={name: trace.ledger().net_saving for name, trace in traces.items()},
        bound_net_saving=ours.bound_net_saving,
        currency=site.currency,
        emhass_version=emhass.version,
        emhass_plans=controller.plans,
        emhass_failed_plans=controller.failures,
    )
