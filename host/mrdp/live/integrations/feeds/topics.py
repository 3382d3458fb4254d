"""Takes prices or a forecast from MQTT messages, each of which holds what a file would."""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from mrdp.clock import Clock
from mrdp.errors import InputError
from mrdp.live.inbox import Inbox
from mrdp.live.integrations.feeds.cache import FeedCache
from mrdp.runtime.feeds.request import MAX_REPLY_BYTES

_MAX_QUEUED = 8
_GRACE_S = 60


class TopicSource:
    """`store` is called with each message, as a temporary file, and adds it to `caches`."""

    def __init__(
        self,
        topic: str,
        gives: str,
        caches: list[FeedCache],
        store: Callable[[Path, int, Clock], None],
        inbox: Inbox,
    ) -> None:
        self.topic, self.title = topic, f"the topic {topic}"
        self._gives, self._caches, self._store, self._inbox = gives, caches, store, inbox
        self._queue: deque[bytes] = deque(maxlen=_MAX_QUEUED)
        self._refusal: str | None = None
        self._started_s: int | None = None

    def receive(self, payload: bytes) -> None:
        if payload:  # An empty one only clears what the broker retains.
            self._queue.append(payload[: MAX_REPLY_BYTES + 1])

    def refresh(self, now_s: int, clock: Clock) -> None:
        minute = now_s // 60
        while self._queue:
            self._refusal = self._read(self._queue.popleft(), minute, clock)
        self._started_s = self._started_s or now_s
        problem = self._refusal
        is_covered = any(cache.ahead_min(minute) for cache in self._caches)
        if not (problem or is_covered or 0 <= now_s - self._started_s < _GRACE_S):
            problem = f"No {self._gives} for now came on {self.title}. Publish with retain."
        self._inbox.set_problem(self.title, problem)

    def _read(self, payload: bytes, minute: int, clock: Clock) -> str | None:
        refused = f"A message on {self.title} was not used:"
        if len(payload) > MAX_REPLY_BYTES:
            return f"{refused} it is larger than {MAX_REPLY_BYTES:,} bytes."
        with TemporaryDirectory(prefix="mrdp-") as scratch:
            path = Path(scratch, "message")
            path.write_bytes(payload)
            try:
                self._store(path, minute, clock)
            except InputError as error:
                return f"{refused} {str(error).replace(str(path), 'it')[:600]}"
        return None
