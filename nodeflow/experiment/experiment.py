"""Running every point of a graph's sweep, and writing the results and the report."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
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
from .results import Failure, Results
from .workers import Workers, open_workers

# The report has the pictures of this many points, spread evenly over the sweep.
_SHOWN_POINTS = 6
# The longest side of the report's pictures, in pixels.
_SINGLE_RUN_PICTURE_SIDE = 1024
_SWEEP_PICTURE_SIDE = 512


class Experiment:
    """A graph that has been checked, with its sweep. Raises GraphError with every problem."""

    def __init__(self, graph: Graph, registry: Registry) -> None:
        self.graph = graph
        self.registry = registry
        self.plan, self.sweep = checked(graph, registry)

    def at(self, point: Point) -> Graph:
        """Return the graph with one point's values set."""
        graph, _ = with_overrides(self.graph, point, self.registry)
        return graph

    def run(
        self,
        workers: Workers,
        writing: Writing | None,
        observers: Collection[Observer] = (),
        on_point: Callable[[Results, PointResult], object] | None = None,
        cancel: Event | None = None,
    ) -> Results:
        """Run every point. Without `writing`, no file and no report is written."""
        results = Results(self.graph, self.sweep)
        shown: set[int] = set()
        if writing:
            ensure_writable(writing.out)
            shown = set(np.linspace(0, len(self.sweep) - 1, _SHOWN_POINTS).round())
        tasks = self._tasks(writing, shown)
        for index, result in enumerate(workers.run(tasks, observers, cancel)):
            results.add(result, index in shown)
            if on_point:
                on_point(results, result)
        if writing:
            try:
                self._write(results, writing)
            except InputError as error:
                results.failures.append(Failure({}, "report", str(error)))
        return results

    def _tasks(self, writing: Writing | None, shown: Collection[int]) -> Iterator[Task]:
        """Yield a task for each point. Those whose index is in `shown` keep their pictures."""
        swept = bool(self.sweep.axes)
        picture_side = _SWEEP_PICTURE_SIDE if swept else _SINGLE_RUN_PICTURE_SIDE
        output_names = OutputNames(self.plan, self.sweep.paths)
        swept_files = {
            os.path.realpath(name)
            for address in self.sweep.paths
            for name in self.sweep.axes[address]
        }
        for index, point in enumerate(self.sweep):
            file_names = output_names.claim(point) if swept and writing else {}
            point_writing = writing
            if writing and swept_files:
                point_writing = _protecting(swept_files, writing, file_names.values())
            yield Task(
                self.at({**point, **file_names}),
                point,
                point_writing,
                picture_side=picture_side if index in shown else 0,
                batch=bool(self.sweep.paths),
            )

    def _write(self, results: Results, writing: Writing) -> None:
        from .report import render_report

        inputs = files_read(self.plan)
        if self.sweep.axes:
            table_path = writing.place(Path(RESULTS_NAME), inputs)
            with atomic_write(table_path) as file:
                file.write(results.table.to_csv())
            results.files.append(table_path)
        report_path = writing.place(Path(REPORT_NAME), inputs)
        with atomic_write(report_path) as file:
            file.write(render_report(results, self.registry).encode(errors="replace"))
        results.report = report_path


def _protecting(swept_files: Collection[str], writing: Writing, names: Iterable[str]) -> Writing:
    """Protect the inputs of other points that a point would overwrite by writing `names`."""
    targets = [os.path.realpath(writing.out / name) for name in names]
    at_risk = [Path(target) for target in targets if target in swept_files]
    return writing._replace(inputs=(*writing.inputs, *at_risk))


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

    A node that fails stops only what depends on it, and is listed in the result's `failures`.

    Args:
        graph: A graph, its file, or the name of an example.
        sweeps: Adds to the graph's own sweep, as in `{"level.value": [15, 25]}` or
            `{"photo.path": "photos/*.jpg"}`.
        overrides: Values for parameters, as in `{"noisy.seed": 3}`. The graph's own sweep of such
            a parameter is dropped.
        out: The folder for report.html, results.csv and the files that nodes write. With None,
            nothing is written.
        cache: A `Cache`; True for the one on disk; or False for none.
        jobs: How many processes run points at once. With more than one, a script must keep its
            work under `if __name__ == "__main__":`.
        cluster: The address of a dask scheduler on which to run the points.
        registry: The operators to use. Unset, all that are installed or registered.
        cancel: Set this from another thread to stop the sweep.

    Returns:
        The measures of every point, as tables.

    Raises:
        GraphError: The graph or the sweep is wrong, so nothing ran. Every problem is listed.
        Cancelled: `cancel` was set.

    Example:
        >>> from nodeflow import Graph, Node, sweep
        >>> graph = Graph(nodes={
        ...     "photo": Node(op="sample_image", params={"name": "coins"}),
        ...     "noisy": Node(op="add_noise", inputs={"image": "photo"}),
        ...     "quality": Node(op="noise_ratio", inputs={"reference": "photo", "image": "noisy"}),
        ... })
        >>> results = sweep(graph, {"noisy.sigma": [5, 10]}, out=None, cache=False)
        >>> [round(psnr) for psnr in results.by_point["psnr"]]
        [34, 28]
    """
    registry = registry or default_registry()
    graph = prepared(graph, sweeps, overrides, registry)
    if cache is True:
        cache = DiskCache()
    experiment = Experiment(graph, registry)
    with open_workers(registry, cache or None, jobs, cluster) as workers:
        return experiment.run(workers, Writing.into(out), cancel=cancel)


def prepared(
    graph: Graph | str | os.PathLike[str],
    sweeps: Mapping[str, Any] | None,
    overrides: Mapping[str, Any] | None,
    registry: Registry,
) -> Graph:
    """Load a graph if need be, and apply a caller's overrides and sweeps to it."""
    if not isinstance(graph, Graph):
        graph = load(graph)
    graph, problems = with_overrides(graph, overrides or {}, registry)
    if problems:
        raise GraphError(problems)
    return with_sweeps(graph, sweeps or {}, overrides or (), registry)
