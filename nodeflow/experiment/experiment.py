"""Running every point of a graph's sweep, and writing the results and the report."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from ..engine import Cache, DiskCache, Observer, Writing
from ..engine.writing import files_read
from ..errors import GraphError, InputError
from ..files import atomic_write, ensure_writable
from ..graph import Graph, checked, load, with_overrides
from ..graph.naming import REPORT_NAME, RESULTS_NAME, OutputNames
from ..graph.sweep import Point, with_sweeps
from ..plugin import Registry, default_registry
from .point import PointResult, Task
from .results import Results
from .workers import Workers, open_workers

_SHOWN_POINTS = 6


class Experiment:
    """A graph that has been checked, with its sweep. Raises GraphError with every problem."""

    def __init__(self, graph: Graph, registry: Registry) -> None:
        self.graph, self.registry = graph, registry
        self.plan, self.sweep = checked(graph, registry)

    def at(self, point: Point) -> Graph:
        return with_overrides(self.graph, point, self.registry)[0]

    def run(
        self,
        workers: Workers,
        writing: Writing | None,
        observers: Collection[Observer] = (),
        on_point: Callable[[Results, PointResult], object] | None = None,
        cancel: Event | None = None,
    ) -> Results:
        """Without `writing`, no file and no report is written."""
        results = Results(self.graph, self.sweep)
        shown = (
            set(np.linspace(0, len(self.sweep) - 1, _SHOWN_POINTS).round()) if writing else set()
        )
        if writing:
            ensure_writable(writing.out)
        for index, result in enumerate(workers.run(self._tasks(writing, shown), observers, cancel)):
            results.add(result, index in shown)
            if on_point:
                on_point(results, result)
        if writing:
            try:
                self._write(results, writing)
            except InputError as error:
                results.failures.append(({}, "report", str(error)))
        return results

    def _tasks(self, writing: Writing | None, shown: Collection[int]) -> Iterator[Task]:
        swept = bool(self.sweep.axes)
        names = OutputNames(self.plan, self.sweep.paths)
        inputs = {
            os.path.realpath(it) for address in self.sweep.paths for it in self.sweep.axes[address]
        }
        for index, point in enumerate(self.sweep):
            renamed = names.overrides(point) if swept and writing else {}
            own = writing
            if writing and inputs:  # a point is told of the other points' inputs that it could hit
                targets = (os.path.realpath(writing.out / name) for name in renamed.values())
                own = writing._replace(
                    inputs=(*writing.inputs, *(Path(it) for it in targets if it in inputs))
                )
            side = (512 if swept else 1024) * (index in shown)
            yield Task(
                self.at({**point, **renamed}), point, own, side, batch=bool(self.sweep.paths)
            )

    def _write(self, results: Results, writing: Writing) -> None:
        from .report import render_report

        inputs = files_read(self.plan)
        if self.sweep.axes:
            with atomic_write(path := writing.place(Path(RESULTS_NAME), inputs)) as file:
                file.write(results.table.to_csv())
            results.files.append(path)
        with atomic_write(path := writing.place(Path(REPORT_NAME), inputs)) as file:
            file.write(render_report(results, self.registry).encode(errors="replace"))
        results.report = path


def sweep(
    graph: Graph | str | os.PathLike[str],
    sweeps: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = "out",
    cache: Cache | bool = True,
    jobs: int = 1,
    cluster: str | None = None,
    registry: Registry | None = None,
    cancel: Event | None = None,
) -> Results:
    """Run a graph at every point of its sweep, as `nodeflow run` does.

    `sweeps` adds to the graph's own, as in `{"level.value": [15, 25]}` or
    `{"photo.path": "photos/*.jpg"}`. `cache` is True for the one on disk. With `jobs`, a script
    must keep its work under `if __name__ == "__main__":`.
    """
    registry = registry or default_registry()
    graph = prepared(graph, sweeps, overrides, registry)
    chosen = DiskCache() if cache is True else cache or None
    experiment = Experiment(graph, registry)
    with open_workers(registry, chosen, jobs, cluster) as workers:
        return experiment.run(workers, Writing.into(out), cancel=cancel)


def prepared(
    graph: Graph | str | os.PathLike[str],
    sweeps: Mapping[str, Any] | None,
    overrides: Mapping[str, Any] | None,
    registry: Registry,
) -> Graph:
    graph = graph if isinstance(graph, Graph) else load(graph)
    graph, problems = with_overrides(graph, overrides or {}, registry)
    if problems:
        raise GraphError(problems)
    return with_sweeps(graph, sweeps or {}, overrides or (), registry)
