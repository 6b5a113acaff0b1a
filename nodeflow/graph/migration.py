"""Bringing a node that was saved for an earlier version of its operator up to date."""

from contextlib import suppress
from typing import NamedTuple

from ..errors import PluginError
from ..plugin import Operator, Registry
from .document import Graph, Node


class _Wired(NamedTuple):
    """Stands among the parameters for a wire, so that renaming a parameter moves its wire."""

    sources: str | list[str]


def upgraded_node(node: Node, operator: type[Operator]) -> Node:
    current = operator.operator_version
    if node.version > current:
        raise PluginError(
            f"This node was saved for version {node.version} of {node.op}, but version {current} "
            "is installed. Upgrade its plugin."
        )
    if node.version == current:
        return node
    settings = {**node.params, **{port: _Wired(it) for port, it in node.inputs.items()}}
    for version in range(node.version, current):
        try:
            settings = dict(operator.migrate(dict(settings), version))
        except Exception as error:
            raise PluginError(
                f"{node.op} could not migrate this node from version {version} ({error!r}). "
                "Set its parameters anew."
            ) from error
    inputs = {key: it.sources for key, it in settings.items() if isinstance(it, _Wired)}
    params = {key: it for key, it in settings.items() if key not in inputs}
    exposed = [key for key in node.expose if key in operator.model_fields]
    return node.changed(version=current, inputs=inputs, params=params, expose=exposed)


def upgraded(graph: Graph, registry: Registry) -> Graph:
    """Every node that can be is upgraded. The others are left for the checks to report."""
    for name, node in graph.nodes.items():
        new = node
        if isinstance(node.graph, Graph):
            new = node.changed(graph=upgraded(node.graph, registry))
        elif node.graph is None and (operator := registry.find(node.op)):
            with suppress(PluginError):
                new = upgraded_node(node, operator)
        graph = graph if new is node else graph.with_node(name, new)
    return graph
