"""Changing parameters from outside the file."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, NodeflowError, Problem, suggest
from ..plugin import Parameter, Registry
from .document import Graph
from .migration import upgraded
from .subgraphs import inner_graph, operator_of, parameter_of


def find_parameter(graph: Graph, address: str, registry: Registry) -> Parameter:
    """The parameter that `node.parameter` names, or an InputError that says why there is none."""
    name, key = graph.split(address)
    if name not in graph.nodes:
        raise InputError(f"There is no node '{name}'. {suggest(name, graph.nodes)}")
    if parameter := parameter_of(graph.nodes[name], key, graph, registry):
        return parameter
    known: list[str] = []
    with suppress(NodeflowError):
        known += operator_of(graph.nodes[name], graph, registry).operator_parameters()
    raise InputError(f"'{name}' has no parameter '{key}'. {suggest(key, known)}")


def with_overrides(
    graph: Graph, overrides: Mapping[str, Any], registry: Registry, *, typed: bool = False
) -> tuple[Graph, list[Problem]]:
    """The graph with each `"node.parameter"` set, and the overrides that name no node.

    A value takes the place of a wire to the same parameter. A file to read is relative to the
    current folder. With `typed`, the values are text as a person typed it.
    """
    problems = []
    graph = upgraded(graph, registry) if overrides else graph
    for address, value in overrides.items():
        name, key = graph.split(address)
        if not key:
            problems.append(Problem(f"Cannot set '{address}'. Write it as NODE.PARAMETER."))
            continue
        if name not in graph.nodes:
            hint = suggest(name, graph.nodes)
            problems.append(Problem(f"Cannot set '{address}': there is no node '{name}'. {hint}"))
            continue
        node = graph.nodes[name]
        if parameter := parameter_of(node, key, graph, registry):
            if typed:
                value = parameter.parse(value)
            if parameter.kind == "path" and isinstance(value, str | os.PathLike):
                value = str(value if parameter.written else Graph().locate(Path(value)))
        if node.graph is not None and parameter and "." not in key:
            inside = inner_graph(node, graph).interface.params[key]  # which would take precedence
            node = node.changed(params={at: it for at, it in node.params.items() if at != inside})
        graph = graph.with_node(name, node.with_value(key, value))
    return graph, problems
