"""Lists every series of numbers in a table: each column, or each column in each kind of row."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mrdp.data.channels.dialects import Dialect, among, key_of
from mrdp.data.channels.keywords import Tag
from mrdp.data.channels.meaning import Meaning, meaning_of
from mrdp.data.channels.timing import Timing, time_columns
from mrdp.data.channels.units import Unit, is_unit, unit_in
from mrdp.data.tables.table import Chunk, DataTable, Texts, folded
from mrdp.errors import InputError

MAX_KINDS = 2000

_KIND_MARK = "\x1f"  # Between the cells of a kind.
_UNIT_NAME = re.compile("units?|uom|unitofmeasure(ment)?|einheit|eenheid|unite|unidad|unita")
_KEY_NAME = re.compile("channel|(entity|statistic|sensor)(id)?|measurement|field|metric|variable")
_MAYBE_KEY = re.compile(
    "typ|regist|direct|name|obis|categor|flow|tarif|richt|kanal|kennz|grandeur|suffix"
)
_NO_KEY = re.compile("stat|qualit|note|comment|valid|method|metodo|omschr|^description|estim")
_VALUE = re.compile(r"[-+(=\"'$€£]*\s*[.,]?\d[\d.,' ]*(e[-+]?\d+)?[-)\"]?\s*(k?wh?|[cp%])?", re.I)


@dataclass(frozen=True)
class Candidate:
    """A series that may be a channel. `kind` selects its rows in a long table, and is else None."""

    column: int
    kind: str | None
    name: str
    meaning: Meaning
    unit: Unit | None
    sample: tuple[str, ...]

    @property
    def label(self) -> str:
        """Its name in messages."""
        if self.kind and self.name:
            return f"rows '{self.name}'"
        return f"column '{self.name}'" if self.name else f"column {self.column + 1}"


def kind_of(cells: Iterable[str]) -> str:
    """Join a row's key cells into its kind, ignoring case and spacing."""
    return _KIND_MARK.join(" ".join(folded(cell).split()).rstrip(".") for cell in cells)


def kinds_of(chunk: Chunk, keys: tuple[int, ...]) -> Texts:
    codes, written = pd.factorize(_as_written(chunk, keys))
    return np.array([kind_of(each.split(_KIND_MARK)) for each in written], dtype=object)[codes]


def _as_written(chunk: Chunk, keys: tuple[int, ...]) -> Texts:
    kinds = chunk.cells[keys[0]]
    for key in keys[1:]:
        kinds = kinds + _KIND_MARK + chunk.cells[key]
    return kinds


