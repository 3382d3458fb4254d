"""Interprets a column's name: which flow it measures, and how certain that is."""

import re
from dataclasses import dataclass
from enum import Enum, IntEnum
from functools import lru_cache

from mrdp.data.channels.keywords import Tag, tags_of
from mrdp.data.channels.units import is_unit, unit_in
from mrdp.data.tables.spellings import words


class Flow(Enum):
    """A flow of power, with its name in messages. GRID and BATTERY are positive toward the home."""

    LOAD = "demand"
    PV = "PV"
    IMPORT = "import"
    EXPORT = "export"
    GRID = "grid power"
    CHARGE = "battery charge"
    DISCHARGE = "battery discharge"
    BATTERY = "battery power"


class Confidence(IntEnum):
    """How certain it is that a name means its flow. Lower is more certain."""

    PLAIN = 0  # It says the flow and nothing else.
    CLEAR = 1
    LOOSE = 2  # It has words that are unknown, such as a device's name.
    WEAK = 3  # It names only where the flow is measured.


@dataclass(frozen=True)
class Meaning:
    """What a name means. Names that differ only in `part`, such as a phase, add up.

    `stem` holds its other significant words, and `unknown` counts those that are not keywords.
    `route` is the source and the sink of a name such as "PV to battery".
    """

    flow: Flow | None
    confidence: Confidence
    tags: frozenset[Tag]
    stem: tuple[str, ...] = ()
    part: tuple[str, ...] = ()
    unknown: int = 0
    route: tuple[Flow, Flow] | None = None

    @property
    def is_other(self) -> bool:
        """Whether it is known to be none of the flows."""
        return self.flow is None and not self.tags <= _NEUTRAL

    @property
    def is_nameless(self) -> bool:
        """Whether it says no more than "value" or "energy, phase A"."""
        return self.flow is None and not self.is_other and not self.unknown

    @property
    def is_known(self) -> bool:
        return self.flow is not None or not self.unknown

    @property
    def is_heading(self) -> bool:
        """Whether, as a title, it names a flow, a part or a total, and nothing else."""
        return not self.unknown and bool(self.flow or self.part or Tag.TOTAL in self.tags)

    @property
    def is_metered(self) -> bool:
        """Whether it is demand by a word, such as "usage", that may mean only the import."""
        return self.flow is Flow.LOAD and self.tags.isdisjoint({Tag.HOME, Tag.LOAD})


_NEUTRAL = {
    Tag.POWER,
    Tag.ENERGY,
    Tag.COUNTER,
    Tag.TOTAL,
    Tag.TARIFF,
    Tag.PART,
    Tag.FILLER,
    Tag.BRAND,
}
_NEUTRAL |= {Tag.FROM, Tag.TO}
_PLAIN_FILLER = {"power", "energy", "mean", "avg", "average", "total", "ac", "in", "output"}
_PLAIN_FILLER |= {"yield", "house", "home", "household", "site", "electricity"}
_PLAIN = {
    Flow.LOAD: {"load", "use", "usage", "demand", "consumption", "consumed", "verbrauch"},
    Flow.PV: {"pv", "solar", "gen", "generation", "generated", "production", "produced"}
    | {"erzeugung"},
}
_REWRITES = {
    # OBIS codes: 1.8.x and 1.29.x are import, and 2 is export.
    r"(?<![\d.])(?:1-\d+:)?1\.(?:[5789]|29)\.(\d)(?![\d.])": r" import \1 ",
    r"(?<![\d.])(?:1-\d+:)?2\.(?:[5789]|29)\.(\d)(?![\d.])": r" export \1 ",
    r"(?<=port) 0 ": " ",
    r"(?<![A-Za-z])A\+|\+A\b": " import ",
    r"(?<![A-Za-z])A-(?!\w)": " export ",
    r"\d+ ?-?(min|minutes?|h)\b|\b(per|/) ?interval": " ",
    r"^[^(\[]*[(\[](A|%|\$|€|£|p)[)\]]$|%": " percent ",
    r"(?i)state.of.charge": "soc",
    r"(?i)^(interval+|pas|step|resolution)$": "duration",
    r"(?i)courbe de charge": "consommation",
    r"(?i)controlled.?load": "usage controlled",
    r"(?i)general.?usage": "usage general",
    r"(?i)electricity.meter": "p1",
    r"(?i)(?<![a-z])grid.in(?![a-z])(?! k?w)": "grid import",
    r"(?i)(?<![a-z])(batter\w+?).in(?![a-z])(?! k?w)": r"\1 charge",
    r"(?i)(?<![a-z])(batter\w+?).out(?![a-z])": r"\1 discharge",
    r"(?i)(^|^energy.|_total_)in(?=$| ?[(\[])": " import ",
    r"(?i)(^|^energy.|_total_)out(?=$| ?[(\[])": " export ",
    r"(?i)to.?user": " import ",
    r"(?i)dis.?charg": "discharg",
    r"^[pPeE](?=[A-Z][a-z])|(?<![A-Z])To(?=[A-Z])": r" \g<0> ",  # As in pToGrid.
    "→|->|=>": " to ",
}


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    telling = {word for word in words(name) if not is_unit(word)} - _PLAIN_FILLER
    plain = next((flow for flow, known in _PLAIN.items() if telling and telling <= known), None)
    tokens = _tokens(name)
    tags = frozenset(tag for _, each in tokens for tag in each)
    if Tag.CAR in tags or (_is_another_quantity(name, [w for w, _ in tokens]) and not plain):
        tags |= {Tag.OTHER}
    part = tuple(word for word, each in tokens if each and each <= {Tag.PART, Tag.TARIFF})
    stem = tuple(word for word, each in tokens if not each or not each <= _NEUTRAL)
    unknown = sum(not each for _, each in tokens)
    route = None if Tag.OTHER in tags else _route(tokens)
    flow = plain or (None if route else _flow(tags, stem))
    confidence = Confidence.PLAIN if plain else Confidence.LOOSE if unknown else Confidence.CLEAR
    if flow is None and not route and (flow := _weak_flow(tags)):
        confidence = Confidence.WEAK
    return Meaning(flow, confidence, tags, stem, part, unknown, route)


