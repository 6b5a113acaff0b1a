"""Which ports may be joined, and joining them."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from ...graph import Graph, Plan, Wire
from ...graph.dependencies import dependencies
from ...plugin import InputPort, Operator
from ...values import WireType
from .edits import disconnect, with_sources


class Socket(NamedTuple):
    """One port of one node."""

    node: str
    port: str
    output: bool


class Link(NamedTuple):
    """A wire: the `place`-th of those that end at an input."""

    start: Socket
    end: Socket
    place: int


class LooseEnd:
    """A wire that is held at one socket, and what its other end fits."""

    def __init__(self, plan: Plan, held: Socket) -> None:
        self._plan, self.held = plan, held
        needs = dependencies(plan.graph.nodes)
        self._loop = {
            held.node,
            *(nx.descendants if held.output else nx.ancestors)(needs, held.node),
        }

    def ends(self, other: Socket) -> tuple[Socket, Socket]:
        """The output, then the input."""
        return (self.held, other) if self.held.output else (other, self.held)

    def refusal(self, other: Socket) -> str | None:
        """Why the wire may not end at a socket, if it may not."""
        if other.output == self.held.output:
            return "A wire joins an output, on a node's right, to an input, on its left."
        start, end = self.ends(other)
        port, carried = input_port(self._plan, end), carried_types(self._plan, start)
        if port and carried and not port.accepts(carried):
            return f"'{end.port}' takes {port.type_name}, but this wire carries {carried[0].name}."
        if other.node in self._loop:
            return f"That would make a cycle: '{start.node}' would need its own result."
        return None

    def port_of(self, operator: type[Operator]) -> str | None:
        """The first port of an operator that the wire fits."""
        if self.held.output:
            return fitting_input(operator, carried_types(self._plan, self.held))
        port = input_port(self._plan, self.held)
        outputs = operator.operator_ports().outputs.values()
        return next((it.name for it in outputs if port is None or port.accepts(it.types)), None)


def input_port(plan: Plan, socket: Socket) -> InputPort | None:
    operator = plan.steps[socket.node].operator
    return operator.operator_sockets().get(socket.port) if operator else None


def carried_types(plan: Plan, socket: Socket) -> tuple[WireType, ...]:
    """What an output gives or an input takes; nothing, if its operator is missing."""
    if socket.output:
        return plan.steps[socket.node].output_types.get(socket.port, ())
    port = input_port(plan, socket)
    return port.types if port else ()


def fitting_input(operator: type[Operator], types: tuple[WireType, ...]) -> str | None:
    ports = sorted(operator.operator_sockets().values(), key=lambda port: port.name != "image")
    return next((port.name for port in ports if port.accepts(types)), None)


def links(plan: Plan) -> Iterator[Link]:
    """Every wire between two nodes that exist, even one whose ports do not."""
    for name, node in plan.graph.nodes.items():
        for port in node.inputs:
            for place, wire in enumerate(node.sources(port)):
                if wire.node in plan.steps:
                    output = wire.port or plan.steps[wire.node].first_output
                    yield Link(Socket(wire.node, output, True), Socket(name, port, False), place)


def connect(
    graph: Graph, plan: Plan, start: Socket, end: Socket, place: int | None = None
) -> Graph:
    """Add a wire. It replaces the one that is there, unless the input takes many."""
    first = plan.steps[start.node].first_output
    wire = Wire(start.node, None if start.port == first else start.port)
    port, node = input_port(plan, end), graph.nodes[end.node]
    wires = node.sources(end.port) if port and port.many else []
    if wire not in wires:
        wires.insert(len(wires) if place is None else place, wire)
    return graph.with_node(end.node, with_sources(node, end.port, wires))


def cut(graph: Graph, link: Link) -> Graph:
    return disconnect(graph, link.end.node, link.end.port, link.place)


def spliced(plan: Plan, name: str, link: Link) -> Graph | None:
    """The graph with a node put into a wire, if it has no wires yet and its ports fit."""
    graph, operator = plan.graph, plan.steps[name].operator
    if operator is None or any(name in (it.start.node, it.end.node) for it in links(plan)):
        return None
    entry = fitting_input(operator, carried_types(plan, link.start))
    way_out = LooseEnd(plan, link.end).port_of(operator)
    if entry is None or way_out is None:
        return None
    graph = connect(cut(graph, link), plan, link.start, Socket(name, entry, False))
    return connect(graph, plan, Socket(name, way_out, True), link.end, link.place)
