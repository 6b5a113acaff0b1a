"""Where points are run: in this process, in several, or on a cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ..engine import Cache, DiskCache, Observer
from ..errors import Cancelled, InputError
from ..plugin import Registry
from ..plugin.parallel import thread_count
from .point import PointResult, Task, run_point

_THREAD_VARIABLES = (
    "NODEFLOW_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
)
_CLUSTER_TIMEOUT_SECONDS = 60  # how long to wait for a cluster that has no worker
_POLL_SECONDS = 0.1  # how often a wait looks for cancellation
_QUEUED_TASKS_PER_WORKER = 4  # keeps every worker busy, without submitting a whole batch at once


class _DiskSetup(NamedTuple):
    """The arguments of a `DiskCache`. None leaves the choice to the worker's environment."""

    folder: Path | None = None
    megabytes: int | None = None


class _WorkerSetup(NamedTuple):
    """How another process makes its registry and its cache."""

    plugins: tuple[Path, ...]
    cached: bool
    disk: _DiskSetup | None


class Workers:
    """Runs tasks in this process. Close it when done."""

    def __init__(self, registry: Registry, cache: Cache | None) -> None:
        self.registry = registry
        self.cache = cache

    def run(
        self, tasks: Iterable[Task], observers: Collection[Observer], cancel: threading.Event | None
    ) -> Iterator[PointResult]:
        """Run the tasks, and yield their results in the same order."""
        return (run_point(task, self.registry, self.cache, observers, cancel) for task in tasks)

    def close(self) -> None:
        """Stop any other processes, and disconnect from any cluster."""


class _Remote(Workers):
    """Runs tasks in other processes, where observers cannot follow them."""

    worker_count = 1

    def submit(self, task: Task) -> Any:
        """Start a task, and return its future."""
        raise NotImplementedError

    def restart(self) -> None:
        """Recover from the death of a worker."""

    def check(self) -> None:
        """Raise if no worker is left to finish the tasks."""

    def run(
        self, tasks: Iterable[Task], observers: Collection[Observer], cancel: threading.Event | None
    ) -> Iterator[PointResult]:
        tasks = iter(tasks)
        pending: deque[tuple[Task, Any]] = deque()
        while True:
            room = _QUEUED_TASKS_PER_WORKER * self.worker_count - len(pending)
            for task in islice(tasks, max(room, 0)):
                pending.append((task, self.submit(task)))
            if not pending:
                return
            task, future = pending.popleft()
            try:
                yield self._wait(future, cancel)
            except BrokenExecutor:
                yield self._retry_alone(task, cancel)
                pending = deque((lost, self.submit(lost)) for lost, _ in pending)

    def _retry_alone(self, task: Task, cancel: threading.Event | None) -> PointResult:
        """Run a task by itself after a worker died, since any pending task may be the cause."""
        self.restart()
        try:
            return self._wait(self.submit(task), cancel)
        except BrokenExecutor:
            self.restart()
            return _died(task)

    def _wait(self, future: Any, cancel: threading.Event | None) -> PointResult:
        while True:
            if cancel is not None and cancel.is_set():
                raise Cancelled
            try:
                result: PointResult = future.result(timeout=_POLL_SECONDS)
                return result
            except TimeoutError:
                self.check()


def _died(task: Task) -> PointResult:
    error = "The process that ran this point died, perhaps for lack of memory. Try fewer jobs."
    return PointResult(
        task.point, {"worker": {"status": "failed", "seconds": 0.0, "outputs": {}, "error": error}}
    )


class Processes(_Remote):
    """Runs tasks in `jobs` processes on this machine, which share its cores and disk cache."""

    def __init__(self, registry: Registry, cache: Cache | None, jobs: int) -> None:
        super().__init__(registry, cache)
        self.worker_count = jobs
        disk = _DiskSetup(cache.folder, cache.megabytes) if isinstance(cache, DiskCache) else None
        self._setup = _WorkerSetup(registry.folders, cache is not None, disk)
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, task: Task) -> Any:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self.worker_count, multiprocessing.get_context("spawn"), _start_worker
            )
        threads = max(thread_count() // self.worker_count, 1)
        # A new process reads these as it imports numpy, before any code of ours can run in it.
        with _environment(dict.fromkeys(_THREAD_VARIABLES, str(threads))):
            try:
                return self._pool.submit(_work, self._setup, task)
            except BrokenExecutor as error:
                failed: Future[PointResult] = Future()
                failed.set_exception(error)
                return failed

    def close(self) -> None:
        if self._pool is not None:
            processes = list(self._pool._processes.values())
            self._pool.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.terminate()
            self._pool = None

    restart = close


class Cluster(_Remote):
    """Runs tasks on a dask cluster.

    Each worker uses its own cache folder, unless NODEFLOW_CACHE_DIR there names a shared one.
    """

    def __init__(self, registry: Registry, cache: Cache | None, address: str) -> None:
        super().__init__(registry, cache)
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                'A cluster needs the extra: pip install "nodeflow-imaging[cluster]"'
            ) from None
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No scheduler answers at '{address}' ({error}). Start `dask scheduler`, and give "
                "the address that it prints."
            ) from None
        disk = _DiskSetup() if isinstance(cache, DiskCache) else None
        self._setup = _WorkerSetup(registry.folders, cache is not None, disk)
        self._last_seen = time.monotonic()
        self.check()

    def submit(self, task: Task) -> Any:
        # A worker has another current folder, so make both folders absolute.
        task = task._replace(graph=task.graph.in_folder(task.graph.folder))
        if task.writing is not None:
            task = task._replace(writing=task.writing._replace(out=task.writing.out.absolute()))
        return self._client.submit(partial(_work_on_cluster, self._setup, task), pure=False)

    def check(self) -> None:
        threads = sum(self._client.nthreads().values())
        if threads > 0:
            self.worker_count = threads
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _CLUSTER_TIMEOUT_SECONDS:
            raise InputError("The cluster has no workers. Start some with `dask worker ADDRESS`.")

    def _wait(self, future: Any, cancel: threading.Event | None) -> PointResult:
        from distributed import KilledWorker

        try:
            return super()._wait(future, cancel)
        except KilledWorker as error:
            raise BrokenExecutor from error
        except (OSError, CancelledError) as error:
            raise InputError(
                f"The cluster was lost ({error}). Run again to go on from here."
            ) from error

    def close(self) -> None:
        self._client.close()


def open_workers(
    registry: Registry, cache: Cache | None, jobs: int = 1, cluster: str | None = None
) -> closing[Workers]:
    """Choose where points run. Use the result in a `with` statement."""
    if cluster:
        return closing(Cluster(registry, cache, cluster))
    if jobs > 1:
        return closing(Processes(registry, cache, jobs))
    return closing(Workers(registry, cache))


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    """Set environment variables for the length of a `with` block."""
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    sys.stdout = sys.stderr  # standard output is for the parent's results
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@cache
def _worker_registry(setup: _WorkerSetup) -> Registry:
    return Registry.discover(setup.plugins)


@cache
def _worker_cache(setup: _WorkerSetup) -> Cache | None:
    if setup.disk is not None:
        return DiskCache(setup.disk.folder, setup.disk.megabytes)
    return Cache() if setup.cached else None


def _work(setup: _WorkerSetup, task: Task) -> PointResult:
    return run_point(task, _worker_registry(setup), _worker_cache(setup))


def _work_on_cluster(setup: _WorkerSetup, task: Task) -> PointResult:
    # A cluster's worker outlives a run, and its plugin files may have been edited since.
    _worker_registry(setup).reload()
    return _work(setup, task)
