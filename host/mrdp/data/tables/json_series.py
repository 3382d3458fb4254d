"""The series in a JSON document: lists of records, parallel lists, or values by stamp."""

import json
from collections.abc import Iterator
from typing import Any

from mrdp.data.tables.header import TIME_NAME
from mrdp.data.tables.input_files import InputFile
from mrdp.data.tables.sheet import MAX_NESTING, NoTableError, Sheet, check_cells, listed, too_deep
from mrdp.data.tables.spellings import is_count, is_stamp, match_date
from mrdp.data.tables.text import read_text
from mrdp.errors import InputError

MAX_JSON_CHARS = 64_000_000

_MOST_SERIES = 2000
_Record = dict[str, str]
_Found = tuple[str, _Record, list[_Record]]  # A series' key, the details around it, its records.


def json_sheets(source: InputFile, encoding: str | None) -> list[Sheet]:
    """A sheet for each series. The details that stand around it become rows above its header."""
    document = _parse(source, read_text(source, encoding, MAX_JSON_CHARS))
    series: dict[tuple[object, ...], _Found] = {}
    try:
        for key, details, records in _series_in(document, "", {}, 0):
            # The pages or days of one series differ only in details that hold digits.
            texts = (text for text in details.values() if not any(map(str.isdigit, text[:1])))
            series.setdefault((key, *texts), (key, details, []))[2].extend(records)
    except RecursionError:
        raise too_deep(source) from None
    if not series:
        raise NoTableError(f"{source} is JSON, but holds no list of readings with time stamps.")
    if len(series) > _MOST_SERIES:
        raise InputError(f"{source} is past the limit of {_MOST_SERIES:,} series. Export fewer.")
    sheets, cells = [], 0
    for key, details, records in series.values():
        names = list(dict.fromkeys(name for record in records for name in record))
        check_cells(source, cells := cells + len(names) * len(records))
        above = [[f"{name}: {text}"] for name, text in list(details.items())[-40:]]
        rows = [[record.get(name, "") for name in names] for record in records]
        sheets.append(Sheet(source, listed([*above, names, *rows]), key, is_typed=True))
    return sheets


def _parse(source: InputFile, text: str) -> object:
    """One document, or one to a line. Numbers stay as they are written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=lambda _: None)
    check_cells(source, text.count(","))
    try:
        first, end = decoder.raw_decode(text := text.strip())
        more = [decoder.decode(line) for line in text[end:].splitlines() if line.strip()]
    except json.JSONDecodeError as error:
        raise InputError(f"{source} is not valid JSON: {error}. Export it again.") from None
    except RecursionError:
        raise too_deep(source) from None
    return [first, *more] if more else first


def _series_in(node: Any, key: str, details: _Record, depth: int) -> Iterator[_Found]:
    if depth > MAX_NESTING:
        raise RecursionError
    if isinstance(node, dict) and node:
        if all(map(is_stamp, node)) and not any(map(_holds_series, node.values())):
            records = [{"time": stamp} | _flat(value, "", depth) for stamp, value in node.items()]
            yield key, details, records
        elif records := _parallel(node):
            yield key, details | _details(node), records
        else:
            details = details | _details(node)
            for name, child in node.items():
                yield from _series_in(child, key if is_stamp(name) else name, details, depth + 1)
    elif isinstance(node, list) and node:
        if _is_stamped(node[0]) and not _holds_series(node[0]):
            yield key, details, [_record(item, depth) for item in node]
        else:
            for child in node:
                yield from _series_in(child, key, details, depth + 1)


def _is_stamped(item: object) -> bool:
    """Whether it is a record with a stamp, or a stamp followed by values."""
    if isinstance(item, list):
        return len(item) > 1 and isinstance(item[0], str) and is_stamp(item[0])
    return isinstance(item, dict) and any(
        match_date(text) or (is_count(text) and (len(text) > 9 or TIME_NAME.search(name)))
        for name, text in _flat(item, "", 0, lists=False).items()
    )


def _holds_series(node: object) -> bool:
    """Whether it is, or has as a member, a list of stamped records."""
    members = node.values() if isinstance(node, dict) else [node]
    return any(isinstance(each, list) and each and _is_stamped(each[0]) for each in members)


def _parallel(node: dict[str, Any]) -> list[_Record]:
    """The records of lists that run beside a list of stamps."""
    lists = {name: value for name, value in node.items() if isinstance(value, list) and value}
    for times in lists.values():
        if isinstance(times[0], str) and is_stamp(times[0]):
            beside = {name: each for name, each in lists.items() if len(each) == len(times)}
            rows = zip(*beside.values(), strict=True)
            return [_flat(dict(zip(beside, row, strict=True)), "", 0) for row in rows]
    return []


def _record(item: object, depth: int) -> _Record:
    if isinstance(item, list) and item:
        return {"time": str(item[0])} | _flat(item[1] if len(item) == 2 else item[1:], "", depth)
    return _flat(item, "", depth)


def _details(node: dict[str, Any]) -> _Record:
    """A node's own texts, and those of its small tables of texts, such as one of units."""
    small = {
        name: value
        for name, value in node.items()
        if isinstance(value, str)
        or (isinstance(value, dict) and ("unit" in name.lower() or "unit" in value))
    }
    return _flat(small, "", 0, lists=False)


def _flat(node: object, name: str, depth: int, lists: bool = True) -> _Record:
    """Every value under a node, named by the keys that lead to it."""
    if depth > MAX_NESTING:
        raise RecursionError
    if not isinstance(node, dict | list):
        return {name or "value": "" if node is None else str(node)}
    members = node.items() if isinstance(node, dict) else enumerate(node if lists else (), start=1)
    flat: _Record = {}
    for key, child in members:
        flat |= _flat(child, f"{name} {key}".strip(), depth + 1, lists)
    return flat
