"""Decides which of a table's flows are needed to know a home's demand and PV."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mrdp.data.channels.candidates import Candidate
from mrdp.data.channels.dialects import Dialect
from mrdp.data.channels.keywords import Tag
from mrdp.data.channels.meaning import Confidence, Flow, Meaning, meaning_of
from mrdp.data.channels.terms import Term, best_terms, listing, named_terms
from mrdp.data.options import ReadOptions
from mrdp.data.tables.table import DataTable
from mrdp.errors import InputError

_GRID = (Flow.IMPORT, Flow.EXPORT, Flow.GRID)


@dataclass
class FlowSelector:
    """Chooses the terms to read from a table, given its candidates and the user's options."""

    table: DataTable
    dialect: Dialect
    candidates: Sequence[Candidate]
    options: ReadOptions
    paired: bool

    def only_pv(self) -> list[Term]:
        """The terms of the file that --pv-data names."""
        terms = self._named(Flow.PV, self.options.pv_column) or self._best(Flow.PV)
        lone = [each for each in self.candidates if not each.meaning.is_other]
        if not terms and not (terms := self._nameless(Flow.PV)) and len(lone) != 1:
            raise InputError(
                f"{self.table} has no column of PV, such as pv_w or pv_kw. {self._listing} "
                "Name it with --pv-column."
            )
        return terms or [Term(lone[0], Flow.PV)]

    def of_home(self, known: list[Term]) -> list[Term]:
        """The terms for demand and PV. `known` holds those of a source with fixed column names."""
        options = self.options
        if options.load_column and options.grid_column:
            raise InputError("Give --load-column or --grid-column, not both.")
        self._take_context()
        named = self._named(Flow.LOAD, options.load_column)
        named += self._named(Flow.GRID, options.grid_column)
        named += [] if options.pv_data else self._named(Flow.PV, options.pv_column)
        named += self._named(Flow.BATTERY, options.battery_column)
        used = [term.candidate for term in named]
        self.candidates, every = [c for c in self.candidates if c not in used], self.candidates

        def given(*flows: Flow) -> list[Term]:
            return [t for t in named if t.flow in flows] or [t for t in known if t.flow in flows]

        no_pv = _is_none(options.pv_column)
        pv = [] if no_pv else given(Flow.PV) or self._best(Flow.PV)
        demand = [t for t in named if t.flow in (Flow.LOAD, Flow.GRID)] or given(Flow.LOAD, *_GRID)
        demand = demand or self._demand(bool(pv))
        beside = self._beside(demand, pv, no_pv) if not known else []
        if options.pv_data:
            beside, pv = self._without_own_pv(demand, beside, pv), []
        battery = given(Flow.BATTERY) or ([] if known else self._battery(demand + beside, pv))
        terms = demand + beside + pv + ([] if _is_none(options.battery_column) else battery)
        self.candidates = every
        return terms

    @property
    def _listing(self) -> str:
        return listing(self.table, self.candidates)

    def _best(self, flow: Flow) -> list[Term]:
        return best_terms(self.table, self.candidates, flow)

    def _named(self, flow: Flow, text: str | None) -> list[Term]:
        if not text or (_is_none(text) and flow is not Flow.LOAD):
            return []
        column = self.table.column(text)
        of_kinds = [c for c in self.candidates if c.kind is not None and c.column == column]
        if of_kinds and not any(each.name == text for each in of_kinds):
            # The option names the value column of a long table. Its kinds of row are still to be
            # matched.
            self.candidates = of_kinds
            if len(of_kinds) > 1:
                return []
            return [Term(of_kinds[0], flow, is_named=True)]
        return named_terms(self.table, self.candidates, flow, text)

    def _nameless(self, flow: Flow) -> list[Term]:
        """Take the columns with generic names, such as "value" or "energy", for a flow."""
        nameless = [each for each in self.candidates if self._is_nameless(each)]
        as_flow = [replace(c, meaning=replace(c.meaning, flow=flow)) for c in nameless]
        terms = best_terms(self.table, as_flow, flow)
        return [replace(t, candidate=nameless[as_flow.index(t.candidate)]) for t in terms]

    def _is_nameless(self, candidate: Candidate) -> bool:
        """Whether its name is generic. Columns such as "a" and "b" are not: they may differ."""
        says_little = candidate.meaning.tags <= {Tag.PART} and not re.search(
            r"(?i)phase|[lft]\d", candidate.name
        )
        alike = [c for c in self.candidates if not c.meaning.is_other and c.unit == candidate.unit]
        return candidate.meaning.is_nameless and (len(alike) == 1 or not says_little)

    def _take_context(self) -> None:
        """Give generic columns the meaning of the title, a line above or the file's name."""
        flows = [c.meaning for c in self.candidates if c.meaning.flow or c.meaning.route]
        context = self._context()
        is_export = context and context.flow is Flow.EXPORT and all(m.is_metered for m in flows)
        if context is None or (flows and not is_export) or self.options.load_column:
            return
        self.candidates = [
            replace(each, meaning=replace(context, part=each.meaning.part, tags=tags))
            if self._is_nameless(each) or each.meaning.is_metered
            else each
            for each in self.candidates
            for tags in [context.tags | each.meaning.tags - {Tag.USE}]
        ]

    def _context(self) -> Meaning | None:
        sheet = self.table.sheet
        cells = [cell for row in reversed(self.table.above) for cell in row]
        above = [re.sub(r"^[^:]*: ", "", cell) for cell in cells]
        for text in (sheet.title, *above, re.sub(r"\d", " ", sheet.source.path.name.split(".")[0])):
            meaning = meaning_of(self.dialect.renamed(text))
            is_title = re.search(r"(?i)export(?!ed e)|generated", text) and not self.paired
            is_vague = meaning.confidence is Confidence.WEAK or (meaning.unknown and text in above)
            if Tag.OWN in meaning.tags and not meaning.unknown:
                return meaning
            if meaning.flow not in (None, Flow.GRID) and not is_title and not is_vague:
                return replace(meaning, confidence=Confidence.CLEAR, unknown=0)
        return None

    def _demand(self, has_pv: bool) -> list[Term]:
        """The home's own demand if the table has it, or else the flows at the grid meter."""
        load = self._best(Flow.LOAD)
        meaning = load[0].candidate.meaning if load else None
        if meaning and (meaning.confidence <= Confidence.CLEAR or Tag.HOME in meaning.tags):
            return load
        grid = self._grid(load)
        # A device's name adds unknown words to all its sensors, so compare their counts.
        is_load = meaning and Tag.LOAD in meaning.tags
        if meaning and is_load and grid and meaning.unknown <= grid[0].candidate.meaning.unknown:
            return load
        if grid:
            return self._with_own_use(grid) if has_pv else grid
        if load or has_pv or any(c.meaning.flow for c in self.candidates):
            return load
        every = [each for each in self.candidates if not each.meaning.is_other]
        every = [each for each in every if each.unit] or every
        unknown = [each for each in every if not each.meaning.is_nameless]
        if not unknown:
            return self._nameless(Flow.LOAD)
        is_lone = len(every) == 1 and (every[0].unit or (every[0].kind and not self.candidates[1:]))
        return [Term(unknown[0], Flow.LOAD)] if is_lone else []

    def _with_own_use(self, grid: list[Term]) -> list[Term]:
        """With no export and no battery, demand is the import plus the PV that the home uses."""
        own = [
            each
            for each in self.candidates
            if each.unit and each.meaning.tags & {Tag.OWN, Tag.OTHER} == {Tag.OWN}
        ]
        has_battery = any(Tag.BATTERY in each.meaning.tags for each in self.candidates)
        if len(own) != 1 or has_battery or any(term.flow is not Flow.IMPORT for term in grid):
            return grid
        parts = [*(term.candidate for term in grid), *own]
        return [Term(each, Flow.LOAD, f"route {each.name}") for each in parts]

    def _grid(self, load: list[Term]) -> list[Term]:
        imports, exports = self._best(Flow.IMPORT), self._best(Flow.EXPORT)
        if exports and not imports and not load:
            imports = self._nameless(Flow.IMPORT)
        if imports and exports:
            return imports + exports
        signed = self._best(Flow.GRID)
        if (
            signed
            and signed[0].candidate.meaning.confidence is Confidence.WEAK
            and (imports or load)
        ):
            return imports
        if signed and exports and signed[0].candidate.meaning.confidence is Confidence.WEAK:
            return [replace(term, flow=Flow.IMPORT) for term in signed] + exports
        return signed or imports or ([] if load else exports)

    def _beside(self, demand: list[Term], pv: list[Term], no_pv: bool) -> list[Term]:
        """The grid's flows, if they are needed to check the demand or to derive the PV."""
        if not demand or demand[0].flow is not Flow.LOAD or no_pv:
            return []
        meaning = demand[0].candidate.meaning
        if pv and (demand[0].is_named or not meaning.is_metered):
            return []
        flows = {each.meaning.flow for each in self.candidates}
        if flows.isdisjoint({Flow.IMPORT, Flow.GRID}):
            return self._best(Flow.EXPORT)
        return [] if pv or self.options.pv_data else self._grid(demand)

    def _without_own_pv(self, demand: list[Term], beside: list[Term], pv: list[Term]) -> list[Term]:
        """With PV from --pv-data, take what a utility's meter calls generation as its export."""
        at_meter = demand and demand[0].candidate.meaning.is_metered and not beside
        return [replace(term, flow=Flow.EXPORT) for term in pv] if at_meter else beside

    def _battery(self, terms: list[Term], pv: list[Term]) -> list[Term]:
        """The terms of an existing battery, which are needed to correct the grid meter's power."""
        flows = {term.flow for term in terms}
        if flows.isdisjoint(_GRID) or (Flow.LOAD in flows and pv):
            return []
        charge, discharge = self._best(Flow.CHARGE), self._best(Flow.DISCHARGE)
        if charge and discharge:
            return charge + discharge
        if not (signed := self._best(Flow.BATTERY)) and not _is_none(self.options.battery_column):
            for term in charge + discharge:
                raise InputError(
                    f"{self.table} has {term.flow.value} in {term.candidate.label}, but not the "
                    "opposite flow. Name the battery's power with --battery-column, or give "
                    "--battery-column none to ignore it."
                )
        return signed


def _is_none(option: str | None) -> bool:
    return (option or "").lower() == "none"
