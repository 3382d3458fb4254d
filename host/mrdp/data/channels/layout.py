"""How to read one table: its stamps, its houses, and the channels that make up a home."""

import re
from dataclasses import dataclass, field, replace

from mrdp.data.channels.candidates import Candidate, find_candidates
from mrdp.data.channels.dataport import dataport_terms, with_dataport_header
from mrdp.data.channels.diagnostics import Diagnostics
from mrdp.data.channels.dialects import DATAPORT, Dialect, dialect_of, key_of
from mrdp.data.channels.flow_selection import FlowSelector
from mrdp.data.channels.keywords import Tag
from mrdp.data.channels.meaning import Flow
from mrdp.data.channels.terms import Term, in_every_unit
from mrdp.data.channels.timing import Timing, find_timing
from mrdp.data.channels.units import Unit, unit_in
from mrdp.data.options import ReadOptions
from mrdp.data.tables.table import DataTable
from mrdp.errors import InputError

_HOUSE = {"dataid", "house", "houseid", "homeid", "siteid"}


@dataclass(frozen=True)
class Channel:
    """One measured series of a home. Channels of one flow add up if their `part` differs.

    With `is_scaled` the unit is known, and values are converted to W or Wh. `is_metered` marks
    demand that may turn out to be only the import. `is_named` marks a column that the user named,
    whose sign is never guessed. `interval_s` is the interval that a neighbouring column states.
    """

    flow: Flow
    part: str
    sign: int
    is_energy: bool | None
    is_scaled: bool
    is_labelled_w: bool
    is_counter: bool
    is_metered: bool
    is_guessed: bool
    is_named: bool
    interval_s: int | None
    unit: Unit = field(compare=False)
    label: str = field(compare=False)
    name: str = field(compare=False)


@dataclass(frozen=True)
class Stream:
    """Channels that share their rows. Files whose streams are equal are joined row by row."""

    channels: tuple[Channel, ...]
    timing: Timing
    is_kind: bool


@dataclass(frozen=True)
class Layout:
    """`streams` holds, for each kind of row, the stream and the columns of each of its channels."""

    table: DataTable
    dialect: Dialect
    timing: Timing
    house: int | None
    keys: tuple[int, ...]
    streams: dict[str | None, tuple[Stream, list[tuple[int, ...]]]]
    warnings: tuple[str, ...]
    missing_demand: str | None

    @property
    def channels(self) -> list[Channel]:
        return [channel for stream, _ in self.streams.values() for channel in stream.channels]


def find_layout(
    table: DataTable, options: ReadOptions, *, only_pv: bool = False, paired: bool = False
) -> Layout:
    """Work out how to read a table. One with `missing_demand` is usable only beside another.

    `paired` says that another table is named as the import. The word "export" in this one's title
    then means exported energy, and not just an exported file.
    """
    table, warnings = with_dataport_header(table, options)
    dialect = dialect_of(table)
    timing = find_timing(table, dialect, options)
    house = _house_column(table, options)
    candidates, keys = find_candidates(table, dialect, timing, house)
    selector = FlowSelector(table, dialect, candidates, options, paired)
    missing_demand = None
    if only_pv:
        terms = in_every_unit(selector.only_pv(), candidates)
    else:
        known = dataport_terms(table, candidates, options) if dialect is DATAPORT else []
        terms = in_every_unit(selector.of_home(known), candidates)
        diagnostics = Diagnostics(table, selector.candidates, terms)
        missing_demand = diagnostics.missing_demand()
        diagnostics.refuse_unread(options)
        warnings += [] if known else diagnostics.warnings()
    by_kind: dict[str | None, list[tuple[Channel, tuple[int, ...]]]] = {}
    for term in terms:
        channel = _channel(table, dialect, timing, term, options)
        _add(by_kind.setdefault(term.candidate.kind, []), channel, term.candidate.column)
    streams = {
        kind: (Stream(tuple(c for c, _ in each), timing, kind is not None), [c for _, c in each])
        for kind, each in by_kind.items()
    }
    return Layout(table, dialect, timing, house, keys, streams, tuple(warnings), missing_demand)


