"""Runs a source apart from the service, so that nothing it does can delay a command."""

from threading import Event, Thread
from typing import Protocol

from mrdp.clock import Clock
from mrdp.live.inbox import Inbox
from mrdp.live.status import Status

_EVERY_S = 30


class Source(Protocol):
    title: str

    def refresh(self, now_s: int, clock: Clock) -> None:
        """Does whatever is due, however long that takes."""


class Worker:
    def __init__(self, source: Source, inbox: Inbox) -> None:
        self._source, self._inbox = source, inbox
        self._status: Status | None = None
        self._woken_s: int | None = None
        self._is_closed = False
        self._wanted = Event()
        Thread(target=self._run, name=f"feed: {source.title}", daemon=True).start()

    def show(self, status: Status) -> None:
        self._status = status
        if self._woken_s is None or not 0 <= status.time_s - self._woken_s < _EVERY_S:
            self._woken_s = status.time_s
            self.wake()

    def wake(self) -> None:
        self._wanted.set()

    def close(self) -> None:
        """A call under way is not waited for, as files are only ever replaced whole."""
        self._is_closed = True
        self._wanted.set()

    def _run(self) -> None:
        title = self._source.title
        while self._wanted.wait():
            self._wanted.clear()
            if self._is_closed:
                return
            if (status := self._status) is None:
                continue
            try:
                self._source.refresh(status.time_s, status.clock)
                self._inbox.set_problem(f"fault in {title}", None)
            except Exception as error:  # Only its kind is told, as its text may hold a token.
                fault = f"Reading {title} failed unexpectedly ({type(error).__name__})."
                self._inbox.set_problem(f"fault in {title}", fault)
