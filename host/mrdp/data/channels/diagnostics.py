"""Errors and warnings about a table's chosen terms: what is missing, and what was left unread."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mrdp.data.channels.candidates import Candidate
from mrdp.data.channels.keywords import Tag
from mrdp.data.channels.meaning import Confidence, Flow
from mrdp.data.channels.terms import OPTION_OF, Term, as_option, listing
from mrdp.data.options import ReadOptions
from mrdp.data.tables.spellings import words
from mrdp.data.tables.table import DataTable, some_of
from mrdp.errors import InputError

_STATE_OF_CHARGE = re.compile(r"\bso ?c\b|state of charge|ladezustand")


@dataclass(frozen=True)
class Diagnostics:
    table: DataTable
    candidates: Sequence[Candidate]
    terms: Sequence[Term]

    def missing_demand(self) -> str | None:
        """A message if there is neither demand nor grid power. Raises if there is no flow."""
        if not self._flows.isdisjoint({Flow.LOAD, Flow.IMPORT, Flow.GRID}):
            return None
        missing_demand = (
            f"{self.table} has no column of demand, such as load_w or load_kw, and none of the "
            f"grid meter. {self._listing} Name it with --load-column or --grid-column."
        )
        if not self.terms:
            raise InputError(missing_demand)
        return missing_demand

    def refuse_unread(self, options: ReadOptions) -> None:
        """Raise if only demand or import was read, and an unread column may be PV or export."""
        is_told = options.pv_column or options.pv_data
        unread = [each for each in self._unread if not _restates(each, self.terms[0].candidate)]
        if self._flows == {Flow.LOAD} and not is_told and any(map(_may_be_pv, unread)):
            raise InputError(
                f"{self.table} has no column of PV, such as pv_w or pv_kw. {self._listing} "
                "Name it with --pv-column, or give --pv-column none for a house without PV."
            )
        if self._flows == {Flow.IMPORT} and (others := self._not_understood()):
            imports = self._sum(self._read(Flow.IMPORT))
            exports = " - ".join(as_option(each, self.candidates) for each in _with_parts(others))
            raise InputError(
                f"{self.table} has the import, and {others[0].label} is not understood. Give "
                f'--grid-column "{imports} - {exports}" if that is the export, or '
                f'--grid-column "{imports}" to leave it out.'
            )

    def warnings(self) -> list[str]:
        found = (*self._guesses(), *self._other_arrays(), *self._cars(), *self._unknown())
        return [f"{self.table.sheet.source.path.name}: {text}" for text in found]

    @property
    def _flows(self) -> set[Flow]:
        return {term.flow for term in self.terms}

    @property
    def _unread(self) -> list[Candidate]:
        used = [term.candidate for term in self.terms]
        return [each for each in self.candidates if each not in used]

    @property
    def _listing(self) -> str:
        return listing(self.table, self.candidates)

    def _read(self, flow: Flow) -> list[Candidate]:
        """The candidates that were chosen for a flow without the user naming them."""
        return [term.candidate for term in self.terms if term.flow is flow and not term.is_named]

    def _sum(self, parts: Sequence[Candidate]) -> str:
        return " + ".join(as_option(each, self.candidates) for each in parts)

    def _not_understood(self) -> list[Candidate]:
        """Powers and energies whose names say nothing that is known."""
        return [
            each for each in self._unread if each.unit and each.meaning.unknown and _may_be_pv(each)
        ]

    def _guesses(self) -> Iterator[str]:
        for flow in (Flow.LOAD, Flow.GRID, Flow.PV):
            meaning = read[0].meaning if (read := self._read(flow)) else None
            if meaning and (
                meaning.confidence > Confidence.CLEAR or not (meaning.flow or meaning.route)
            ):
                yield (
                    f"{' + '.join(each.label for each in read)} was taken for {flow.value}. "
                    f"If it is not, name the right one with {OPTION_OF[flow]}."
                )

    def _other_arrays(self) -> Iterator[str]:
        """Warn of unread PV, unless it repeats what was read, in another unit or by string."""
        if not (read := self._read(Flow.PV)):
            return
        first = read[0]
        unread = [each for each in self._unread if each.meaning.flow is Flow.PV]
        pv = [each for each in unread if each.meaning.confidence is not Confidence.WEAK]
        parts = [each for each in pv if each.meaning.part and not first.meaning.part]
        are_strings = len({each.meaning.part for each in parts}) > 1
        for each in unread:
            is_apart = (
                each in pv and each.meaning.unknown and each.meaning.stem != first.meaning.stem
            )
            if each.name == first.name or (not are_strings if each in parts else is_apart):
                yield (
                    f"{each.label} looks like PV, and was not read. If it is another array, give "
                    f'--pv-column "{self._sum([*read, each])}".'
                )

    def _cars(self) -> Iterator[str]:
        read = [each for each in self._read(Flow.LOAD) if Tag.HOME in each.meaning.tags]
        cars = [each for each in self._unread if Tag.CAR in each.meaning.tags]
        for car in [each for each in cars if read and each.unit == read[0].unit][:1]:
            yield (
                f"{car.label} was not read. If {read[0].label} leaves the car out, give "
                f'--load-column "{self._sum([*read, car])}".'
            )

    def _unknown(self) -> Iterator[str]:
        """Warn of unread columns where demand is derived from the grid, as it needs every flow."""
        if not any(map(self._read, (Flow.IMPORT, Flow.EXPORT, Flow.GRID))):
            return
        levels = [c for c in self._unread if _STATE_OF_CHARGE.search(" ".join(words(c.name)))]
        if self._flows.isdisjoint({Flow.LOAD, Flow.BATTERY, Flow.CHARGE}) and levels:
            yield (
                f"{levels[0].label} suggests a battery, whose power was not read and so counts as "
                "demand. Name it with --battery-column, or the demand with --load-column."
            )
        loads = [
            c for c in self._unread if c.meaning.flow is Flow.LOAD and not c.meaning.is_metered
        ]
        if others := self._not_understood() + ([] if Flow.LOAD in self._flows else loads):
            yield (
                f"Not understood, and not read: {some_of([each.name for each in others])}. If one "
                "is the demand, PV, the export or a battery, name it with --load-column, "
                "--pv-column, --grid-column or --battery-column."
            )


def _with_parts(candidates: list[Candidate]) -> list[Candidate]:
    """The first, and the other tariffs or phases if it is one of several."""
    first = candidates[0]
    alike = [c for c in candidates if (c.meaning.stem, c.unit) == (first.meaning.stem, first.unit)]
    return [each for each in alike if each.meaning.part] if first.meaning.part else [first]


def _restates(other: Candidate, read: Candidate) -> bool:
    """Whether `other` repeats the generically named `read` in another unit, or is part of it."""
    is_part = bool(other.meaning.part) and Tag.TOTAL in read.meaning.tags
    are_nameless = read.meaning.is_nameless and other.meaning.is_nameless
    return are_nameless and (other.unit != read.unit or is_part)


def _may_be_pv(candidate: Candidate) -> bool:
    """Whether it could hold PV under a name that is not understood."""
    varies = len(set(candidate.sample)) != 1 or not candidate.sample[0].strip("0.,")
    is_power = candidate.unit is not None or candidate.kind is not None
    is_open = candidate.meaning.flow is None and not candidate.meaning.is_other
    return is_open and (is_power or varies)
