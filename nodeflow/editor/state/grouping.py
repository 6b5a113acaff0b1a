"""Making a group of nodes, changing what it shows, and taking it apart."""

from collections.abc import Collection

import networkx as nx

from ...errors import InputError, NodeflowError
from ...graph import Graph, Interface, Node, Plan, Wire
from ...graph.dependencies import dependencies
from ...graph.document import SUBGRAPH
from ...graph.flattening import members
from ...graph.relocation import relocated
from ...graph.subgraphs import inner_graph
from ...plugin import Registry
from .clipboard import excerpt
from .edits import Item, add_node, free_name, redirect, relabel, remove, with_sources
from .geometry import Box, minus, plus


def graph_at(root: Graph, scope: tuple[str, ...]) -> tuple[tuple[str, ...], Graph]:
    """The graph inside some nested groups, and their names; or as many of them as still exist."""
    for depth, name in enumerate(scope):
        try:
            root = inner_graph(root.nodes[name], root)
        except (KeyError, NodeflowError):
            return scope[:depth], root
    return scope, root


def put_back(root: Graph, scope: tuple[str, ...], graph: Graph, registry: Registry) -> Graph:
    """The whole graph with a group's replaced. One that came from a file becomes a copy."""
    if not scope:
        return graph
    name, node = scope[0], root.nodes[scope[0]]
    old = inner_graph(node, root)
    new = put_back(old, scope[1:], graph, registry)
    changes = [pair for pair in zip(old.nodes, new.nodes, strict=False) if pair[0] != pair[1]]
    renamed = dict(changes) if len(changes) == 1 and len(old.nodes) == len(new.nodes) else {}

    def follow(key: str) -> str | None:
        """What one of the group's inputs or parameters, or an address in it, has become."""
        if "." not in key:
            return (
                key
                if key in new.interface.bindings() or key not in old.interface.bindings()
                else None
            )
        member, rest = old.split(key)
        member = renamed.get(member, member)
        return member + key[-len(rest) - 1 :] if member in new.nodes else None

    def outlives(key: str) -> bool:
        """A value set from outside gives way to one that has just been typed inside."""
        member, parameter = old.split(old.interface.params.get(key, key))
        before, after = (it.nodes.get(member) for it in (old, new))
        return not (before and after) or before.params.get(parameter) == after.params.get(parameter)

    def setting(address: str) -> str | None:
        owner, key = root.split(address)
        return (
            address
            if owner != name
            else (moved := follow(key)) and address[: len(name) + 1] + moved
        )

    def output(address: str) -> str | None:
        owner, port = Wire.parse(address)
        port = port or next(iter(old.interface.outputs), "")
        lost = port in old.interface.outputs and port not in new.interface.outputs
        return None if owner == name and lost else address

    node = node.changed(
        graph=relocated(new, root.folder, registry),
        inputs={key: wires for key, wires in node.inputs.items() if follow(key)},
        params={
            moved: it for key, it in node.params.items() if (moved := follow(key)) and outlives(key)
        },
    )
    return redirect(root.with_node(name, node), output, setting)


def grouped(plan: Plan, items: Collection[Item], name: str) -> Graph:
    """Each wire that crosses the selection's border gets a port."""
    graph, inner = plan.graph, excerpt(plan.graph, items)
    needs = dependencies(graph.nodes)
    above = {it for member in inner.nodes for it in nx.descendants(needs, member)}
    below = {it for member in inner.nodes for it in nx.ancestors(needs, member)}
    if between := sorted((above & below) - inner.nodes.keys()):
        raise InputError(f"'{between[0]}' lies between the selected nodes. Select it too.")

    inputs: dict[str, list[str]] = {}
    wires: dict[str, str] = {}
    for member, node in inner.nodes.items():
        for port, wire in node.wires():
            if wire.node not in inner.nodes:
                key = next((it for it in wires if wires[it] == str(wire)), None) or free_name(
                    port, inputs
                )
                wires[key] = str(wire)
                inputs.setdefault(key, []).append(f"{member}.{port}")
    for member, node in inner.nodes.items():
        for port in node.inputs:  # a group puts its own wires first, and then its inputs' in order
            given = [
                wires[key] for key, its in inputs.items() for it in its if it == f"{member}.{port}"
            ]
            if list(map(str, node.sources(port)))[len(node.sources(port)) - len(given) :] != given:
                raise InputError(
                    f"Grouping would change the order of the wires into '{member}'. "
                    "Select all of their nodes too, or none of them."
                )
    outputs: dict[str, str] = {}
    params: dict[str, str] = {}

    def output(address: str) -> str:
        member, port = Wire.parse(address)
        if member not in inner.nodes:
            return address
        port = port or plan.steps[member].first_output
        key = next((it for it in outputs if outputs[it] == f"{member}.{port}"), None) or free_name(
            port, outputs
        )
        outputs[key] = f"{member}.{port}"
        return f"{name}.{key}"

    def setting(address: str) -> str:
        if graph.split(address)[0] not in inner.nodes:
            return address
        if address in graph.sweep:
            return f"{name}/{address}"
        key = free_name(address.rpartition(".")[2], {*inputs, *params})  # the outer interface's
        if address in graph.interface.params.values():
            params[key] = address
        else:
            inputs[key] = [address]
        return f"{name}.{key}"

    rest = graph.changed(
        nodes={key: it for key, it in graph.nodes.items() if key not in inner.nodes}
    )
    rest = redirect(rest, output, setting)
    for member in inner.nodes if not outputs else ():
        if plan.steps[member].output_types and not needs.in_degree[member]:
            output(member)
    inner = relabel(inner, lambda it: it if it in inner.nodes else None)
    inner = inner.changed(interface=Interface(inputs=inputs, outputs=outputs, params=params))
    node = Node(op=SUBGRAPH).changed(inputs=wires, graph=inner)
    return add_node(remove(rest, items), name, node, Box.around(inner.layout.values()).centre)


