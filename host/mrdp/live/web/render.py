"""Fills the page's template. Jinja escapes every text that goes into it."""

from datetime import UTC, datetime
from functools import cache
from math import isfinite
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from mrdp.live.planner.reasons import reason_now
from mrdp.live.status import PlanRow, Status
from mrdp.live.status_json import Stretch, rows_ahead, sentence, stretches
from mrdp.live.web.chart import IDLE_W, Chart, action

ASSETS = Path(__file__).with_name("assets")

_MOST_STEPS = 12  # Prices that change each quarter hour can make a day of forty.
_MODES = {
    "watching": "mrdp only watches. The inverter runs the battery in its own way.",
    "checking": "mrdp checks the readings and the inverter before it takes control.",
    "controlling": "",
    "paused": "Control is paused. The inverter runs the battery in its own way.",
    "let go": "mrdp has let go. The inverter runs the battery in its own way.",
}


def render(status: Status | None, credits: tuple[str, ...] = (), *, is_silent: bool = False) -> str:
    if status is None:
        return _template().render(status=None)
    rows = rows_ahead(status)

    def when(minute: int, form: str = "%H:%M") -> str:
        wall_s = 60 * int(status.clock.wall(np.array([minute]))[0])
        return datetime.fromtimestamp(wall_s, UTC).strftime(form)

    problems = status.problems
    if is_silent:
        since = when(status.time_s // 60)
        problems = (f"The service has been silent since {since}, so all of this is old.", *problems)
    return _template().render(
        status=status,
        problems=problems,
        reason=reason_now(status),
        explanation="" if status.may_be_forced else _MODES[status.mode],
        now=status.time_s // 60,
        when=when,
        chart=Chart(status, rows) if rows else None,
        table=[(stretch, _action(stretch, rows)) for stretch in stretches(rows)[:_MOST_STEPS]],
        credits=credits,
        idle_w=IDLE_W,
    )


def _action(stretch: Stretch, rows: tuple[PlanRow, ...]) -> str:
    own = [row for row in rows if stretch.start_minute <= row.start_minute < stretch.end_minute]
    return action(*np.mean([(row.battery_w, row.grid_w) for row in own], axis=0))


def _number(value: float, form: str) -> str:
    return format(value, form).replace("-", "\N{MINUS SIGN}") if isfinite(value) else "?"


def _power(watts: float) -> str:
    watts = abs(watts)
    return f"{watts:.0f} W" if watts < 999.5 else f"{_number(watts / 1000, '.1f')} kW"


def _price(price: float) -> str:
    return _number(price, "z.3f" if abs(price) < 1 else "z.2f" if abs(price) < 100 else "z,.0f")


def _money(amount: float, sign: str = "") -> str:
    return _number(amount, f"{sign}z,.{2 if abs(amount) < 1000 else 0}f")


def _span(minutes: int) -> str:
    sizes = ((1440, "day"), (60, "hour"), (1, "minute"))
    size, unit = next((each for each in sizes if minutes >= 2 * each[0]), sizes[-1])
    return f"{round(minutes / size)} {unit}{'' if minutes == 1 else 's'}"


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "money": _money,
        "number": _number,
        "power": _power,
        "price": _price,
        "sentence": sentence,
        "span": _span,
    }
    return environment.get_template("page.html.jinja")
