"""Parses a feed's reply into spans. A reply with any doubtful part is refused as a whole."""

import json

from mrdp.runtime.feeds.errors import FeedError
from mrdp.runtime.feeds.rows import END_S, ReplyRows
from mrdp.runtime.feeds.spans import cache_window
from mrdp.runtime.feeds.timestamps import parse_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from mrdp.feed_schema import FeedApi, FeedKeys
    from mrdp.runtime.feeds.spans import Span

    Fields = Iterator[tuple[Any, Any, Any]]  # Of each row: its stamp, its end and its value

TOKEN_REFUSED = "it refused the token"

_UNEXPECTED_LAYOUT = "its reply is not laid out as expected"


class ReplyParser:
    """Call `add_page` with each page of the reply, and then `spans`."""

    def __init__(self, api: "FeedApi", keys: "FeedKeys") -> None:
        self._layout = api["reply"]
        self._keys = keys
        self._is_pv = is_pv(api)
        self._rows = ReplyRows()

    def add_page(self, page: "Any") -> "str | None":
        """Takes a page's parsed JSON. Returns the URL of the next page, if there is one."""
        layout = self._layout
        error = value_at(page, layout.get("error"))
        if error is not None:
            raise FeedError(
                TOKEN_REFUSED if error in layout["token_errors"] else "it reported an error"
            )
        self._check_unit(page)
        read = {"records": self._records, "columns": self._columns, "map": self._map}
        for stamp, end, value in read[layout["shape"]](self._select(page)):
            end_s = END_S if end is None else self._seconds(end)  # A fixed rate has no end.
            self._rows.add(self._seconds(stamp), end_s, self._value(value))
        next_url = value_at(page, layout.get("next"))
        if next_url is None or isinstance(next_url, str):
            return next_url
        raise FeedError(_UNEXPECTED_LAYOUT)

    def spans(self, now_minute: int) -> "Iterator[Span]":
        """This may still refuse the reply, so use none of the spans until the last has come."""
        (first, last), stamps, end = cache_window(now_minute), self._layout["stamps"], 0
        if stamps == "instant":
            spans = self._rows.means(first, last)
        else:
            spans = self._rows.intervals("both" if "end" in self._layout else stamps)
        for start, until, value in spans:
            if start < last and until > first:
                end = min(until, last)
                yield max(start, first), end, value
        if end <= now_minute:
            raise FeedError("its reply holds nothing for now or later")

    def _select(self, page: "Any") -> "Any":
        """The part of the page that the site's key selects, such as one of an account's homes."""
        rule = self._layout.get("choose")
        if rule is None:
            return page
        key, wanted = rule["key"], str(self._keys[rule["key"]]).lower()
        offered = [
            one
            for one in _require_list(value_at(page, rule["among"]))
            if value_at(one, rule["having"])
        ]
        if not offered:
            raise FeedError(f"the account has no {key} with a contract")
        names = [
            [name for name in (value_at(one, by) for by in rule["by"]) if _is_name(name)]
            for one in offered
        ]
        found = [
            offered[index]
            for index in range(len(offered))
            if not wanted or wanted in [name.lower() for name in names[index]]
        ]
        if len(found) != 1:
            choices = "; ".join(" or ".join(some) for some in names[:8])
            raise FeedError(f"set {key} in the site file to one of: {choices}")
        return found[0]

    def _records(self, page: "Any") -> "Fields":
        layout = self._layout
        for index, path in enumerate(layout["lists"]):
            records = value_at(page, path)
            # A later list, such as tomorrow's, may be missing until it is published.
            for record in _require_list([] if index and records is None else records):
                if not isinstance(record, dict) or layout["value"] not in record:
                    raise FeedError(_UNEXPECTED_LAYOUT)
                if "end" in layout and layout["end"] not in record:
                    raise FeedError(_UNEXPECTED_LAYOUT)
                self._check_unit(record)
                if not any(record.get(key) == word for key, word in layout.get("skip", {}).items()):
                    end = value_at(record, layout.get("end"))
                    yield record.get(layout["stamp"]), end, record[layout["value"]]

    def _columns(self, page: "Any") -> "Fields":
        stamps, values = (
            _require_list(value_at(page, self._layout["stamp"])),
            _require_list(value_at(page, self._layout["value"])),
        )
        if len(stamps) != len(values):
            raise FeedError("its reply has more or fewer values than times")
        each_value = iter(values)
        return ((stamp, None, next(each_value)) for stamp in stamps)

    def _map(self, page: "Any") -> "Fields":
        values = value_at(page, self._layout["value"])
        if not isinstance(values, dict):
            raise FeedError(_UNEXPECTED_LAYOUT)
        return ((stamp, None, value) for stamp, value in values.items())

    def _check_unit(self, table: "Any") -> None:
        unit = value_at(table, self._layout.get("unit"))
        if unit is not None and str(unit).lower().replace(" ", "") not in self._layout["units"]:
            raise FeedError("its reply is in an unexpected unit")

    def _seconds(self, stamp: "Any") -> int:
        seconds = stamp // self._layout.get("ticks_per_s", 1) if type(stamp) is int else -1
        try:
            seconds = parse_s(stamp) if isinstance(stamp, str) else seconds
        except ValueError:
            pass
        if not 0 <= seconds < END_S:
            raise FeedError("its reply has a time that cannot be read")
        return int(seconds)

    def _value(self, value: "Any") -> "float | None":
        if value is None:
            return None
        if type(value) not in (int, float):
            raise FeedError("its reply has a value that is no number")
        factor, most = self._layout.get("factor", 1), self._layout["most"]
        if -most / factor <= value <= most / factor:
            return float(max(value, 0) if self._is_pv else value) * float(factor)
        if self._is_pv:  # Weather models give a wild value now and then, at a low sun.
            return None
        raise FeedError("its reply has a price that is not believable")


def is_pv(api: "FeedApi") -> bool:
    return api["gives"] in ("W", "W/m2")


def parse_json(body: bytes) -> "Any":
    try:
        return json.loads(body.decode())
    except (ValueError, RuntimeError, MemoryError):  # RuntimeError: it nests too deeply
        raise FeedError("its reply is not JSON") from None


def value_at(node: "Any", path: "str | None") -> "Any":
    """The value at a path such as `a.0.b`, or None."""
    if path is None:
        return None
    for step in path.split("."):
        if isinstance(node, list) and step.isdigit() and int(step) < len(node):
            node = node[int(step)]
        else:
            node = node.get(step) if isinstance(node, dict) else None
    return node


def _require_list(node: "Any") -> "list[Any]":
    if not isinstance(node, list):
        raise FeedError(_UNEXPECTED_LAYOUT)
    return node


def _is_name(name: "Any") -> bool:
    return isinstance(name, str) and 0 < len(name) <= 80
