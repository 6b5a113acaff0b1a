"""Groups: nodes that hold a graph, and look like an operator from outside."""

from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

from pydantic import create_model

from ..errors import InputError, NodeflowError, PluginError, suggest
from ..limits import check_limit
from ..plugin import InputPort, Operator, OutputPort, Parameter, Ports, Registry
from .document import SUBGRAPH, Graph, Node, Wire
from .reading import load


class Subgraph(Operator):
    """A group of nodes."""

    ports: ClassVar[Ports]

    @classmethod
    def operator_id(cls) -> str:
        return SUBGRAPH

    @classmethod
    def operator_ports(cls) -> Ports:  # type: ignore[override]
        return cls.ports


def inner_graph(node: Node, outer: Graph) -> Graph:
    """A group's graph, which it holds or names the file of."""
    if isinstance(node.graph, Graph):
        return node.graph.in_folder(outer.folder)
    if node.graph is None:
        raise InputError(
            'A subgraph needs a "graph": its nodes and interface, or the name of a file.'
        )
    return load(outer.locate(node.graph))


def operator_of(
    node: Node, outer: Graph, registry: Registry, within: tuple[Path | None, ...] = ()
) -> type[Operator]:
    """A node's operator. `within` has the file, if any, of each group around the node."""
    if node.op != SUBGRAPH:
        return registry[node.op]
    file = outer.locate(node.graph).resolve() if isinstance(node.graph, str) else None
    if file is not None and file in within:
        chain = " → ".join(it.name for it in (*within[within.index(file) :], file) if it)
        raise PluginError(f"A graph cannot include itself: {chain}. Remove one of these subgraphs.")
    check_limit("nesting", len(within) + 1, "The depth of subgraphs")
    inner = inner_graph(node, outer)
    groups = {
        name: operator_of(it, inner, registry, (*within, file))
        for name, it in inner.nodes.items()
        if it.op == SUBGRAPH
    }

    def find(address: str, kind: str) -> tuple[type[Operator], str]:
        name, key = Wire.parse(address)
        if name not in inner.nodes:
            raise InputError(f"Its interface names no node '{name}'. {suggest(name, inner.nodes)}")
        operator = groups.get(name) or registry[inner.nodes[name].op]
        known = {
            "input": operator.operator_sockets(),
            "output": operator.operator_ports().outputs,
            "parameter": operator.operator_parameters(),
        }[kind]
        if (key := key or next(iter(known), "")) not in known:
            raise InputError(f"Its interface names no {kind} '{address}'. {suggest(key, known)}")
        return operator, key

    inputs, outputs, parameters = [], [], []
    for name, addresses in inner.interface.inputs.items():
        ports = [
            operator.operator_sockets()[key]
            for operator, key in (find(it, "input") for it in addresses)
        ]
        inputs.append(InputPort(name, ports[0].types, any(it.required for it in ports)))
    for name, address in inner.interface.outputs.items():
        operator, key = find(address, "output")
        outputs.append(OutputPort(name, operator.operator_ports().outputs[key].types))
    for name, address in inner.interface.params.items():
        operator, key = find(address, "parameter")
        typed = inner.nodes[Wire.parse(address).node].params
        parameters.append((name, operator, key, _Default(typed[key]) if key in typed else None))
    return _facade(
        tuple(inputs), tuple(outputs), tuple(parameters), inner.description or inner.title
    )


class _Default:
    """Any JSON value, made hashable."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return hash(repr(self.value))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Default) and repr(self.value) == repr(other.value)


@lru_cache(maxsize=256)
def _facade(
    inputs: tuple[InputPort, ...],
    outputs: tuple[OutputPort, ...],
    parameters: tuple[tuple[str, type[Operator], str, _Default | None], ...],
    help_text: str,
) -> type[Operator]:
    """Equal interfaces give one class, so that the editor sees no change where there is none."""
    fields: dict[str, Any] = {}
    for name, operator, key, typed in parameters:
        if not name.isidentifier() or name.startswith("_") or hasattr(Subgraph, name):
            raise InputError(f"'{name}' cannot be a parameter's name. Use a plain word.")
        field = copy(operator.model_fields[key])
        if typed is not None:
            field.default, field.default_factory = typed.value, None
        fields[name] = field.annotation, field
    facade = create_model(
        "Subgraph", __base__=Subgraph, __doc__=help_text or Subgraph.__doc__, **fields
    )
    facade.ports = Ports({it.name: it for it in inputs}, {it.name: it for it in outputs}, True)
    return facade


def parameter_of(node: Node, key: str, outer: Graph, registry: Registry) -> Parameter | None:
    """A group also has every parameter of the nodes in it, as `node.parameter`."""
    try:
        operator = operator_of(node, outer, registry)
        if node.op != SUBGRAPH or "." not in key:
            return operator.operator_parameters().get(key)
        inner = inner_graph(node, outer)
    except NodeflowError:
        return None
    name, rest = inner.split(key)
    return parameter_of(inner.nodes[name], rest, inner, registry) if name in inner.nodes else None
