"""Running a graph from Python."""

import os
import warnings
from collections.abc import Mapping
from threading import Event
from typing import Any

from ..errors import GraphError, NodeflowWarning
from ..graph import Graph, load, make_plan, with_overrides
from ..plugin import Registry, default_registry
from .cache import Cache
from .execution import Execution, Observer
from .results import Result
from .writing import Writing

_shared_cache = Cache()


def run(
    graph: Graph | str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = "out",
    cache: Cache | bool = True,
    registry: Registry | None = None,
    observer: Observer | None = None,
    cancel: Event | None = None,
    overwrite_inputs: bool = False,
) -> Result:
    """Run a graph, or the graph in a file, once. `sweep` runs every point of its sweep.

    `overrides` sets parameters, as in `{"level.value": 15}`. Files are written under `out`, or
    not at all if it is None. `cache` is a Cache, True for the one that the process shares, or
    False. Setting `cancel` from another thread raises Cancelled here.

    A wrong graph raises GraphError, with every problem, and nothing runs. A node that fails
    gives a warning, stops only what depends on it, and is listed in the result's `errors`.
    """
    registry = registry or default_registry()
    graph = graph if isinstance(graph, Graph) else load(graph)
    graph, problems = with_overrides(graph, overrides or {}, registry)
    plan = make_plan(graph, registry)
    if problems := problems + plan.problems:
        raise GraphError(problems)
    writing = Writing.into(out)
    result = Execution(
        plan,
        writing=writing and writing._replace(overwrite_inputs=overwrite_inputs),
        cache=_shared_cache if cache is True else cache or None,
        observers=[observer] if observer else [],
        cancel=cancel,
    ).run()
    for name, node in result.nodes.items():
        for message in filter(None, (*node.warnings, node.error)):
            warnings.warn(f"{name}: {message}", NodeflowWarning, stacklevel=2)
    return result
