"""Where jobs run: processes or threads on this computer's cores, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from mrdp.cpus import usable_cpus
from mrdp.errors import InputError
from mrdp.studies.cache import code_version

CLUSTER_TIMEOUT_S = 10
_MOST_WINDOWS_WORKERS = 61
# More threads than CPUs, so that no CPU sits idle while the last job runs alone.
_LEAST_THREADS = 4

_worker = threading.local()


class Workers(NamedTuple):
    executor: Executor
    slots: int


@contextmanager
def local_workers() -> Iterator[Workers]:
    """A process pool. Its workers exit with this block or this process, even in mid-job."""
    cores = min(usable_cpus(), _MOST_WINDOWS_WORKERS) if os.name == "nt" else usable_cpus()
    context = multiprocessing.get_context("spawn")  # Forking is unsafe beside threads.
    child_end, parent_end = context.Pipe(duplex=False)
    with (
        child_end,
        ProcessPoolExecutor(cores, context, _start_worker, (child_end,)) as pool,
        parent_end,
    ):
        yield Workers(pool, cores)


def _start_worker(child_end: Any) -> None:
    def exit_with_parent() -> None:
        with suppress(BrokenPipeError):  # How Windows reports that the parent's end has closed.
            child_end.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Only the parent handles Ctrl-C.
    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def thread_workers() -> Iterator[Workers]:
    """A thread pool, for jobs that run in C. Threads start faster and share their memory.

    A job stops with this block if it uses `raise_if_stopped` as its progress callback.
    """
    cores, is_over = usable_cpus(), threading.Event()

    def start() -> None:
        _worker.is_over = is_over

    pool = ThreadPoolExecutor(max(cores, _LEAST_THREADS), initializer=start)
    try:
        yield Workers(pool, cores)
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)


def raise_if_stopped(label: str, done: int, total: int) -> None:
    """A `Progress` callback that cancels its job once the pool has stopped."""
    if hasattr(_worker, "is_over") and _worker.is_over.is_set():
        raise CancelledError


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """The workers of a running Dask scheduler, which must have this very version of the code."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Run: pip install 'mrdp[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=CLUSTER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). "
            "Check the address, or leave --scheduler out to use this computer."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        if not _all_have_this_code(client):
            raise InputError(
                f"Not every worker at {address} has this version of mrdp. Install it on each."
            )
        yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))


def _all_have_this_code(client: Any) -> bool:
    try:
        return set(client.run(code_version).values()) == {code_version()}
    except ImportError:
        return False
