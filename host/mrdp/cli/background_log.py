"""Prints a live run's log from another thread, so that blocked output never blocks control.

Ctrl-S in a terminal blocks output, and so does a pipe that nobody reads.
"""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Full, Queue
from threading import Event, Thread

from mrdp.errors import sanitized

_MOST_WAITING = 1000
_FLUSH_S = 2


class BackgroundHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._stream = sys.stdout
        self._queue: Queue[str | Event | None] = Queue(_MOST_WAITING)
        self._dropped = 0
        Thread(target=self._print_all, name="output", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        text = sanitized(self.format(record)) + "\n"
        if self._dropped:
            text = f"{self._dropped:,} lines were dropped while the output was blocked.\n{text}"
        try:
            self._queue.put_nowait(text)
            self._dropped = 0
        except Full:
            self._dropped += 1

    def wait_until_printed(self) -> None:
        """Gives up after a moment."""
        with suppress(Full):
            self._queue.put(printed := Event(), timeout=_FLUSH_S)
            printed.wait(_FLUSH_S)

    def close(self) -> None:
        with suppress(Full):
            self._queue.put_nowait(None)
        super().close()

    def _print_all(self) -> None:
        while (item := self._queue.get()) is not None:
            if isinstance(item, Event):
                item.set()
            else:
                with suppress(OSError, ValueError, AttributeError):  # The output has gone.
                    self._print(item)

    def _print(self, text: str) -> None:
        # Blocking inside the stream's buffer would hold a lock that Python needs in order to exit.
        buffer = getattr(self._stream, "buffer", None)
        if (raw := getattr(buffer, "raw", buffer)) is None:
            self._stream.write(text)
            return
        content = text.encode(self._stream.encoding, "replace")
        while content:
            content = content[raw.write(content) or len(content) :]


@contextmanager
def logging_in_background(logger: logging.Logger) -> Iterator[BackgroundHandler]:
    handler = BackgroundHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield handler
    finally:
        logger.removeHandler(handler)
        handler.wait_until_printed()
        handler.close()
