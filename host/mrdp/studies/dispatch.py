"""Hands jobs to the workers, unless their results are cached, and counts them."""

from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import SimpleQueue
from threading import Lock

from mrdp.errors import MrdpError
from mrdp.studies.cache import Cache
from mrdp.studies.definition import Job, Row


class WorkersLostError(MrdpError):
    """The workers died. This stops the whole study, not just one house."""

    def __init__(self) -> None:
        super().__init__(
            "The workers stopped, perhaps for lack of memory or a lost cluster. "
            "Run the same command again to resume."
        )


class Runner:
    """Runs and caches jobs. It is thread-safe, as each house has a thread of its own."""

    def __init__(self, executor: Executor, cache: Cache) -> None:
        self.asked = self.done = self.cached = 0
        self._executor = executor
        self._cache = cache
        self._lock = Lock()

    def run(self, jobs: Sequence[Job]) -> list[Row]:
        """The rows of the jobs, in order. Each result is saved as soon as it is there."""
        paths = [self._cache.path_of(job) for job in jobs]
        results = [self._cache.read(path) for path in paths]
        missing = [index for index, result in enumerate(results) if result is None]
        with self._lock:
            self.asked += len(jobs)
            self.done += len(jobs) - len(missing)
            self.cached += len(jobs) - len(missing)

        finished: SimpleQueue[Future[dict[str, float]]] = SimpleQueue()
        pending = {}
        try:
            for index in missing:
                future = self._executor.submit(jobs[index].function, *jobs[index].arguments)
                pending[future] = index
                future.add_done_callback(finished.put)
            while pending:
                future = finished.get()
                index = pending[future]
                result = results[index] = future.result()
                self._cache.write(paths[index], result)
                del pending[future]
                with self._lock:
                    self.done += 1
        except (BrokenExecutor, CancelledError) as error:
            raise WorkersLostError from error
        except MrdpError:
            for future in pending:
                future.cancel()
            with self._lock:
                self.asked -= len(pending)
            raise
        return [job.labels | (result or {}) for job, result in zip(jobs, results, strict=True)]
