"""Loads the files in `shared_spec/feeds`, and checks them."""

import re
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import cast

from pydantic import ConfigDict, TypeAdapter, ValidationError

from mrdp.clock import DAY_MIN, Clock
from mrdp.errors import InputError
from mrdp.feed_schema import FeedDefinition, FeedKeys, NightRate, TwoRateTariff
from mrdp.paths import SPEC
from mrdp.runtime.feeds.request import TIME_PLACEHOLDERS
from mrdp.site.checks import explain, suggest

_FIRST_MINUTE = 28_928_160  # 2025-01-01. Earlier clock changes would only take a board's memory.

# For each shape of reply, and for some optional keys, the other keys that must be given too
_NEEDS = {
    "records": ("lists", "stamp"),
    "columns": ("stamp",),
    "unit": ("units",),
    "error": ("token_errors",),
}


@cache
def feed_definitions() -> dict[str, FeedDefinition]:
    return {path.stem: load_definition(path) for path in sorted((SPEC / "feeds").glob("*.toml"))}


def load_definition(path: Path) -> FeedDefinition:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        _schema().validate_python({path.stem: table})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    except ValidationError as error:
        mistakes = explain(error).replace("Extra inputs are not permitted", "unknown key")
        raise InputError(f"{path}:\n{mistakes}") from None
    definition = cast("FeedDefinition", table)  # pydantic's copy has floats for whole numbers.
    if mistakes := "\n".join(_inconsistencies(definition)):
        raise InputError(f"{path}:\n{mistakes}")
    return definition


def for_keys(definition: FeedDefinition, keys: FeedKeys) -> FeedDefinition:
    """If the keys name a two-rate tariff, the result has its day rate's path and its night rate."""
    for tariff in definition.get("two_rate", []):
        patterns = tariff["when"].items()
        if all(re.fullmatch(pattern, str(keys.get(key, ""))) for key, pattern in patterns):
            return {**definition, "path": tariff["day_path"], "night": _night_rate(tariff)}
    return definition


def _night_rate(tariff: TwoRateTariff) -> NightRate:
    start, end = (60 * at.hour + at.minute for at in (tariff["night_from"], tariff["night_to"]))
    clock = Clock.of_zone(tariff["timezone"])
    changes = [_FIRST_MINUTE, *(minute for minute in clock.changes if minute > _FIRST_MINUTE)]
    return {
        "path": tariff["night_path"],
        "start_min": start,
        "length_min": (end - start) % DAY_MIN,
        "offsets": [number for at in changes for number in (at, clock.wall_at(at) - at)],
    }


@cache
def _schema() -> TypeAdapter[dict[str, FeedDefinition]]:
    return TypeAdapter(dict[str, FeedDefinition], config=ConfigDict(extra="forbid", strict=True))


def _inconsistencies(definition: FeedDefinition) -> Iterator[str]:
    keys, reply = definition["keys"], definition["reply"]
    for given in (reply["shape"], *reply):
        for needed in _NEEDS.get(given, ()):
            if needed not in reply:
                yield f"reply.{needed}: is required with {given}"
    for name, rule in keys.items():
        if len(rule.keys() & {"range", "choices", "pattern"}) != 1:
            yield f"keys.{name}: needs exactly one of range, choices and pattern"
        elif "range" in rule and len(rule["range"]) != 2:
            yield f"keys.{name}.range: must be the lowest and the highest value"
    tariffs = definition.get("two_rate", [])
    paths = [definition["path"], *(each["day_path"] + each["night_path"] for each in tariffs)]
    placeholders = re.findall(r"<(\w+)>", definition["url"] + "".join(paths))
    used = [name for name in placeholders if name not in TIME_PLACEHOLDERS]
    used += [name for pair in definition.get("export_keys", {}).items() for name in pair]
    used += [name for tariff in tariffs for name in tariff["when"]]
    used += [reply["choose"]["key"]] if "choose" in reply else []
    for name in used:
        if name not in keys:
            yield f"{name!r} is not under [keys]; {suggest(name, [*keys, *TIME_PLACEHOLDERS])}"
