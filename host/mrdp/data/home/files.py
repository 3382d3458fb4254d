"""Finds the tables of series under a path, and the home that each of them belongs to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from mrdp.data.channels.dataport import PAPER_FILE
from mrdp.data.channels.layout import Layout, find_layout
from mrdp.data.channels.meaning import Flow, meaning_of
from mrdp.data.dated.price_columns import holds_no_series
from mrdp.data.layouts import tables_in
from mrdp.data.options import ReadOptions
from mrdp.data.tables.input_files import InputFile, is_archive, is_wanted, unpack
from mrdp.data.tables.sheet import NoTableError
from mrdp.data.tables.spellings import MONTH_NAME
from mrdp.data.tables.table import DataTable
from mrdp.errors import InputError

# Unreadable formats are listed too, so that the user gets an error and not a synthetic house.
_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".xml", ".xlsx", ".xlsm", ".nem12"}
_SUFFIXES |= {".gz", ".bz2", ".xz", ".zip", ".tar", ".tgz", ".xls", ".ods", ".parquet"}
_PACKED = {".gz", ".bz2", ".xz"}
_DATE = r"(?<!\d)(?:\d\d[-_. ]){0,2}(?:19|20)\d\d(?:[-_. T]?\d\d){0,6}(?!\d)"
_DATED = re.compile(rf"{_DATE}|\(\d+\)|(?<![a-z]){MONTH_NAME}(?![a-z])", re.I)
_DEMAND = {Flow.LOAD, Flow.IMPORT, Flow.GRID}


@dataclass(frozen=True)
class Part:
    """A readable table. `home` names its home, unless the table has a column of houses."""

    layout: Layout
    home: str


@dataclass(frozen=True)
class Files:
    """The readable tables, the error of each unreadable file, and the files that hold no series."""

    parts: list[Part] = field(default_factory=list)
    problems: dict[Path, str] = field(default_factory=dict)
    passed_over: list[Path] = field(default_factory=list)


def house_of_file(path: Path) -> str:
    """The house in a file with no column of houses: 26 in user_26.csv, home in home.csv.gz."""
    stem = Path(path.stem).stem if path.suffix.lower() in _PACKED else path.stem
    match = PAPER_FILE.fullmatch(stem)
    return match[1] if match else stem


def find_files(path: Path, options: ReadOptions, scratch: Path, only_pv: bool = False) -> Files:
    """One file, or those anywhere in a folder or archive. Notes and price files are passed over."""
    files, source = Files(), InputFile(path)
    is_lone = not path.is_dir() and not is_archive(source)
    found: dict[Path, list[DataTable]] = {}
    for each in [source] if is_lone else _sources(path, scratch, files):
        try:
            found[each.path] = tables_in(each, options.encoding)
        except InputError as error:
            if is_lone:
                raise
            if isinstance(error, NoTableError):
                files.passed_over.append(each.path)
            else:
                files.problems[each.path] = str(error)
    titles = [
        text
        for file, tables in found.items()
        for table in tables
        for text in (table.sheet.title, house_of_file(file), *table.text_above.splitlines())
    ]
    paired = sum(map(len, found.values())) > 1 and any(map(_names_demand, titles))
    for file, tables in found.items():
        try:
            layouts = _layouts(tables, options, only_pv, paired)
            files.parts.extend(Part(layout, house_of_file(file)) for layout in layouts)
        except InputError as error:
            if is_lone:
                raise
            if not all(map(holds_no_series, tables)):
                files.problems[file] = str(error)
    return files if only_pv else _joined(files, house_of_file(path.resolve()))


def _sources(path: Path, scratch: Path, files: Files) -> Iterator[InputFile]:
    """The files of known formats, with each archive's members in its place."""
    found = [f for f in sorted(path.rglob("*")) if is_wanted(f.relative_to(path)) and f.is_file()]
    unpacked = {file.name for file in found}

    def is_new(inside: Path) -> bool:  # An archive may lie beside what was taken from it.
        return is_wanted(inside) and inside.name not in unpacked

    waiting = [(InputFile(file), 0) for file in reversed(found if path.is_dir() else [path])]
    while waiting:
        source, depth = waiting.pop()
        try:
            if source.path.suffix.lower() not in _SUFFIXES and source.path != path and not depth:
                files.passed_over.append(source.path)
            elif not is_archive(source):
                yield source
            elif depth:
                raise InputError(f"{source} is an archive within an archive. Unpack the outer one.")
            else:
                waiting += [(member, 1) for member in reversed(unpack(source, scratch, is_new))]
        except InputError as error:
            files.problems[source.path] = str(error)


