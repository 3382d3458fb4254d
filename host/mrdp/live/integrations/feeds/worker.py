"""Runs a source in its own thread, so that nothing it does can delay a command to the inverter."""

from threading import Event, Thread
from typing import Protocol

from mrdp.clock import Clock
from mrdp.live.inbox import Inbox
from mrdp.live.status import Status

_EVERY_S = 30


class FeedSource(Protocol):
    title: str

    def refresh(self, now_s: int, clock: Clock) -> None:
        """Does whatever is due, however long that takes."""


class FeedWorker:
    def __init__(self, source: FeedSource, inbox: Inbox) -> None:
        self._source, self._inbox = source, inbox
        self._status: Status | None = None
        self._woken_s: int | None = None
        self._is_closed = False
        self._wake_up = Event()
        Thread(target=self._run, name=f"feed: {source.title}", daemon=True).start()

    def show(self, status: Status) -> None:
        self._status = status
        if self._woken_s is None or not 0 <= status.time_s - self._woken_s < _EVERY_S:
            self._woken_s = status.time_s
            self.wake()

    def wake(self) -> None:
        self._wake_up.set()

    def close(self) -> None:
        """It need not wait for a call in progress, as files are replaced atomically."""
        self._is_closed = True
        self._wake_up.set()

    def _run(self) -> None:
        title = self._source.title
        while self._wake_up.wait():
            self._wake_up.clear()
            if self._is_closed:
                return
            if (status := self._status) is None:
                continue
            try:
                self._source.refresh(status.time_s, status.clock)
                self._inbox.set_problem(f"fault in {title}", None)
            except Exception as error:  # Report only its type, as its text may hold a token.
                fault = f"Reading {title} failed unexpectedly ({type(error).__name__})."
                self._inbox.set_problem(f"fault in {title}", fault)
