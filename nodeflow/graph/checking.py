"""Everything that would keep a graph from running."""

from ..errors import GraphError, Problem
from ..plugin import Registry, default_registry
from .document import Graph
from .overrides import with_overrides
from .plan import Plan
from .planning import make_plan
from .sweep import Sweep, read_sweep


def check(graph: Graph, registry: Registry | None = None) -> list[Problem]:
    """The problems of a graph and of its sweep. Nothing is run, and no file is read."""
    try:
        checked(graph, registry or default_registry())
    except GraphError as error:
        return list(error.problems)
    return []


def checked(graph: Graph, registry: Registry) -> tuple[Plan, Sweep]:
    """The plan of the sweep's first point, and the sweep. Raises GraphError with every problem."""
    try:
        sweep = read_sweep(graph, registry)
    except GraphError as error:
        others = make_plan(graph, registry).problems
        unswept = (it for it in others if f"{it.node}.{it.field}" not in graph.sweep)
        raise GraphError([*error.problems, *unswept]) from None
    plan = make_plan(with_overrides(graph, next(iter(sweep)), registry)[0], registry)
    if problems := plan.problems:
        raise GraphError(problems)
    return plan, sweep
