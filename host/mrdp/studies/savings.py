"""The jobs that most studies use. Each returns the savings of one way of running the battery."""

from mrdp.simulation.background import raise_if_stopped
from mrdp.simulation.bound import bound_of
from mrdp.simulation.case import Case
from mrdp.simulation.loop import ClosedLoop
from mrdp.simulation.simulate import core_loop
from mrdp.studies.controllers import OpenLoop, PerfectForesight
from mrdp.studies.definition import Row


def of_controller(case: Case, controller: str) -> dict[str, float]:
    """A controller as it runs on a device."""
    return _money(core_loop(case, controller))


def of_foresight(case: Case, interval_min: int = 1) -> dict[str, float]:
    return _money(ClosedLoop(case, PerfectForesight(case, interval_min)))


def of_open_loop(case: Case, solve_min: int) -> dict[str, float]:
    return _money(ClosedLoop(case, OpenLoop(case, solve_min)))


def of_bound(case: Case) -> dict[str, float]:
    return {"net_saving": bound_of(case)}


def period_labels(case: Case) -> Row:
    """Which days a row is about, by the wall clock."""
    period = case.period
    return {"start": period.clock.label(period.start_minute), "minutes": len(period)}


def _money(loop: ClosedLoop) -> dict[str, float]:
    ledger = loop.run(progress=raise_if_stopped).ledger()
    columns = "bill_no_battery", "bill", "wear_cost", "net_saving"
    return {column: getattr(ledger, column) for column in columns}