def _house_column(table: DataTable, options: ReadOptions) -> int | None:
    """A column of houses' names. Among three columns, a plain `house` is the demand."""
    for column, name in enumerate(table.names):
        if key_of(name) in _HOUSE and column != table.column(options.load_column or "?"):
            others = [key_of(other) for other in table.names if other and other != name]
            is_demand = key_of(name) == "house" and len(others) < 3
            if not is_demand or any(re.match("load|us|dem|cons|verb", key) for key in others):
                return column
    return None


def _add(channels: list[tuple[Channel, tuple[int, ...]]], channel: Channel, column: int) -> None:
    """Add a channel. The power of PV strings is summed as it is read, which saves memory."""
    for index, (other, columns) in enumerate(channels):
        alike = replace(other, part=channel.part) == channel and other.unit == channel.unit
        if alike and channel.flow is Flow.PV and channel.is_energy is False:
            label = f"{other.label} + {channel.label}"
            channels[index] = replace(other, part="", label=label), (*columns, column)
            return
    channels.append((channel, (column,)))


def _channel(
    table: DataTable, dialect: Dialect, timing: Timing, term: Term, options: ReadOptions
) -> Channel:
    candidate, meaning = term.candidate, term.candidate.meaning
    given = (options.pv_unit if term.flow is Flow.PV else None) or options.unit
    unit = unit_in(given) if given else _unit(table, dialect, timing, candidate)
    if unit is None or (unit.is_energy is None and not timing.on_change):
        option = "--pv-unit" if term.flow is Flow.PV else "--unit"
        raise InputError(
            f"{table}: the unit of {candidate.label} cannot be told. "
            f"Give {option} W or kW, or {option} Wh or kWh for energy per interval."
        )
    is_guessed = meaning.flow is None and meaning.route is None and not term.is_named
    return Channel(
        flow=term.flow,
        part=term.part,
        sign=-term.sign if term.flow is Flow.PV and options.flip_pv else term.sign,
        is_energy=unit.is_energy,
        is_scaled=unit.scale is not None,
        is_labelled_w=unit.scale == 1 and not given,
        is_counter=Tag.COUNTER in meaning.tags,
        is_metered=term.flow is Flow.LOAD
        and (meaning.is_metered or is_guessed or meaning.flow in (Flow.IMPORT, Flow.GRID)),
        is_guessed=is_guessed,
        is_named=term.is_named,
        interval_s=_stated_interval_s(table, candidate),
        unit=unit,
        label=candidate.label,
        name=candidate.name or str(candidate.column + 1),
    )


def _stated_interval_s(table: DataTable, candidate: Candidate) -> int | None:
    after = range(candidate.column + 1, min(candidate.column + 3, len(table.names)))
    for column in (c for c in after if key_of(table.names[c]) in ("interval", "duration")):
        stated = {cell for cell in table.sampled(column) if cell != "-"}
        if len(stated) == 1 and (minutes := re.fullmatch(r"(\d\d?) ?min\w*", stated.pop())):
            return 60 * int(minutes[1])
    return None


def _unit(table: DataTable, dialect: Dialect, timing: Timing, candidate: Candidate) -> Unit | None:
    """The unit as far as the file tells. An unknown scale is later inferred from the readings."""
    above = (cell for row in table.above for cell in row)
    stated = {unit for cell in above if len(cell) < 40 and (unit := unit_in(cell))}
    stated_unit = stated.pop() if len(stated) == 1 else None
    if unit := candidate.unit or unit_in(dialect.unit) or stated_unit:
        return unit
    tags = candidate.meaning.tags
    if (Tag.POWER in tags) != (Tag.ENERGY in tags or Tag.COUNTER in tags):
        return Unit(is_energy=Tag.POWER not in tags)
    if timing.on_change:
        return Unit()
    fractions = any(re.search(r"[.,]\d*[1-9]", cell) for cell in candidate.sample)
    small = all(len(re.split("[.,]", cell.lstrip("-"))[0]) < 3 for cell in candidate.sample)
    is_billed = (timing.is_billing or Tag.TARIFF in tags) and Tag.LOAD not in tags
    is_idle = not any(re.search("[1-9]", cell) for cell in candidate.sample)
    return Unit(is_energy=True) if is_billed and small and (fractions or is_idle) else None
