"""Reads a price or forecast file again once it has changed."""

from collections.abc import Callable
from pathlib import Path

from mrdp.clock import Clock
from mrdp.errors import InputError
from mrdp.live.inbox import Inbox


class FileSource:
    def __init__(self, path: Path, deliver: Callable[[Path], None], inbox: Inbox) -> None:
        self.title = str(path)
        self._path, self._deliver, self._inbox = path, deliver, inbox
        self._read = self._seen = self._version()

    def refresh(self, now_s: int, clock: Clock) -> None:
        before, self._seen = self._seen, self._version()
        # One that is still being written could end in half a number.
        if self._seen != before or self._seen == self._read:
            return
        self._read, problem = self._seen, None
        try:
            self._deliver(self._path)
        except InputError as error:
            problem = f"{error} What it held before stays in use."
        self._inbox.set_problem(self.title, problem)

    def _version(self) -> tuple[int, int, int] | None:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_size, stat.st_mtime_ns
