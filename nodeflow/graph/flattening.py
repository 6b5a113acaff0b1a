"""Laying a graph's groups out flat, so that the engine sees only plain nodes."""

from dataclasses import dataclass, field

from ..errors import InputError, NodeflowError
from ..limits import check_limit
from ..plugin import Operator, Registry
from .document import SUBGRAPH, Graph, Node
from .migration import upgraded, upgraded_node
from .relocation import with_paths
from .subgraphs import inner_graph, operator_of

RESULT = "→"
"""Starts the name of the hidden input through which a group takes one of its own outputs."""


@dataclass
class Flat:
    """A node in a group G is called `G/node`. G itself stays, and passes on their results."""

    nodes: dict[str, Node] = field(default_factory=dict)
    operators: dict[str, type[Operator] | str] = field(default_factory=dict)
    """Or why a node has none."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """What each `G.input` and `G.parameter` stands for."""


def flatten(graph: Graph, registry: Registry) -> Flat:
    flat = Flat()
    _add(flat, graph.nodes, graph, registry)
    return flat


def _add(flat: Flat, nodes: dict[str, Node], outer: Graph, registry: Registry) -> None:
    """`nodes` have their full names, and so have their wires."""
    for name, node in nodes.items():
        try:
            if name in flat.nodes:
                raise InputError("A node and a group's node have this one name. Rename either.")
            flat.nodes[name] = node
            flat.operators[name] = operator = operator_of(node, outer, registry)
            if node.op != SUBGRAPH:
                flat.nodes[name] = upgraded_node(node, operator)
            elif not node.bypass:
                _open(flat, name, node, inner_graph(node, outer), outer, registry)
        except NodeflowError as error:
            flat.operators[name] = str(error) if node.op else "The node has no operator."


def _open(
    flat: Flat, group: str, node: Node, inner: Graph, outer: Graph, registry: Registry
) -> None:
    check_limit(
        "nodes", len(flat.nodes) + len(inner.nodes), "The number of nodes, with groups' own"
    )
    for key, addresses in inner.interface.bindings().items():
        flat.aliases[f"{group}.{key}"] = [f"{group}/{address}" for address in addresses]
    results = {
        RESULT + key: f"{group}/{address}" for key, address in inner.interface.outputs.items()
    }
    own = {key: value for key, value in node.params.items() if "." not in key}
    nodes = members(group, node, outer, registry)
    flat.nodes[group] = node.changed(inputs={**node.inputs, **results}, params=own)
    _add(flat, nodes, outer, registry)


def members(group: str, node: Node, outer: Graph, registry: Registry) -> dict[str, Node]:
    """A group's nodes as they would stand outside it, with what it gives them wired and set."""
    inner = upgraded(inner_graph(node, outer), registry)
    if inner.folder != outer.folder:
        inner = with_paths(inner, registry, lambda name: str(inner.locate(name)))
    nodes = {
        name: it.changed(
            inputs={port: [f"{group}/{wire}" for wire in it.sources(port)] for port in it.inputs}
        )
        for name, it in inner.nodes.items()
    }
    for key, addresses in inner.interface.bindings().items():
        for name, port in map(inner.split, addresses):
            if wires := node.sources(key):
                joined = list(map(str, (*nodes[name].sources(port), *wires)))
                nodes[name] = nodes[name].changed(inputs={**nodes[name].inputs, port: joined})
            elif key in node.params and key in inner.interface.params:
                nodes[name] = nodes[name].with_value(port, node.params[key])
    for address in (key for key in node.params if "." in key):
        name, key = inner.split(address)
        if name not in nodes:
            raise InputError(f"Cannot set '{address}': the group has no node '{name}'.")
        nodes[name] = nodes[name].with_value(key, node.params[address])
    return {f"{group}/{name}": it for name, it in nodes.items()}
