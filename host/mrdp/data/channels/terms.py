"""Chooses the candidates that add up to each flow, from their names or from the user's options."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from mrdp.data.channels.candidates import Candidate
from mrdp.data.channels.keywords import Tag
from mrdp.data.channels.meaning import Confidence, Flow
from mrdp.data.tables.spellings import is_number
from mrdp.data.tables.table import DataTable, folded, some_of
from mrdp.errors import InputError

OPTION_OF = {
    Flow.LOAD: "--load-column",
    Flow.PV: "--pv-column",
    **dict.fromkeys((Flow.IMPORT, Flow.EXPORT, Flow.GRID), "--grid-column"),
    **dict.fromkeys((Flow.CHARGE, Flow.DISCHARGE, Flow.BATTERY), "--battery-column"),
}

_Summands = list[Candidate]  # Candidates that add up to one flow.


@dataclass(frozen=True)
class Term:
    """A candidate that counts, with its sign, towards a flow."""

    candidate: Candidate
    flow: Flow
    part: str = ""
    sign: int = 1
    is_named: bool = False


def listing(table: DataTable, candidates: Sequence[Candidate]) -> str:
    if any(candidate.kind for candidate in candidates):
        return f"Its rows are of: {some_of([candidate.name for candidate in candidates])}."
    return table.listing()


def as_option(candidate: Candidate, candidates: Sequence[Candidate]) -> str:
    """How to name a candidate in an option: by name, or by number if that is not unique."""
    is_shared = sum(each.name == candidate.name for each in candidates) > 1
    by_number = candidate.kind is None and (is_shared or not candidate.name)
    return str(candidate.column + 1) if by_number else candidate.name


def named_terms(
    table: DataTable, candidates: Sequence[Candidate], flow: Flow, text: str
) -> list[Term]:
    """Parse an option such as `a`, `-a` or `a + b - c`. A column's name may contain + or -."""

    def find(name: str) -> Candidate | None:
        named = [each for each in candidates if folded(each.name) == folded(name)]
        if named:
            return max(named, key=lambda each: each.unit is not None)
        column = table.column(name.strip())
        return next((c for c in candidates if c.column == column and c.kind is None), None)

    terms, rest = [], text.strip()
    while rest:
        sign = -1 if rest[0] == "-" and find(rest) is None else 1
        rest = rest if find(rest) else rest.lstrip("+- ")
        cuts = [len(rest), *reversed([mark.start() for mark in re.finditer(r"\+| - ", rest)])]
        cut, found = next(((cut, c) for cut in cuts if (c := find(rest[:cut]))), (0, None))
        if found is None:
            raise InputError(
                f"{table} has no column '{rest}' for {OPTION_OF[flow]}. "
                f"{listing(table, candidates)}"
            )
        terms.append(Term(found, flow, as_option(found, candidates), sign, is_named=True))
        rest = rest[cut:].strip()
    return [replace(terms[0], part="")] if len(terms) == 1 else terms


def best_terms(table: DataTable, candidates: Sequence[Candidate], flow: Flow) -> list[Term]:
    """The candidates whose names best match a flow, if any. A tie raises `InputError`."""
    groups = sorted(_summand_groups([c for c in candidates if c.meaning.flow is flow]), key=_rank)
    if not groups:
        return _routed(candidates, flow)
    best = groups[0]
    if best[0].meaning.confidence > Confidence.CLEAR and (routed := _routed(candidates, flow)):
        return routed
    for other in groups[1:]:
        if _rank(other)[:-1] == _rank(best)[:-1] and _differ(best[0], other[0]):
            total = " + ".join(as_option(each, candidates) for each in (*best, *other))
            raise InputError(
                f"{table}: {best[0].label} and {other[0].label} could each be {flow.value}. Name "
                f'one with {OPTION_OF[flow]}, or their sum as "{total}".'
            )
    return [Term(each, flow, " ".join(each.meaning.part)) for each in best]


