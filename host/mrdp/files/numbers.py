"""Reads a table's numbers, whichever decimal mark and digit grouping it uses."""

import math
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from mrdp.arrays import Floats
from mrdp.errors import InputError
from mrdp.files.spellings import plain
from mrdp.files.table import Chunk, Table

_DRESSING = re.compile(r"[\s'\u2019$€£¥]")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_MISSING = re.compile(r"\D*|#.*")  # No digit at all, or a spreadsheet's #DIV/0!
_SCAN_ROWS = 1000


class NumberReader:
    """Parses some columns of one table. A cell that holds no value becomes NaN."""

    def __init__(self, table: Table, columns: Sequence[int], decimal: str | None) -> None:
        self._table = table
        self._columns = columns
        self._given = decimal

    def read(self, chunk: Chunk, column: int) -> Floats:
        codes, texts = pd.factorize(chunk.cells[column])
        values = np.empty(len(texts))
        point = self._decimal == "."
        for index, text in enumerate(texts):
            try:
                values[index] = _parse(text, point)
            except ValueError:
                raise InputError(
                    f"{self._table.path}, line {chunk.lines[np.argmax(codes == index)]}: "
                    f"'{text[:40]}' in {self._table.label(column)} is not a number with the "
                    f"decimal mark '{self._decimal}'. Correct the cell or leave it blank."
                ) from None
        values[np.isinf(values)] = np.nan
        return values[codes]

    @cached_property
    def _decimal(self) -> str:
        """The mark of the first number that can be read in only one way."""
        if self._given:
            return self._given
        doubtful = None
        for chunk in self._table.chunks(self._columns, _SCAN_ROWS):
            marked = (t for texts in chunk.cells.values() for t in texts if "." in t or "," in t)
            for text in map(_bare, dict.fromkeys(marked)):
                if not _EITHER_WAY.fullmatch(text):
                    if marks := [mark for mark in ".," if _is_number(text, mark == ".")]:
                        return marks[0]
                elif "," in text or self._table.delimiter != ",":
                    doubtful = text
                else:
                    return "."
        if doubtful:
            raise InputError(
                f"{self._table.path}: the mark in '{doubtful}' could be a decimal mark or could "
                "group thousands. Name the decimal mark with --decimal . or --decimal ,"
            )
        return "."


def _bare(text: str) -> str:
    return _DRESSING.sub("", plain(text))


def _is_number(text: str, point: bool) -> bool:
    try:
        return not math.isnan(_parse(text, point))
    except ValueError:
        return False


def _parse(text: str, point: bool) -> float:
    if point:
        try:
            return float(text)
        except ValueError:
            pass  # Only the rare cell needs the slow path below.
    mark, grouping = (".", ",") if point else (",", ".")
    text = _bare(text)
    if _MISSING.fullmatch(text):
        return math.nan
    if grouping in text and not _GROUPED[mark].fullmatch(text):
        raise ValueError(text)
    return float(text.replace(grouping, "").replace(mark, "."))
