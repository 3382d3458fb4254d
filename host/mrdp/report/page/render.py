"""Fills the page's template, with its script, style and charting library inlined."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from mrdp.clock import DAY_MIN
from mrdp.report.page.savings import by_day, ranking
from mrdp.report.page.series import timeline
from mrdp.report.summary import summarize
from mrdp.simulation.outcome import Outcome
from mrdp.spec.source import DOCUMENTS, members

_WHOLE_MONEY_FROM = 10_000


def write_page(outcome: Outcome, path: Path) -> None:
    summary, period = summarize(outcome), outcome.trace.case.period
    decimals = _money_decimals(summary)
    environment = Environment(
        loader=PackageLoader(__package__, "assets"), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters["number"] = _number
    environment.filters["money"] = lambda amount: _number(amount, f",.{decimals}f")
    page = environment.get_template("report.html.jinja").stream(
        summary=summary,
        days=summary["minutes"] / DAY_MIN,
        first_minute=period.clock.label(period.start_minute),
        last_minute=period.clock.label(period.start_minute + summary["minutes"] - 1),
        site=outcome.trace.case.site,
        ranking=ranking(summary),
        flag_meanings=_flag_meanings(),
        first_failure=outcome.reference and outcome.reference.first_failure,
        run=timeline(outcome) | {"days": by_day(outcome), "money_decimals": decimals},
        plotly_js=get_plotlyjs(),
    )
    page.dump(str(path), encoding="utf-8", errors="replace")


def _number(value: float, spec: str = ",") -> str:
    return format(value, spec if isinstance(value, int) else f"z{spec}").replace(
        "-", "\N{MINUS SIGN}"
    )


def _money_decimals(summary: dict[str, Any]) -> int:
    largest = max(abs(summary[key]) for key in ("net_saving", "bound_net_saving"))
    return 0 if largest >= _WHOLE_MONEY_FROM else 2 if largest >= 1 else 3


def _flag_meanings() -> dict[str, str]:
    """Each flag's description from the spec, keyed by its name in the summary."""
    flags = next(spec["enums"]["flag"] for spec in DOCUMENTS if "flag" in spec["enums"])
    return {name.removeprefix("FLAG_").lower(): text for name, (_, text) in members(flags).items()}
