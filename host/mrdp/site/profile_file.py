"""Finds an inverter's profile by name, and reads its file with whatever that extends."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mrdp.errors import InputError
from mrdp.site.checks import explain
from mrdp.site.profile import FOLDER, TABLES, Profile, profile_names
from mrdp.site.toml_file import read_toml

# Brands and product lines that go by another name here
_MAKER_OF = {"sunsynk": "deye", "plenticore": "kostal", "gen24": "fronius", "multiplus": "victron"}
_TYPO_SIMILARITY = 0.8  # Other makers come close to ours: "solarmax" is 0.77 of "solax".


def advice_on_name(name: str, names: list[str]) -> str:
    """For an unknown name. It never suggests another maker, whose registers would be misread."""
    word = re.split(r"[\s_-]", name)[0]
    maker_of = {each.split("-")[0]: each.split("-")[0] for each in names} | _MAKER_OF
    for close in get_close_matches(word, maker_of, n=1, cutoff=_TYPO_SIMILARITY):
        own = [each for each in names if each.split("-")[0] == maker_of[close]]
        return f"did you mean {' or '.join(map(repr, own))}?"
    return (
        f"the profiles are {', '.join(profile_names())}. For any other inverter, set model = "
        '"mqtt" and connect it through Home Assistant, or name a .toml profile of your own'
    )


def read_profile(path: Path) -> Profile:
    """Raises `ValueError`, which names the file and the fault."""
    try:
        return Profile.model_validate(_table(path))
    except ValidationError as error:
        raise ValueError(f"{path}: " + "; ".join(explain(error).splitlines()[:5])) from None


def _table(path: Path) -> dict[str, Any]:
    try:
        table = read_toml(path)
    except InputError as error:
        raise ValueError(str(error)) from None
    if (base := table.pop("extends", None)) is None:
        return table
    if base not in profile_names():
        raise ValueError(f"{path}: extends {base!r}; {advice_on_name(str(base), profile_names())}")
    inherited = _table(FOLDER / f"{base}.toml")
    _drop_dependent_readings(inherited["readings"], _part(table, "readings"))
    _drop_renamed_registers(
        _part(inherited, "control", "registers"), _part(table, "control", "registers")
    )
    return _merged(inherited, table)


def _part(table: Any, *keys: str) -> dict[str, Any]:
    """A table within a table. It is empty if the file has none, or has something else there."""
    for key in keys:
        table = table.get(key) if isinstance(table, dict) else None
    return table if isinstance(table, dict) else {}


def _drop_dependent_readings(inherited: dict[str, Any], own: dict[str, Any]) -> None:
    """Drops inherited readings that make sense only beside one that the profile replaces."""
    if "soc" in own:
        inherited["second_port_soc"] = inherited["soc_between"] = []
    if isinstance(grid := own.get("grid"), list) and not _uses_second_unit(grid):
        inherited["grid_frequency"] = [
            place for place in inherited.get("grid_frequency", ()) if not _uses_second_unit([place])
        ]


def _uses_second_unit(places: list[Any]) -> bool:
    return any(isinstance(place, dict) and place.get("second_unit") for place in places)


def _drop_renamed_registers(inherited: dict[str, Any], own: dict[str, Any]) -> None:
    """A profile that places a register itself says what it is for, so it inherits no check on it.

    Otherwise a power that it writes there would be read back as a limit of the owner's.
    """
    places = {name: _place(_part(own, name)) for name in own}
    for name, register in list(inherited.items()):
        is_renamed = name not in own and _place(register) in places.values()
        is_redefined = "limit" in register and any(places.get(name, ())[:2])
        is_check = register.get("optional") and ("limit" in register or "expect" in register)
        if is_check and (is_renamed or is_redefined):
            del inherited[name]


def _place(register: dict[str, Any]) -> tuple[object, object, bool]:
    return register.get("at"), register.get("sunspec"), bool(register.get("second_unit"))


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A table of writes is replaced whole, as its order matters."""
    merged = dict(base)
    for key, value in changes.items():
        is_deep = isinstance(value, dict) and isinstance(base.get(key), dict) and key not in TABLES
        merged[key] = _merged(base[key], value) if is_deep else value
    return merged
