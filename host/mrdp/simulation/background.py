"""Runs work in background threads, one for each CPU.

Threads suffice because the C core and NumPy release the GIL. Unlike processes they copy no series,
and they work in a notebook or in a script with no main guard.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from threading import Event
from typing import Generic, Self, TypeVar

from mrdp.cpus import usable_cpus
from mrdp.progress import Progress

T = TypeVar("T")

_POLL_S = 0.1


class Background:
    """A thread pool. When its block ends, unfinished work stops at its next progress report."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(usable_cpus(), "mrdp")
        self._is_over = Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._pool.shutdown(cancel_futures=True)

    def start(self, work: Callable[[Progress], T]) -> "Pending[T]":
        return Pending(work, self._pool, self._is_over)


class Pending(Generic[T]):
    def __init__(self, work: Callable[[Progress], T], pool: ThreadPoolExecutor, is_over: Event):
        self._work = work
        self._is_over = is_over
        self._latest: tuple[str, int, int] | None = None
        self._future = pool.submit(work, self._note)

    def result(self, progress: Progress) -> T:
        """Wait for the result, or run the work here if no thread has started it. Call only once."""
        if self._future.cancel():
            return self._work(progress)
        while wait([self._future], _POLL_S).not_done:
            if self._latest:
                progress(*self._latest)
        return self._future.result()

    def _note(self, label: str, done: int, total: int) -> None:
        if self._is_over.is_set():
            raise CancelledError
        self._latest = label, done, total
