"""Writes CSV files, escaping users' text so that a spreadsheet cannot run it as a formula."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd

from mrdp.data import Series
from mrdp.report.files import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")
_CHUNK_ROWS = 50_000


def as_text(cell: object) -> object:
    """Put an apostrophe before a cell that starts like a formula."""
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n"))
    )
    return f"'{cell}" if is_formula else cell


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table. Text is quoted if any cell has a character that spreadsheets split at."""
    texts = table.select_dtypes(exclude=["number", "bool"]).columns
    safe = table.assign(**{name: table[name].map(as_text) for name in texts})
    splits = any(re.search(r"[;\t\r]", str(cell)) for name in texts for cell in safe[name])
    with replacing(path) as partial:
        safe.to_csv(
            partial, index=False, quoting=csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
        )


def write_series(series: Series, path: Path) -> None:
    """Write a plain CSV, at the series' own resolution if that is lossless. Long gaps are blank."""
    step = series.resolution_min
    powers_w = {"load_w": series.load_w, "pv_w": series.pv_w}
    if not all(
        np.array_equal(w[::step].repeat(step), w, equal_nan=True) for w in powers_w.values()
    ):
        step = 1
    minutes = series.minutes
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, len(series), step * _CHUNK_ROWS):
            rows = slice(start, start + step * _CHUNK_ROWS, step)
            table = pd.DataFrame(
                {"time": series.clock.iso(minutes[rows])}
                | {name: power_w[rows].round(3) + 0.0 for name, power_w in powers_w.items()}
                | ({"synthetic": 1} if series.synthetic else {})
            )
            table.to_csv(file, index=False, header=start == 0, lineterminator="\n")
