"""Laying a graph's groups out flat, so that the engine sees only plain nodes."""

from dataclasses import dataclass, field

from ..errors import InputError, NodeflowError
from ..limits import check_limit
from ..plugin import Operator, Registry
from .document import SUBGRAPH, Graph, Node, Wire
from .migration import upgraded_node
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


def _open(flat: Flat, group: str, node: Node, inner: Graph, outer: Graph, registry: Registry) -> None:
    check_limit("nodes", len(flat.nodes) + len(inner.nodes), "The number of nodes, with groups' own")
    if inner.folder != outer.folder:
        inner = with_paths(inner, registry, lambda name: str(inner.locate(name)))
    nodes = {}
    for name, member in inner.nodes.items():
        operator = registry.find(member.op) if member.op != SUBGRAPH else None
        member = upgraded_node(member, operator) if operator else member
        wires = {port: [f"{group}/{wire}" for wire in member.sources(port)] for port in member.inputs}
        nodes[name] = member.changed(inputs=wires)

    bound = {**inner.interface.inputs, **{key: [it] for key, it in inner.interface.params.items()}}
    for key, addresses in bound.items():
        flat.aliases[f"{group}.{key}"] = [f"{group}/{address}" for address in addresses]
        for name, port in map(Wire.parse, addresses):
            wires = {str(port): list(map(str, (*nodes[name].sources(str(port)), *node.sources(key))))}
            nodes[name] = nodes[name].changed(inputs={**nodes[name].inputs, **wires})
    settings = [(inner.interface.params[key], it) for key, it in node.params.items() if key in inner.interface.params]
    for address, value in settings:
        name, key = inner.split(address)
        nodes[name] = nodes[name].changed(params={**nodes[name].params, key: value})
    for address, value in node.params.items():
        name, key = inner.split(address)
        if "." in address and name not in nodes:
            raise InputError(f"Cannot set '{address}': the group has no node '{name}'.")
        if "." in address:
            nodes[name] = nodes[name].with_value(key, value)

    results = {RESULT + key: f"{group}/{address}" for key, address in inner.interface.outputs.items()}
    own = {key: value for key, value in node.params.items() if "." not in key}
    flat.nodes[group] = node.changed(inputs={**node.inputs, **results}, params=own)
    _add(flat, {f"{group}/{name}": it for name, it in nodes.items()}, inner, registry)
