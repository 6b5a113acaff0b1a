"""Everything that would keep a graph from running."""

from ..errors import GraphError, Problem
from ..plugin import Registry, default_registry
from .document import Graph
from .overrides import with_overrides
from .plan import Plan
from .planning import make_plan
from .sweep import Sweep, read_sweep


def check(graph: Graph, registry: Registry | None = None) -> list[Problem]:
    """Find all that is wrong with a graph and its sweep. Nothing is run, and no picture is read.

    Args:
        graph: The graph to check.
        registry: The operators to check it against. Unset, all that are installed or registered.

    Returns:
        Every problem. The list is empty if the graph can run.

    Example:
        >>> from nodeflow import Graph, Node, check
        >>> for problem in check(Graph(nodes={"noisy": Node(op="add_noise")})):
        ...     print(problem)
        noisy.image: Missing input. Wire a node's image or stack output to it.
    """
    try:
        checked(graph, registry or default_registry())
    except GraphError as error:
        return list(error.problems)
    return []


def checked(graph: Graph, registry: Registry) -> tuple[Plan, Sweep]:
    """Return the plan of the sweep's first point, and the sweep, or raise GraphError."""
    try:
        sweep = read_sweep(graph, registry)
    except GraphError as error:
        unswept_problems = [
            problem
            for problem in make_plan(graph, registry).problems
            if f"{problem.node}.{problem.field}" not in graph.sweep
        ]
        raise GraphError([*error.problems, *unswept_problems]) from None
    first_point = next(iter(sweep))
    first_graph, _ = with_overrides(graph, first_point, registry)
    plan = make_plan(first_graph, registry)
    if plan.problems:
        raise GraphError(plan.problems)
    return plan, sweep
