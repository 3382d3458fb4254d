"""The look that the studies' figures share."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_TITLE_WIDTH = 90
_MAX_NAMED_HOUSES = 8


def save_figure(path: Path, title: str, draw: Callable[[Figure], None]) -> None:
    """Renders with Agg, so no display is needed."""
    style: dict[Any, Any] = {
        "axes.axisbelow": True,
        "axes.grid": True,
        "axes.spines.right": False,
        "axes.spines.top": False,
        "grid.alpha": 0.3,
        "legend.frameon": False,
        "text.parse_math": False,  # A house's name may hold a $.
    }
    with matplotlib.rc_context(style):
        figure = Figure(figsize=(10, 5.5), dpi=130, layout="constrained")
        figure.suptitle(textwrap.fill(title, _TITLE_WIDTH))
        draw(figure)
        figure.savefig(path, format="png")


def name_houses(axes: Axes, table: pd.DataFrame) -> None:
    """A legend of the lines labelled by house, if there are few enough to tell apart."""
    if 1 < table["house"].nunique() <= _MAX_NAMED_HOUSES:
        axes.legend(title="House")


def draw_bars(axes: Axes, table: pd.DataFrame, label: str, value: str, colours: list[str]) -> None:
    """A bar for each label: the mean over the houses, and one standard deviation either way."""
    values = table.groupby(label, sort=False)[value]
    means = values.mean()
    spread = values.std() if table["house"].nunique() > 1 else None
    bars = axes.barh(means.index, means, xerr=spread, color=colours, capsize=3)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.yaxis.set_inverted(True)
    axes.grid(axis="y", visible=False)
    axes.margins(x=0.18)
