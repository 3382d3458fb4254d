"""Keeps what a source has given on disk, and hands it to the service."""

import hashlib
import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mrdp.live.inbox import Inbox
from mrdp.live.storage.atomic_write import write_whole
from mrdp.runtime.feeds.spans import MARK_MIN, clipped, covered_until, updated, window

Span = tuple[int, int, float]

_LOG = logging.getLogger("mrdp.live")
_FORMAT = 1


class CacheFile:
    """A small JSON file, which counts only while the settings that led to it stay the same."""

    def __init__(self, path: Path, settings: object, inbox: Inbox) -> None:
        self._path, self._inbox = path, inbox
        self._mark = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]

    def read(self, checked: Callable[[Any], Any]) -> Any:
        """None if there is nothing usable."""
        try:
            kept = json.loads(self._path.read_bytes())
            is_ours = kept["format"] == _FORMAT and kept["source"] == self._mark
            return checked(kept["content"]) if is_ours else None
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError, LookupError, ArithmeticError, RecursionError):
            _LOG.warning("%s is damaged, and will be fetched again.", self._path)
            return None

    def write(self, content: object) -> None:
        kept = {"format": _FORMAT, "source": self._mark, "content": content}
        problem = None
        try:
            write_whole(self._path, json.dumps(kept, separators=(",", ":")).encode())
        except OSError as error:
            problem = f"{self._path} cannot be written: {error.strerror}."
        self._inbox.set_problem(str(self._path), problem)


class FeedCache:
    """One series of spans. `spans` is replaced, never changed, so any thread may read it."""

    def __init__(self, shelf: CacheFile, *, is_pv: bool) -> None:
        self._shelf, self._is_pv = shelf, is_pv
        self.spans: list[Span] = shelf.read(_checked) or []

    def add(self, news: list[Span], now_minute: int) -> bool:
        """Whether anything changed. If not, the disk is spared."""
        news = [(start, end, round(value, 7)) for start, end, value in news]
        spans = updated(self.spans, news, now_minute, self._is_pv)
        if spans == clipped(self.spans, *window(now_minute)):
            return False
        self.spans = spans
        self._shelf.write(spans)
        return True

    def ahead_min(self, now_minute: int) -> int:
        return covered_until(self.spans, now_minute) - now_minute


def _checked(content: Any) -> list[Span]:
    spans = [(int(start), int(end), float(value)) for start, end, value in content]
    edges = [edge for start, end, _ in spans for edge in (start, end)]
    first, last = window(edges[0] if edges else 0)
    if edges != sorted(edges) or (edges and edges[-1] - edges[0] > last - first):
        raise ValueError("out of order")
    if any(edge % MARK_MIN for edge in edges) or not all(abs(span[2]) < 1e9 for span in spans):
        raise ValueError("out of range")
    return spans
