"""The unit of power or energy that a name or a cell gives."""

import re
from dataclasses import dataclass

from mrdp.data.tables.spellings import words

_UNIT = re.compile(r"(k|kilo|m(?=wh))?(?:(wh|whs|watthours?|wattstunden?)|w|watts?|wattage)")
_HOURS = {"h", "hr", "hour", "hours", "uur", "heure", "heures"}
_SCALES = {None: 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6}


@dataclass(frozen=True)
class Unit:
    """`scale` converts a value to W or Wh. A field is None until the readings reveal it."""

    is_energy: bool | None = None
    scale: float | None = None

    def __str__(self) -> str:
        prefix = {1e3: "k", 1e6: "M"}.get(self.scale or 1.0, "")
        return f"{prefix}W{'h' * bool(self.is_energy)}"


def is_unit(word: str) -> bool:
    return _UNIT.fullmatch(word) is not None


def unit_in(text: str) -> Unit | None:
    """The unit in a text, or None. Two different units, or one per hour, give a blank `Unit`."""
    spelled = re.sub(r"(?i)(watts?|kw)[- ·](hours?|h)\b", r"\1h", text)
    named = words(re.sub(r"(?i)watts?h\b", "watthour", spelled))
    units = {
        Unit(bool(match[2]), _SCALES[match[1]])
        for word in named
        if (match := _UNIT.fullmatch(word))
    }
    if not units:
        return None
    (unit, *more), per_hour = units, not _HOURS.isdisjoint(named)
    return Unit() if more or (per_hour and re.search(r"/ ?h|per h|\bhours?\b", text)) else unit
