"""Reads a feed's reply into spans. One that is doubtful anywhere is refused whole."""

import json

from mrdp.runtime.feeds.errors import REFUSED_TOKEN, ReplyError
from mrdp.runtime.feeds.rows import END_S, Rows
from mrdp.runtime.feeds.spans import window
from mrdp.runtime.feeds.stamps import parse_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from mrdp.runtime.feeds.spans import Span

    Table = dict[str, Any]
    Fields = Iterator[tuple[Any, Any, Any]]  # Of each row: its stamp, its end and its value

_CHANGED = "its reply is not laid out as expected"


class Reply:
    """Takes each page in turn, and then gives the spans."""

    def __init__(self, feed: "Table", keys: "Table") -> None:
        self._form: Table = feed["reply"]
        self._keys = keys
        self._is_pv = is_pv(feed)
        self._rows = Rows()

    def add_page(self, page: "Any") -> "str | None":
        """Takes what its JSON holds. Returns the URL of the next page, if there is one."""
        form = self._form
        error = _at(page, form.get("error"))
        if error is not None:
            raise ReplyError(
                REFUSED_TOKEN if error in form["token_errors"] else "it reported an error"
            )
        self._check_unit(page)
        read = {"records": self._records, "columns": self._columns, "map": self._map}
        for stamp, end, value in read[form["shape"]](self._chosen(page)):
            end_s = END_S if end is None else self._seconds(end)  # A fixed rate has no end.
            self._rows.add(self._seconds(stamp), end_s, self._value(value))
        following = _at(page, form.get("next"))
        if following is None or isinstance(following, str):
            return following
        raise ReplyError(_CHANGED)

    def spans(self, now_minute: int) -> "Iterator[Span]":
        """It can still refuse the reply, so use none of them before the last has come."""
        (first, last), stamps, end = window(now_minute), self._form["stamps"], 0
        if stamps == "instant":
            spans = self._rows.means(first, last)
        else:
            spans = self._rows.intervals("as stated" if "end" in self._form else stamps)
        for start, until, value in spans:
            if start < last and until > first:
                end = min(until, last)
                yield max(start, first), end, value
        if end <= now_minute:
            raise ReplyError("its reply holds nothing for now or later")

    def _chosen(self, page: "Any") -> "Any":
        """Of an account's homes, the one that is meant."""
        rule = self._form.get("choose")
        if rule is None:
            return page
        key, wanted = rule["key"], self._keys[rule["key"]].lower()
        offered = [one for one in _list(_at(page, rule["among"])) if _at(one, rule["having"])]
        if not offered:
            raise ReplyError(f"the account has no {key} with a contract")
        names = [
            [name for name in (_at(one, by) for by in rule["by"]) if _is_name(name)]
            for one in offered
        ]
        found = [
            offered[place]
            for place in range(len(offered))
            if not wanted or wanted in [name.lower() for name in names[place]]
        ]
        if len(found) != 1:
            choices = "; ".join(" or ".join(some) for some in names[:8])
            raise ReplyError(f"set {key} in the site file to one of: {choices}")
        return found[0]

    def _records(self, page: "Any") -> "Fields":
        form = self._form
        for place, path in enumerate(form["lists"]):
            records = _at(page, path)
            # A later list, such as tomorrow's, may be missing until it is published.
            for record in _list([] if place and records is None else records):
                if not isinstance(record, dict) or form["value"] not in record:
                    raise ReplyError(_CHANGED)
                if "end" in form and form["end"] not in record:
                    raise ReplyError(_CHANGED)
                self._check_unit(record)
                if not any(record.get(key) == word for key, word in form.get("skip", {}).items()):
                    end = _at(record, form.get("end"))
                    yield record.get(form["stamp"]), end, record[form["value"]]

    def _columns(self, page: "Any") -> "Fields":
        stamps, values = (_list(_at(page, self._form[key])) for key in ("stamp", "value"))
        if len(stamps) != len(values):
            raise ReplyError("its reply has more or fewer values than times")
        each_value = iter(values)
        return ((stamp, None, next(each_value)) for stamp in stamps)

    def _map(self, page: "Any") -> "Fields":
        values = _at(page, self._form["value"])
        if not isinstance(values, dict):
            raise ReplyError(_CHANGED)
        return ((stamp, None, value) for stamp, value in values.items())

    def _check_unit(self, table: "Any") -> None:
        unit = _at(table, self._form.get("unit"))
        if unit is not None and str(unit).lower().replace(" ", "") not in self._form["units"]:
            raise ReplyError("its reply is in an unexpected unit")

    def _seconds(self, stamp: "Any") -> int:
        seconds = stamp // self._form.get("ticks_per_s", 1) if type(stamp) is int else -1
        try:
            seconds = parse_s(stamp) if isinstance(stamp, str) else seconds
        except ValueError:
            pass
        if not 0 <= seconds < END_S:
            raise ReplyError("its reply has a time that cannot be read")
        return int(seconds)

    def _value(self, value: "Any") -> "float | None":
        if value is None:
            return None
        if type(value) not in (int, float):
            raise ReplyError("its reply has a value that is no number")
        factor, most = self._form.get("factor", 1), self._form["most"]
        if -most / factor <= value <= most / factor:
            return float(max(value, 0) if self._is_pv else value) * float(factor)
        if self._is_pv:  # Weather models give a wild value now and then, at a low sun.
            return None
        raise ReplyError("its reply has a price that is not believable")


def is_pv(feed: "Table") -> bool:
    return feed["gives"] in ("W", "W/m2")


def refusal(feed: "Table", keys: "Table", has_token: bool, status: int, body: bytes) -> ReplyError:
    """What an HTTP status other than 200 means."""
    words = feed["reply"].get("token_errors", ())
    if has_token and (status in (401, 403) or any(word.encode() in body for word in words)):
        return ReplyError(REFUSED_TOKEN)
    advice = f"; check {', '.join(keys)} in the site file" * (status in (400, 404, 422))
    return ReplyError(f"it answered HTTP {status}{advice}")


def retry_at_s(feed: "Table", body: bytes) -> "int | None":
    """When a reply of "too many calls" says to come back."""
    try:
        stamp = _at(document(body), feed["reply"].get("retry_at"))
        return parse_s(stamp) if isinstance(stamp, str) else None
    except (ReplyError, ValueError):
        return None


def document(body: bytes) -> "Any":
    try:
        return json.loads(body.decode())
    except (ValueError, RuntimeError, MemoryError):  # RuntimeError: it nests too deeply
        raise ReplyError("its reply is not JSON") from None


def _at(node: "Any", path: "str | None") -> "Any":
    """What lies at `a.0.b`, or None."""
    if path is None:
        return None
    for step in path.split("."):
        if isinstance(node, list) and step.isdigit() and int(step) < len(node):
            node = node[int(step)]
        else:
            node = node.get(step) if isinstance(node, dict) else None
    return node


def _list(node: "Any") -> "list[Any]":
    if not isinstance(node, list):
        raise ReplyError(_CHANGED)
    return node


def _is_name(name: "Any") -> bool:
    return isinstance(name, str) and 0 < len(name) <= 80
