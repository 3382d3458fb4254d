"""Where jobs run: processes or threads on this computer's cores, or a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, NamedTuple

from mrdp.cpus import usable_cpus
from mrdp.errors import InputError
from mrdp.simulation.background import process_pool, thread_pool
from mrdp.studies.cache import code_version

CLUSTER_TIMEOUT_S = 10
_MOST_WINDOWS_WORKERS = 61
# More threads than CPUs, so that no CPU sits idle while the last job runs alone.
_LEAST_THREADS = 4


class Workers(NamedTuple):
    executor: Executor
    slots: int


@contextmanager
def local_workers() -> Iterator[Workers]:
    """A process pool. Its workers exit with this block or this process, even in mid-job."""
    cores = min(usable_cpus(), _MOST_WINDOWS_WORKERS) if os.name == "nt" else usable_cpus()
    with process_pool(cores) as pool:
        yield Workers(pool, cores)


@contextmanager
def thread_workers() -> Iterator[Workers]:
    """A thread pool, for jobs that run in C. Threads start faster and share their memory."""
    with thread_pool(max(usable_cpus(), _LEAST_THREADS)) as pool:
        yield Workers(pool, usable_cpus())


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