def in_every_unit(terms: Sequence[Term], candidates: Sequence[Candidate]) -> list[Term]:
    """Add the rows with the same label in other units, as a sensor may change from Wh to kWh."""

    def series_of(each: Candidate) -> object:
        if each.kind is None or each.unit is None or each.unit.scale is None:
            return each
        return each.column, folded(each.name), each.unit.is_energy

    return [
        replace(term, candidate=each)
        for term in terms
        for each in (term.candidate, *(c for c in candidates if c.kind != term.candidate.kind))
        if series_of(each) == series_of(term.candidate)
    ]


def _summand_groups(candidates: list[Candidate]) -> Iterator[_Summands]:
    """Group the parts that add up, such as tariffs or phases. A total is a group of its own."""
    groups: dict[object, dict[tuple[str, ...], Candidate]] = {}
    for each in sorted(candidates, key=lambda each: -sum(map(is_number, each.sample))):
        meaning = each.meaning
        sort = "tariff" if Tag.TARIFF in meaning.tags else [w for w in meaning.part if w in "lt"]
        key = (meaning.stem, each.unit, str(sort), meaning.tags & _QUANTITY)
        key_of_whole = (each.column, each.kind)
        group = groups.setdefault(key if meaning.part else key_of_whole, {})
        group.setdefault(meaning.part, each)
    for group in groups.values():
        yield sorted(group.values(), key=lambda each: each.column)


_QUANTITY = {Tag.POWER, Tag.ENERGY, Tag.COUNTER, Tag.TOTAL}


def _rank(group: _Summands) -> tuple[int, ...]:
    """A sort key for groups, best first. Groups that differ only in its last item are tied."""
    first = group[0]
    meaning, tags = first.meaning, first.meaning.tags
    is_energy = first.unit.is_energy if first.unit else Tag.ENERGY in tags
    says_unit = first.unit is not None or not tags.isdisjoint({Tag.POWER, Tag.ENERGY})
    is_counter = Tag.COUNTER in tags or (is_energy and (not first.sample or _rises(first)))
    return (
        meaning.confidence
        if meaning.confidence != Confidence.PLAIN or meaning.flow in (Flow.LOAD, Flow.PV)
        else 1,
        meaning.unknown,
        not says_unit,
        bool(meaning.part),
        tags.isdisjoint({Tag.SUN, Tag.HOME, Tag.LOAD}),
        Tag.METER in tags or Tag.INVERTER in tags,
        # Prefer energy, which is what was billed, then power, which may be sampled, then a coarse
        # counter.
        2 if is_counter else 0 if is_energy else 1,
        Tag.TOTAL not in tags,
        -sum(map(is_number, first.sample)),
    )


def _rises(candidate: Candidate) -> bool:
    """Whether its first values are those of a counter, which are not zero and do not fall."""
    digits = [
        re.sub(r"\D", "", cell.replace(",", ".").partition(".")[0]) for cell in candidate.sample
    ]
    wholes = [int(each[:18]) for each in digits if each]
    return len(wholes) > 2 and wholes == sorted(wholes) and wholes[0] > 9


def _differ(one: Candidate, other: Candidate) -> bool:
    same_values = len(set(one.sample)) > 2 and one.sample == other.sample
    return one.meaning.stem != other.meaning.stem and not same_values


def _routed(candidates: Sequence[Candidate], flow: Flow) -> list[Term]:
    """A flow as a sum of routes. Demand, for one, is "grid to home" plus "PV to home" and so on."""
    routes = {c.meaning.route: c for c in reversed(candidates) if c.meaning.route}
    place = Flow.GRID if flow in (Flow.IMPORT, Flow.EXPORT) else flow
    end = 1 if flow in (Flow.LOAD, Flow.EXPORT) else 0
    found = {route[1 - end]: each for route, each in routes.items() if route[end] is place}
    needed = {
        Flow.LOAD: {Flow.GRID, Flow.PV},
        Flow.PV: {Flow.GRID, Flow.LOAD},
        Flow.IMPORT: {Flow.LOAD},
        Flow.EXPORT: {Flow.PV},
    }
    if flow not in needed or not needed[flow] <= set(found):
        return []
    return [Term(each, flow, f"route {other.value}") for other, each in reversed(found.items())]
