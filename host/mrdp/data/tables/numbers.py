"""Reads a table's numbers, whichever decimal mark and digit grouping it uses."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from mrdp.arrays import Floats
from mrdp.data.tables.spellings import plain
from mrdp.data.tables.table import Chunk, DataTable
from mrdp.errors import InputError

_DECORATION = re.compile(r"[\s'\u2019$€£¥=\"]")
_ACCOUNTING_MINUS = re.compile(r"^\((.+)\)$|^(.+)-$")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_MISSING = re.compile(r"\D*|#.*")  # No digit at all, or a spreadsheet's #DIV/0!
_NO_READING = 1e30  # Loggers write infinity, or the largest float, for a missing value.
_SCAN_ROWS = 1000
_CELL_UNIT = re.compile(r"(?<![A-Za-z])([kKmM]?)([Ww][Hh]?)\W*$")
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6}


class NumberReader:
    """Parses the columns that `units` names. A cell that holds no value becomes NaN.

    A cell may repeat its column's unit, which is in lower case, or "" if there is none. A cell
    with another prefix, such as `1.2 kW` among watts, is converted.
    """

    def __init__(self, table: DataTable, units: Mapping[int, str], decimal: str | None) -> None:
        self._table = table
        self._units = units
        self._given = "." if table.sheet.is_typed else decimal

    def read(self, chunk: Chunk, column: int) -> Floats:
        codes, texts = pd.factorize(chunk.cells[column])
        joined = "\0".join(texts)
        mark = self._decimal if _has_mark(joined) else "."
        values = _parse_all(joined, mark)
        if values is None or len(values) != len(texts):
            values = self._one_by_one(chunk, column, mark)
        values[np.abs(values) > _NO_READING] = np.nan
        return values[codes]

    def _one_by_one(self, chunk: Chunk, column: int, mark: str) -> Floats:
        codes, texts = pd.factorize(chunk.cells[column])
        values = np.empty(len(texts))
        for index, text in enumerate(texts):
            try:
                unit, factor = _cell_unit(text, self._units[column])
                values[index] = factor * _parse(text, mark, unit)
            except ValueError:
                raise InputError(
                    f"{self._table}, line {chunk.lines[np.argmax(codes == index)]}: "
                    f"'{text[:40]}' in {self._table.label(column)} is not a number with the "
                    f"decimal mark '{mark}'. Correct the cell or leave it blank."
                ) from None
        return values

    @cached_property
    def _decimal(self) -> str:
        """The mark of the first number that can be read in only one way."""
        if self._given:
            return self._given
        undecided = None
        for text, unit in self._marked_cells():
            if not _EITHER_WAY.fullmatch(text):
                if marks := [mark for mark in ".," if _is_number(text, mark)]:
                    return marks[0]
            elif unit.startswith("k") or (self._table.sheet.delimiter == "," and "." in text):
                # No home draws thousands of kilowatts, and points never group between commas.
                return text[-4]
            else:
                undecided = text
        if undecided:
            raise InputError(
                f"{self._table}: the mark in '{undecided}' could be a decimal mark or could "
                "group thousands. Name the decimal mark with --decimal . or --decimal ,"
            )
        return "."

    def _marked_cells(self) -> Iterator[tuple[str, str]]:
        for chunk in self._table.chunks(list(self._units), _SCAN_ROWS):
            for column, unit in self._units.items():
                for text in filter(_has_mark, dict.fromkeys(chunk.cells[column])):
                    own, _ = _cell_unit(text, unit)
                    yield _bare(text, own), own


def _cell_unit(text: str, unit: str) -> tuple[str, float]:
    """The unit that a cell may end in, and what turns its value into the column's `unit`."""
    own = _CELL_UNIT.search(text[-20:])
    if own is None or own[2].lower() != unit.lstrip("km"):
        return unit, 1.0
    prefix = unit.partition("w")[0].upper()
    return (own[1] + own[2]).lower(), _PREFIXES[own[1]] / _PREFIXES[prefix]


def _has_mark(text: str) -> bool:
    return "." in text or "," in text


def _bare(text: str, unit: str) -> str:
    """A number without its spaces, currency sign and unit, and with any minus sign in front."""
    text = _DECORATION.sub("", plain(text)).lower().removesuffix(unit)
    return _ACCOUNTING_MINUS.sub(r"-\1\2", text)


def _is_number(text: str, mark: str) -> bool:
    try:
        return not math.isnan(_parse(text, mark, ""))
    except ValueError:
        return False


def _parse_all(joined: str, mark: str) -> Floats | None:
    """The values of cells that are all blank or bare numbers, which is the usual case."""
    if ("," if mark == "." else ".") in joined:
        return None
    try:
        return np.array([float(text or "nan") for text in joined.replace(",", ".").split("\0")])
    except ValueError:
        return None


def _parse(text: str, mark: str, unit: str) -> float:
    grouping = "," if mark == "." else "."
    if grouping not in text:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass  # Only the rare cell needs the slow path below.
    text = _bare(text, unit)
    if _MISSING.fullmatch(text):
        return math.nan
    if grouping in text and not _GROUPED[mark].fullmatch(text):
        raise ValueError(text)
    return float(text.replace(grouping, "").replace(mark, "."))
