"""Changing parameters from outside the file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import Problem, suggest
from ..plugin import Registry
from .document import Graph


def with_overrides(
    graph: Graph, overrides: Mapping[str, Any], registry: Registry, *, typed: bool = False
) -> tuple[Graph, list[Problem]]:
    """The graph with each `"node.parameter"` set, and the overrides that name no node.

    A value takes the place of a wire to the same parameter. A file to read is relative to the
    current folder. With `typed`, the values are text as a person typed it.
    """
    problems = []
    for address, value in overrides.items():
        name, _, field = address.partition(".")
        if not field:
            problems.append(Problem(f"Cannot set '{address}'. Write it as NODE.PARAMETER."))
            continue
        if name not in graph.nodes:
            hint = suggest(name, graph.nodes)
            problems.append(Problem(f"Cannot set '{address}': there is no node '{name}'. {hint}"))
            continue
        node = graph.nodes[name]
        operator = registry.find(node.op)
        if parameter := operator and operator.operator_parameters().get(field):
            if typed:
                value = parameter.parse(value)
            if parameter.kind == "path" and isinstance(value, str | os.PathLike):
                path = Path(value)
                value = str(path if parameter.written else path.expanduser().absolute())
            node = node.changed(inputs={k: v for k, v in node.inputs.items() if k != field})
        graph = graph.with_node(name, node.changed(params={**node.params, field: value}))
    return graph, problems
