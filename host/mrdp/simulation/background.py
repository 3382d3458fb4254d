"""Runs work in the background, in pools of threads or processes that stop with their block.

Threads suffice for work in the C core and NumPy, which release the GIL. Unlike processes they copy
no series, and they work in a notebook or in a script with no main guard.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    CancelledError,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mrdp.progress import Progress

T = TypeVar("T")

_POLL_S = 0.1
_worker = threading.local()


@contextmanager
def thread_pool(threads: int) -> Iterator[Executor]:
    """A job stops with this block if it uses `raise_if_stopped` as its progress callback."""
    is_over = threading.Event()
    pool = ThreadPoolExecutor(threads, "mrdp", setattr, (_worker, "is_over", is_over))
    try:
        yield pool
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)


def raise_if_stopped(label: str, done: int, total: int) -> None:
    """A `Progress` callback that cancels its job once the pool has stopped."""
    if hasattr(_worker, "is_over") and _worker.is_over.is_set():
        raise CancelledError


def start(pool: Executor, work: Callable[[Progress], T]) -> Callable[[Progress], T]:
    """Start work in a `thread_pool`, and return a function to call once for its result.

    That function reports the work's progress while it waits. If no thread has started the work by
    then, it runs the work itself.
    """
    latest: tuple[str, int, int] | None = None

    def remember(label: str, done: int, total: int) -> None:
        nonlocal latest
        latest = label, done, total
        raise_if_stopped(*latest)

    def result(progress: Progress) -> T:
        if future.cancel():
            return work(progress)
        while wait([future], _POLL_S).not_done:
            if latest:
                progress(*latest)
        return future.result()

    future = pool.submit(work, remember)
    return result


@contextmanager
def process_pool(processes: int, set_up: Callable[[], None] | None = None) -> Iterator[Executor]:
    """Each worker first calls `set_up`. It exits with this block or process, even in mid-job."""
    context = multiprocessing.get_context("spawn")  # Forking is unsafe beside threads.
    child_end, parent_end = context.Pipe(duplex=False)
    with (
        child_end,
        ProcessPoolExecutor(processes, context, _start_worker, (child_end, set_up)) as pool,
        parent_end,
    ):
        yield pool


def _start_worker(child_end: Any, set_up: Callable[[], None] | None) -> None:
    def exit_with_parent() -> None:
        with suppress(BrokenPipeError):  # How Windows reports that the parent's end has closed.
            child_end.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Only the parent handles Ctrl-C.
    threading.Thread(target=exit_with_parent, daemon=True).start()
    if set_up:
        set_up()