def _tokens(name: str) -> list[tuple[str, frozenset[Tag]]]:
    """Each word except the unit, with its tags. A number, as in pv2, is tagged as a part."""
    has_unit = unit_in(name) is not None
    for pattern, meant in _REWRITES.items():
        if not (has_unit and "percent" in meant):
            name = re.sub(pattern, meant, name)
    tokens: list[tuple[str, frozenset[Tag]]] = []
    for word in words(re.sub(r"(?i)(kilo)?watts?[- ]hours?", "", name)):
        pieces = [word] if tags_of(word) and not word[-1].isdigit() else []
        if word in ("p1", "co2", "m3") or word.startswith("shelly"):
            pieces = [word]
        for piece in pieces or re.findall(r"\d+|\D+", word):
            if not is_unit(piece):
                tokens.append((piece, frozenset({Tag.PART}) if piece.isdigit() else tags_of(piece)))
    return tokens


def _is_another_quantity(name: str, named: list[str]) -> bool:
    """Whether "current" means amperes here, or "peak" means peak power and not a tariff."""
    unit = unit_in(name)
    if "current" in named and unit is None and named[-1] not in ("power", "consumption", "demand"):
        return not {"power", "production", "usage"}.intersection(named)
    return "peak" in named and (unit.is_energy is False if unit else "power" in named)


def _flow(tags: frozenset[Tag], stem: tuple[str, ...]) -> Flow | None:
    if not tags.isdisjoint({Tag.OTHER, Tag.OWN}):
        return None
    if not tags.isdisjoint({Tag.BATTERY, Tag.CHARGE, Tag.DISCHARGE}):
        return _battery_flow(tags, stem)
    if {Tag.EXPORT, Tag.IMPORT} <= tags:
        return Flow.GRID
    if Tag.EXPORT in tags or Tag.IMPORT in tags:
        return Flow.EXPORT if Tag.EXPORT in tags else Flow.IMPORT
    if Tag.GRID in tags or Tag.NET in tags:
        return _grid_flow(tags)
    if Tag.SUN in tags or Tag.MADE in tags:
        at_meter = Tag.SUN not in tags and (Tag.TARIFF in tags or {"p1", "dsmr"} & set(stem))
        is_share = Tag.USE in tags or Tag.LOAD in tags or {Tag.HOME, Tag.FROM} <= tags
        return None if is_share else Flow.EXPORT if at_meter else Flow.PV
    if Tag.USE in tags and {"p1", "dsmr"} & set(stem):
        return Flow.IMPORT
    return Flow.LOAD if not tags.isdisjoint({Tag.HOME, Tag.LOAD, Tag.USE}) else None


def _grid_flow(tags: frozenset[Tag]) -> Flow:
    if Tag.TO in tags or (Tag.MADE in tags and Tag.GRID in tags):
        return Flow.EXPORT
    return Flow.IMPORT if Tag.FROM in tags or {Tag.USE, Tag.GRID} <= tags else Flow.GRID


def _battery_flow(tags: frozenset[Tag], stem: tuple[str, ...]) -> Flow | None:
    if not tags.isdisjoint({Tag.GRID, Tag.SUN, Tag.HOME, Tag.USE}):
        return None  # A share, such as what the grid charges.
    if Tag.DISCHARGE in tags:
        return Flow.BATTERY if {"charge", "charging"} & set(stem) else Flow.DISCHARGE
    if not tags.isdisjoint({Tag.FROM, Tag.EXPORT}) and Tag.CHARGE not in tags:
        return Flow.DISCHARGE
    if not tags.isdisjoint({Tag.CHARGE, Tag.TO, Tag.IMPORT, Tag.LOAD}):
        return Flow.CHARGE
    return Flow.BATTERY


def _weak_flow(tags: frozenset[Tag]) -> Flow | None:
    if not tags - _NEUTRAL - {Tag.INVERTER} and Tag.INVERTER in tags:
        return Flow.PV
    return Flow.GRID if tags - _NEUTRAL == {Tag.METER} else None


_ENDS = {Tag.SUN: Flow.PV, Tag.GRID: Flow.GRID, Tag.NET: Flow.GRID, Tag.BATTERY: Flow.BATTERY}
_ENDS |= {Tag.HOME: Flow.LOAD, Tag.LOAD: Flow.LOAD, Tag.USE: Flow.LOAD}


def _route(tokens: list[tuple[str, frozenset[Tag]]]) -> tuple[Flow, Flow] | None:
    at = next((index for index, (_, tags) in enumerate(tokens) if Tag.TO in tags), 0)
    source, sink = (
        [_ENDS[tag] for _, tags in side for tag in tags if tag in _ENDS]
        for side in (tokens[:at], tokens[at:])
    )
    return (source[-1], sink[0]) if source and sink and source[-1] is not sink[0] else None
