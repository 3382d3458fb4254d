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
        self._loaded_version = self._seen_version = self._version()

    def refresh(self, now_s: int, clock: Clock) -> None:
        before, self._seen_version = self._seen_version, self._version()
        # Wait until it has stopped changing: a file that is being written may end in half a number.
        if self._seen_version != before or self._seen_version == self._loaded_version:
            return
        self._loaded_version, problem = self._seen_version, None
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
