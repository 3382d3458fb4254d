"""Keeps a feed's values in the state folder, so that a restart needs no call."""

import hashlib
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mrdp.live.inbox import Inbox
from mrdp.live.storage.files import write_whole
from mrdp.runtime.feeds.spans import RESOLUTION_MIN, cache_window, clipped, covered_until, merged

Span = tuple[int, int, float]

_LOG = logging.getLogger("mrdp.live")
_FORMAT = 1


class CacheFile:
    """A small JSON file. It is ignored if it was written for other `settings` of the feed."""

    def __init__(self, path: Path, settings: object, inbox: Inbox) -> None:
        self._path, self._inbox = path, inbox
        self._settings_hash = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]

    def read(self, validate: Callable[[Any], Any]) -> Any:
        """Its content as `validate` returns it, or None if it is missing, damaged or not ours."""
        try:
            stored = json.loads(self._path.read_bytes())
            is_ours = stored["format"] == _FORMAT and stored["source"] == self._settings_hash
            return validate(stored["content"]) if is_ours else None
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
            _LOG.warning("%s is damaged, and will be fetched again.", self._path)
            return None

    def write(self, content: object) -> None:
        stored = {"format": _FORMAT, "source": self._settings_hash, "content": content}
        problem = None
        try:
            write_whole(self._path, json.dumps(stored, separators=(",", ":")).encode())
        except OSError as error:
            problem = f"{self._path} cannot be written: {error.strerror}."
        self._inbox.set_problem(str(self._path), problem)


class FeedCache:
    """One series of spans. `spans` is replaced, never changed, so any thread may read it."""

    def __init__(self, file: CacheFile, *, is_pv: bool) -> None:
        self._file, self._is_pv = file, is_pv
        self.spans: list[Span] = file.read(_validate_spans) or []

    def add(self, new: list[Span], now_minute: int) -> bool:
        """Returns whether anything changed. The file is written only then."""
        new = [(start, end, round(value, 7)) for start, end, value in new]
        spans = merged(self.spans, new, now_minute, self._is_pv)
        if spans == clipped(self.spans, *cache_window(now_minute)):
            return False
        self.spans = spans
        self._file.write(spans)
        return True

    def ahead_min(self, now_minute: int) -> int:
        return covered_until(self.spans, now_minute) - now_minute


def _validate_spans(content: Any) -> list[Span]:
    spans = [(int(start), int(end), float(value)) for start, end, value in content]
    edges = [edge for start, end, _ in spans for edge in (start, end)]
    first, last = cache_window(edges[0] if edges else 0)
    if edges != sorted(edges) or (edges and edges[-1] - edges[0] > last - first):
        raise ValueError("out of order")
    if any(edge % RESOLUTION_MIN for edge in edges) or not all(
        abs(span[2]) < 1e9 for span in spans
    ):
        raise ValueError("out of range")
    return spans