def _names_demand(title: str) -> bool:
    return meaning_of(title[:80].rpartition(": ")[2]).flow in (Flow.LOAD, Flow.IMPORT)


def _layouts(
    tables: list[DataTable], options: ReadOptions, only_pv: bool, paired: bool
) -> list[Layout]:
    """The layouts of a file's tables, without summaries and guesses if there are better ones."""
    layouts, errors = [], []
    for table in tables:
        try:
            layouts.append(find_layout(table, options, only_pv=only_pv, paired=paired))
        except InputError as error:
            errors.append(error)
    if not layouts:
        raise errors[0]
    timed = [each for each in layouts if _has_times(each)] or layouts
    layouts = [each for each in timed if not all(c.is_guessed for c in each.channels)] or timed
    if errors and all(each.missing_demand for each in layouts):
        raise errors[0]
    told = tuple(f"A sheet or series was passed over: {error}" for error in errors[:3])
    return [replace(layouts[0], warnings=layouts[0].warnings + told), *layouts[1:]]


def _has_times(layout: Layout) -> bool:
    """Whether its stamps have times of day, unlike those of a sheet of daily totals."""
    stamps = {" ".join(row[c] for c in layout.timing.columns) for row in layout.table.sample}
    return any(not re.fullmatch(r"[^:]*(0?0:00(:00)?\S*)?", s) or s.isdecimal() for s in stamps)


def _joined(files: Files, name: str) -> Files:
    """Merge into one home the files that hold its different periods, or its PV or export."""
    homes = _by_period([part for part in files.parts if part.layout.house is None], name)
    whole = [
        home for home, parts in homes.items() if any(not p.layout.missing_demand for p in parts)
    ]
    if len(whole) == 1 or (whole and _are_phases([homes[home] for home in whole])):
        flows = [_flows(parts) for parts in homes.values()]
        if sum(map(len, flows)) == len(set().union(*flows)):
            home = whole[0] if len(whole) == 1 else name
            homes, whole = {home: [part for parts in homes.values() for part in parts]}, [home]
    parts = [
        part
        for part in files.parts
        if part.layout.house is not None and not part.layout.missing_demand
    ]
    parts += [Part(part.layout, home) for home in whole for part in homes[home]]
    taken = {id(part.layout) for part in parts}
    incomplete = {
        part.layout.table.sheet.source.path: part.layout.missing_demand
        for part in files.parts
        if part.layout.missing_demand and id(part.layout) not in taken
    }
    return Files(parts, files.problems | incomplete, files.passed_over)


def _by_period(parts: list[Part], folder: str) -> dict[str, list[Part]]:
    """Group files into one home if their names differ only by a date, and their rows differ."""
    alike: dict[str, list[Part]] = {}
    for part in parts:
        alike.setdefault(
            re.sub(r"[-_. ]+(to)?[-_. ]*$|^[-_. ]+", "", _DATED.sub("", part.home)), []
        ).append(part)
    homes: dict[str, list[Part]] = {}
    for stem, group in alike.items():
        firsts = {
            p.home: [p.layout.table.sample[0][c] for c in p.layout.timing.columns] for p in group
        }
        is_one = len(firsts) > 1 and 2 * len(set(map(tuple, firsts.values()))) > len(firsts)
        for part in group:
            homes.setdefault((stem or folder) if is_one else part.home, []).append(part)
    return homes


def _flows(parts: list[Part]) -> set[tuple[Flow, str]]:
    return {(channel.flow, channel.part) for part in parts for channel in part.layout.channels}


def _are_phases(homes: list[list[Part]]) -> bool:
    return all(part for parts in homes for flow, part in _flows(parts) if flow in _DEMAND)