def ungrouped(graph: Graph, name: str, registry: Registry) -> Graph:
    node, inner = graph.nodes[name], inner_graph(graph.nodes[name], graph)
    freed = members(name, node, graph, registry)
    for key, member in freed.items():
        for port in member.inputs:
            freed[key] = with_sources(freed[key], port, member.sources(port))
        freed[key] = freed[key].changed(bypass=member.bypass or node.bypass)

    def output(address: str) -> str | None:
        owner, port = Wire.parse(address)
        inside = inner.interface.outputs.get(port or next(iter(inner.interface.outputs), ""))
        return address if owner != name else inside and f"{name}/{inside}"

    def setting(address: str) -> str:
        owner, key = graph.split(address)
        return (
            address if owner != name else f"{name}/{inner.interface.bindings().get(key, [key])[0]}"
        )

    shift = minus(graph.layout[name], Box.around(inner.layout.values() or [(0, 0)]).centre)
    opened = redirect(graph, output, setting)
    opened = opened.changed(
        nodes={key: it for key, it in opened.nodes.items() if key != name} | freed,
        layout={key: it for key, it in graph.layout.items() if key != name}
        | {f"{name}/{key}": plus(place, shift) for key, place in inner.layout.items()},
        notes=[
            *graph.notes,
            *(it.changed(position=plus(it.position, shift)) for it in inner.notes),
        ],
    )
    names: dict[str, str] = {}
    for key in inner.nodes:
        names[f"{name}/{key}"] = free_name(key, {*opened.nodes, *names.values()})
    return relabel(opened, lambda it: names.get(it, it))


def with_interface(graph: Graph, name: str, interface: Interface, registry: Registry) -> Graph:
    """Give a group other ports and parameters. Wires and values follow those that were renamed."""
    node, inner = graph.nodes[name], inner_graph(graph.nodes[name], graph)
    owners = {address: key for key, its in interface.bindings().items() for address in its}
    entries = {key: owners.get(its[0]) for key, its in inner.interface.bindings().items()}
    exits = {
        key: next((new for new, it in interface.outputs.items() if it == old), None)
        for key, old in inner.interface.outputs.items()
    }

    def follow(renamed: dict[str, str | None], address: str) -> str | None:
        owner, key = graph.split(address)
        if owner != name or "." in key:
            return address
        return (new := renamed.get(key or next(iter(renamed), ""))) and f"{name}.{new}"

    for key, value in node.params.items():  # a value that is no longer shown moves inside
        if key in inner.interface.params and not entries[key]:
            member, parameter = inner.split(inner.interface.params[key])
            inner = inner.with_node(member, inner.nodes[member].with_value(parameter, value))
    node = node.changed(
        graph=relocated(inner.changed(interface=interface), graph.folder, registry),
        inputs={new: it for key, it in node.inputs.items() if (new := entries.get(key))},
        params={new: it for key, it in node.params.items() if (new := entries.get(key, key))},
        expose=[new for key in node.expose if (new := entries.get(key))],
    )
    return redirect(
        graph.with_node(name, node), lambda it: follow(exits, it), lambda it: follow(entries, it)
    )