def _distinct(kinds: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The first spelling of each kind."""
    first: dict[str, tuple[str, ...]] = {}
    for kind in kinds:
        first.setdefault(kind_of(kind), kind)
    return list(first.values())


def find_candidates(
    table: DataTable, dialect: Dialect, timing: Timing, house: int | None
) -> tuple[list[Candidate], tuple[int, ...]]:
    """The candidates, and the key columns that tell the kinds of row apart."""
    taken = {*time_columns(table), *timing.columns, house}
    rest = [column for column in range(len(table.names)) if column not in taken]
    units = [column for column in rest if _holds_units(table, column)]
    texts = [column for column in rest if column not in units and is_text(table, column)]
    values = [column for column in rest if column not in (*units, *texts)]
    of_columns = among(dialect, [table.names[column] for column in values if table.sampled(column)])
    columns = [
        _of_column(table, of_columns, column, units)
        for column in values
        if table.names[column] or table.sampled(column)
    ]
    generic = [c for c in columns if c.meaning.is_nameless or c.meaning.is_metered]
    with_flow = [c for c in columns if c.meaning.flow]
    if len(with_flow) == 1 and any(key_of(table.names[c]) == "channel" for c in texts):
        generic = with_flow
    if not generic or any(c.meaning.flow for c in columns if c not in generic):
        return columns, ()
    keys = [column for column in texts if _may_be_key(table, dialect, timing, column)]
    units = units[:1] if len(units) == 1 and (keys or len(set(table.sampled(units[0]))) > 1) else []
    kinds = find_kinds(table, (*keys, *units), timing.columns[0]) if keys or units else []
    dialect = among(dialect, list(dict.fromkeys(cell for k in kinds for cell in k[: len(keys)])))
    keys_used = [
        index
        for index, column in enumerate(keys)
        if _separates_kinds(table, dialect, timing, column, {kind[index] for kind in kinds})
    ]
    is_told = any(meaning_of(dialect.renamed(label)).flow for kind in kinds for label in kind)
    if not keys_used or (with_flow and len(kinds) == 1 and not is_told):
        return columns, ()
    used = [*keys_used, *range(len(keys), len(keys) + len(units))]
    kinds = _distinct(tuple(kind[index] for index in used) for kind in kinds)
    found = [
        _of_kind(dialect, each, kind, len(keys_used), len(generic) > 1)
        for kind in kinds
        for each in generic
    ]
    return found, tuple((*keys, *units)[index] for index in used)


def is_text(table: DataTable, column: int) -> bool:
    """Whether it holds labels. A column of readings may begin with `n/a` or `unavailable`."""
    cells, name = table.sampled(column), table.names[column]
    if _KEY_NAME.fullmatch(key_of(name)) or "obis" in name.lower():
        return True
    if len(cells) > 2 and len(set(cells)) == 1 and re.fullmatch(r"\d{8,}", cells[0]):
        return unit_in(name) is None and meaning_of(name).flow is None  # A meter's number.
    if not cells or any(map(_VALUE.fullmatch, cells)):
        return False
    is_blank = all(re.fullmatch(r"\W*|n/?a|nan|null|none|un\w+|no ct|#.*", c, re.I) for c in cells)
    return not is_blank and unit_in(name) is None


def _holds_units(table: DataTable, column: int) -> bool:
    cells = table.sampled(column)
    is_named = _UNIT_NAME.fullmatch(key_of(table.names[column])) is not None
    return is_named or (bool(cells) and all(is_unit(cell.lower()) for cell in cells))


def _of_column(table: DataTable, dialect: Dialect, column: int, units: list[int]) -> Candidate:
    name, cells = table.names[column], table.sampled(column)
    understood = dialect.renamed(name)
    beside = min(units, key=lambda unit: (unit < column, abs(unit - column)), default=None)
    told = [understood, *(re.sub(r"[^A-Za-z]", " ", cell) for cell in cells[:1])]
    told += [] if beside is None else table.sampled(beside)
    unit = next(filter(None, map(unit_in, told)), None)
    return Candidate(column, None, name, meaning_of(understood), unit, tuple(cells))


def _may_be_key(table: DataTable, dialect: Dialect, timing: Timing, column: int) -> bool:
    key = key_of(table.names[column])
    if _KEY_NAME.fullmatch(key):
        return True
    return not _NO_KEY.search(key) and (
        bool(_MAYBE_KEY.search(key))
        or _separates_kinds(table, dialect, timing, column, set(table.sampled(column)))
    )


def _separates_kinds(
    table: DataTable, dialect: Dialect, timing: Timing, column: int, labels: set[str]
) -> bool:
    """Whether a text column is a key: its labels name flows, or separate rows with equal stamps.

    A status such as `Estimated` does neither. Numbered labels that are not understood may be
    separate homes, which must not be added up.
    """
    meanings = [meaning_of(dialect.renamed(label.strip())) for label in labels]
    if _KEY_NAME.fullmatch(key_of(table.names[column])) or any(m.flow for m in meanings):
        return True
    stamps = [tuple(row[c] for c in timing.columns) for row in table.sample]
    labelled = {(stamp, row[column]) for stamp, row in zip(stamps, table.sample, strict=True)}
    are_numbered = any(meaning.part and meaning.unknown for meaning in meanings)
    are_other = all(meaning.is_other for meaning in meanings)
    return not (are_numbered or are_other) and len(labelled) > 1.5 * len(set(stamps))


def find_kinds(table: DataTable, keys: tuple[int, ...], time: int) -> list[tuple[str, ...]]:
    """The distinct values of the key columns, over the rows that have a stamp in column `time`."""
    kinds: dict[str, None] = {}
    for chunk in table.chunks([*keys, time]):
        stamps = chunk.cells[time]
        # A repeated header or a row of totals is no kind.
        stamped = (
            kind
            for kind, at in zip(_as_written(chunk, keys), stamps, strict=True)
            if ":" in at or at[:1].isdigit()
        )
        kinds |= dict.fromkeys(stamped)
        if len(kinds) > MAX_KINDS:
            raise InputError(
                f"{table} is past the limit of {MAX_KINDS:,} sensors or kinds of row, in "
                f"{table.label(keys[0])}. Export only those of demand, PV and the grid."
            )
    return _distinct(tuple(kind.split(_KIND_MARK)) for kind in kinds)


def _of_kind(
    dialect: Dialect, column: Candidate, kind: tuple[str, ...], labels: int, is_shared: bool
) -> Candidate:
    """The candidate for one kind of row. Its meaning is from its label, or else its column's."""
    texts = [text.strip() for text in kind]
    label = " ".join(map(dialect.renamed, texts[:labels])).strip()
    of_rows = " ".join(texts[labels:]).strip(" -")
    meaning = meaning_of(label)
    if meaning.is_nameless:
        meaning = meaning_of(f"{label} {dialect.renamed(column.name)}")
    if of_rows and unit_in(of_rows) is None:  # Gas, or reactive energy.
        meaning = replace(meaning, flow=None, tags=meaning.tags | {Tag.OTHER})
    unit = unit_in(of_rows) or unit_in(label) or (None if kind[labels:] else column.unit)
    name = " ".join([*texts[:labels], *[column.name] * is_shared]).strip() or column.name
    return Candidate(column.column, kind_of(kind), name, meaning, unit, ())
