"""The base class of a site file's sections, shared validators, and readable error messages."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Annotated, Any, Self
from zoneinfo import available_timezones

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator


class Section(BaseModel):
    """An immutable table of settings. Keys may be in any letter case; an unknown one is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: object) -> object:
        if isinstance(table, cls):
            return table
        known = cls._known_keys()
        if not isinstance(table, Mapping):
            raise ValueError(f"must be a table with the keys {', '.join(known)}, not {table!r}")
        checked = {}
        for written, value in table.items():
            key = cls._key(str(written))
            if key not in known:
                raise ValueError(f"unknown key {written!r}; {cls._advice(key, known)}")
            if key in checked:
                raise ValueError(f"{key} is given twice; keep one")
            checked[key] = value
        return checked

    @classmethod
    def _known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def _key(cls, written: str) -> str:
        return written.strip().lower()

    @classmethod
    def _advice(cls, key: str, known: list[str]) -> str:
        return suggest(key, known)

    def _with(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with some keys changed. Defaults derived from them are recomputed."""
        fields = type(self).model_fields
        table = {fields[name].alias or name: getattr(self, name) for name in self.model_fields_set}
        for key, value in changes.items():
            old = getattr(self, key, None)
            if isinstance(old, Section) and isinstance(value, Mapping):
                table[key] = old._with(value)
            else:
                table[key] = value
        return self.model_validate(table)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Advice for a misspelt word: the nearest choice, or else the list of choices."""
    choices = list(choices)
    close = get_close_matches(word, choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(choices)}"


def between(low: float, high: float, *, whole: bool = False) -> BeforeValidator:
    """A validator that accepts a number from `low` to `high`, but no bool, string or NaN."""

    def check(value: Any) -> Any:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if is_number and low <= value <= high and not (whole and value % 1):
            return value
        kind = "a whole number" if whole else "a number"
        hint = " (a number has no quotes and no unit)" if isinstance(value, str) else ""
        raise ValueError(f"must be {kind} from {low:,} to {high:,}, not {value!r}{hint}")

    return BeforeValidator(check)


def _check_switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, without quotes, not {value!r}")
    return value


Switch = Annotated[bool, BeforeValidator(_check_switch)]


def check_zone(written: object) -> str | None:
    if written is None:
        return None
    zones = {zone.lower(): zone for zone in available_timezones()}
    name = str(written).strip().lower()
    if name in zones:
        return zones[name]
    close = get_close_matches(name, zones, n=1)
    example = zones[close[0]] if close else "Australia/Sydney"
    raise ValueError(f"unknown time zone {written!r}; use an IANA name such as {example!r}")


Zone = Annotated[str | None, BeforeValidator(check_zone)]


def explain(error: ValidationError) -> str:
    """One line for each error, starting with its key. List entries are numbered from 1."""
    lines = []
    for fault in error.errors():
        if fault["type"] == "default_factory_not_called":  # a consequence of another error
            continue
        key = "".join(f"[{at + 1}]" if isinstance(at, int) else f".{at}" for at in fault["loc"])
        reason = "is required" if fault["type"] == "missing" else fault["msg"]
        reason = reason.removeprefix("Value error, ")
        lines.append(f"{key[1:]}: {reason}" if key else reason)
    return "\n".join(lines)
