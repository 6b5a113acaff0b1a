"""One point of an experiment: running it, and keeping what came of it as plain data."""

import gzip
import json
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from ..engine import Cache, DiskCache, Execution, NodeResult, Observer, Writing
from ..engine.keys import digest, plan_key
from ..graph import Graph, Plan, make_plan
from ..plugin import Registry
from .exhibits import Exhibits
from .summary import Summary


class Task(NamedTuple):
    """All that a worker needs to know."""

    graph: Graph
    """With the point's values set."""
    point: dict[str, Any]
    writing: Writing | None
    picture_side: int = 0
    """Keep pictures for the report, up to this size."""
    targets: tuple[str, ...] = ()
    """Run only what these nodes need."""
    batch: bool = False
    """It is one of many files, whose results will not be needed again."""


@dataclass
class PointResult:
    point: dict[str, Any]
    nodes: dict[str, dict[str, Any]]
    """Each node's status, seconds, outputs and so on, as `nodeflow run --json` gives them."""
    measures: list[tuple[str, str, str, float]] = field(default_factory=list)
    """The node, the method, the measure and its value."""
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    galleries: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    @property
    def errors(self) -> dict[str, str]:
        return {name: node["error"] for name, node in self.nodes.items() if "error" in node}

    @property
    def files(self) -> list[Path]:
        return [Path(name) for node in self.nodes.values() for name in node.get("files", ())]

    @property
    def status(self) -> str:
        statuses = {node["status"] for node in self.nodes.values()}
        return next((it for it in ("failed", "ran") if it in statuses), "cached")


def run_point(
    task: Task,
    registry: Registry,
    cache: Cache | None,
    observers: Collection[Observer] = (),
    cancel: Event | None = None,
) -> PointResult:
    """A point that was finished before, and whose files are untouched, is not run again."""
    plan = make_plan(task.graph, registry)
    plan = plan.up_to(task.targets) if task.targets else plan
    store = cache.points if isinstance(cache, DiskCache) else None
    key = (
        store
        and (own := plan_key(plan))
        and digest(own, task.point, task.writing, task.picture_side)
    )
    if (
        store
        and key
        and (record := store.read(key, lambda file: json.loads(gzip.decompress(file.read()))))
    ):
        result = PointResult(**record["result"])
        if list(_stamps(result.files)) == record["stamps"]:
            return _replayed(result, observers)

    exhibits, summary = Exhibits(plan, task.picture_side), Summary(plan)
    Execution(plan, task.writing, cache, [*observers, exhibits, summary], cancel).run()
    if task.batch and cache is not None:
        cache.keep_recent(4 * len(plan.steps))
    tables = {title: list(table) for title, table in exhibits.tables.items()}
    measures = _told_apart(list(_measures(plan, tables, summary.nodes)))
    result = PointResult(
        task.point, summary.nodes, measures, tables, exhibits.values, exhibits.galleries
    )
    if store and key and not result.errors:
        content = json.dumps(
            {"result": asdict(result), "stamps": list(_stamps(result.files))}, default=str
        )
        store.write(
            key,
            lambda file: file.write(gzip.compress(content.encode(), 1 - bool(task.picture_side))),
        )
    return result


def _stamps(paths: list[Path]) -> Iterator[str]:
    for path in paths:
        status = path.stat() if path.exists() else None
        yield f"{path.absolute()} {status and (status.st_size, status.st_mtime_ns)}"


def _replayed(result: PointResult, observers: Collection[Observer]) -> PointResult:
    for name, node in result.nodes.items():
        node.update(status="cached" if node["status"] == "ran" else node["status"], seconds=0.0)
        told = NodeResult(
            node["status"], reason=node.get("reason"), warnings=tuple(node.get("warnings", ()))
        )
        for observer in observers:
            observer.finished(name, told)
    return result


def _told_apart(measures: list[tuple[str, str, str, float]]) -> list[tuple[str, str, str, float]]:
    """One picture may be measured twice, as against two references. Those must not be averaged."""
    counts, result = Counter[tuple[str, str]](), []
    for node, method, measure, value in measures:
        counts[method, measure] += 1
        repeat = counts[method, measure]
        result.append(
            (node, method if repeat == 1 else f"{method} ({node} {repeat})", measure, value)
        )
    return result


def _measures(
    plan: Plan, tables: dict[str, list[dict[str, Any]]], nodes: dict[str, dict[str, Any]]
) -> Iterator[tuple[str, str, str, float]]:
    """The numbers in the labelled rows of final tables, and those that nodes with no table find."""
    for title, rows in tables.items():
        for row in rows:
            labels = [cell for cell in row.values() if isinstance(cell, str)]
            if labels or len(rows) == 1:
                numbers = ((key, it) for key, it in row.items() if isinstance(it, int | float))
                yield from ((title, " ".join(labels) or title, key, it) for key, it in numbers)
    for name, step in plan.steps.items():
        kinds = {port: types[0].name for port, types in step.output_types.items()}
        if (
            step.operator
            and not step.is_group
            and step.operator.operator_ports().inputs
            and "table" not in kinds.values()
        ):
            outputs = nodes[name]["outputs"].items()
            yield from (
                (name, name, port, float(it)) for port, it in outputs if kinds[port] == "number"
            )
