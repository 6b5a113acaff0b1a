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
_CLUSTER_PATIENCE = 60  # seconds with no worker


class _Setting(NamedTuple):
    """How another process makes its registry and its cache."""

    plugins: tuple[Path, ...]
    cached: bool
    disk: tuple[Path | None, int | None] | None


class Workers:
    """Runs tasks in this process. Close it when done."""

    def __init__(self, registry: Registry, cache: Cache | None) -> None:
        self.registry, self.cache = registry, cache

    def run(
        self, tasks: Iterable[Task], observers: Collection[Observer], cancel: threading.Event | None
    ) -> Iterator[PointResult]:
        """The results, in the order of the tasks."""
        return (run_point(task, self.registry, self.cache, observers, cancel) for task in tasks)

    def close(self) -> None:
        pass


class _Remote(Workers):
    width = 1

    def submit(self, task: Task) -> Any:
        raise NotImplementedError

    def restart(self) -> None:
        """Recover from the death of a worker."""

    def check(self) -> None:
        """Raise if waiting is in vain."""

    def run(
        self, tasks: Iterable[Task], observers: Collection[Observer], cancel: threading.Event | None
    ) -> Iterator[PointResult]:
        tasks, pending = iter(tasks), deque[tuple[Task, Any]]()
        while True:
            pending.extend(
                (task, self.submit(task))
                for task in islice(tasks, max(4 * self.width - len(pending), 0))
            )
            if not pending:
                return
            task, future = pending.popleft()
            try:
                yield self._wait(future, cancel)
            except BrokenExecutor:  # any of them may have caused it, so try this one alone
                self.restart()
                try:
                    yield self._wait(self.submit(task), cancel)
                except BrokenExecutor:
                    self.restart()
                    yield _died(task)
                pending = deque((task, self.submit(task)) for task, _ in pending)

    def _wait(self, future: Any, cancel: threading.Event | None) -> PointResult:
        while True:
            if cancel is not None and cancel.is_set():
                raise Cancelled
            try:
                result: PointResult = future.result(timeout=0.1)
                return result
            except TimeoutError:
                self.check()


def _died(task: Task) -> PointResult:
    error = "The process that ran this point died, perhaps for lack of memory. Try fewer jobs."
    return PointResult(
        task.point, {"worker": {"status": "failed", "seconds": 0.0, "outputs": {}, "error": error}}
    )


class Processes(_Remote):
    def __init__(self, registry: Registry, cache: Cache | None, jobs: int) -> None:
        super().__init__(registry, cache)
        self.width = jobs
        disk = (cache.folder, cache.megabytes) if isinstance(cache, DiskCache) else None
        self._setting = _Setting(registry.folders, cache is not None, disk)
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, task: Task) -> Any:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(
                self.width, multiprocessing.get_context("spawn"), _start_worker
            )
        # A new process reads these as it imports numpy, before any code of ours can run in it.
        with _environment(
            dict.fromkeys(_THREAD_VARIABLES, str(max(thread_count() // self.width, 1)))
        ):
            try:
                return self._pool.submit(_work, self._setting, task)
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
    """Each worker uses its own cache folder, unless NODEFLOW_CACHE_DIR there names a shared one."""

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
        disk = (None, None) if isinstance(cache, DiskCache) else None
        self._setting = _Setting(registry.folders, cache is not None, disk)
        self._last_seen = time.monotonic()
        self.check()

    def submit(self, task: Task) -> Any:
        writing = task.writing and task.writing._replace(out=task.writing.out.absolute())
        task = task._replace(graph=task.graph.in_folder(task.graph.folder), writing=writing)
        return self._client.submit(partial(_work_on_cluster, self._setting, task), pure=False)

    def check(self) -> None:
        if threads := sum(self._client.nthreads().values()):
            self.width, self._last_seen = threads, time.monotonic()
        elif time.monotonic() - self._last_seen > _CLUSTER_PATIENCE:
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
    if cluster:
        return closing(Cluster(registry, cache, cluster))
    return closing(Processes(registry, cache, jobs) if jobs > 1 else Workers(registry, cache))


@contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name) if value is None else os.environ.update({name: value})


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    sys.stdout = sys.stderr

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@cache
def _equipment(setting: _Setting) -> tuple[Registry, Cache | None]:
    cache = DiskCache(*setting.disk) if setting.disk else Cache() if setting.cached else None
    return Registry.discover(setting.plugins), cache


def _work(setting: _Setting, task: Task) -> PointResult:
    return run_point(task, *_equipment(setting))


def _work_on_cluster(setting: _Setting, task: Task) -> PointResult:
    """A cluster's worker outlives a run, and its plugin files may have been edited since."""
    _equipment(setting)[0].reload()
    return _work(setting, task)
