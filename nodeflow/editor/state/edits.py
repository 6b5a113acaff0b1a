"""Edits. Each takes a graph and returns another, so undoing is only going back to the first."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

from ...errors import InputError
from ...graph import Graph, Interface, Node, Note, Wire
from ...graph.document import valid_name
from .geometry import Point

Item: TypeAlias = str | int
"""A node by its name, or a note by its index."""
Redirection: TypeAlias = Callable[[str], str | None]


def free_name(wanted: str, taken: Collection[str]) -> str:
    stem, number = re.sub(r"_\d+$", "", wanted), 1
    while wanted in taken:
        number += 1
        wanted = f"{stem}_{number}"
    return wanted


def add_node(graph: Graph, name: str, node: Node, position: Point) -> Graph:
    return move(graph.with_node(name, node), {name: position})


def add_note(graph: Graph, text: str, position: Point) -> Graph:
    return graph.changed(notes=[*graph.notes, Note(text=text, position=_whole(position))])


def change_node(graph: Graph, name: str, /, **fields: Any) -> Graph:
    return graph.with_node(name, graph.nodes[name].changed(**fields))


def change_note(graph: Graph, index: int, **fields: Any) -> Graph:
    notes = list(graph.notes)
    notes[index] = notes[index].changed(**fields)
    return graph.changed(notes=notes)


def position_of(graph: Graph, item: Item) -> Point:
    return graph.notes[item].position if isinstance(item, int) else graph.layout[item]


def move(graph: Graph, positions: Mapping[Any, Point]) -> Graph:
    layout = dict(graph.layout)
    for item, position in positions.items():
        if isinstance(item, int):
            graph = change_note(graph, item, position=_whole(position))
        else:
            layout[item] = _whole(position)
    return graph.changed(layout=layout)


def remove(graph: Graph, items: Collection[Item]) -> Graph:
    """Remove nodes and notes, and all that refers to them."""
    graph = graph.changed(notes=[it for i, it in enumerate(graph.notes) if i not in items])
    return relabel(graph, lambda name: None if name in items else name)


def rename(graph: Graph, old: str, new: str) -> Graph:
    try:
        new = valid_name(new.strip())
    except ValueError as error:
        raise InputError(f"{error}.") from None
    if new != old and new in graph.nodes:
        raise InputError(f"There is already a node '{new}'. Choose another name.")
    for name, node in graph.nodes.items():  # placeholders in the names of files
        for key, value in node.params.items():
            if isinstance(value, str) and f"{{{old}." in value:
                graph = set_parameter(graph, name, key, value.replace(f"{{{old}.", f"{{{new}."))
    return relabel(graph, lambda name: new if name == old else name)


def relabel(graph: Graph, new_name: Callable[[str], str | None]) -> Graph:
    """Give each node a new name wherever it is mentioned, or with None remove it."""

    def moved(address: str) -> str | None:
        name = graph.split(address)[0]
        return (new := new_name(name)) and new + address[len(name) :]

    nodes = {new: node for name, node in graph.nodes.items() if (new := new_name(name))}
    layout = {new: place for name, place in graph.layout.items() if (new := new_name(name))}
    return redirect(graph.changed(nodes=nodes, layout=layout), moved, moved)


def redirect(graph: Graph, output: Redirection, setting: Redirection) -> Graph:
    """Change every mention of an output, and of an input or a parameter. None drops one."""
    nodes = {}
    for name, node in graph.nodes.items():
        for port in node.inputs:
            old = node.sources(port)
            wires = [Wire.parse(text) for wire in old if (text := output(str(wire)))]
            node = node if wires == old else with_sources(node, port, wires)
        nodes[name] = node
    inputs = {
        key: list(filter(None, map(setting, its))) for key, its in graph.interface.inputs.items()
    }
    interface = Interface(
        inputs={key: addresses for key, addresses in inputs.items() if addresses},
        outputs={key: new for key, it in graph.interface.outputs.items() if (new := output(it))},
        params={key: new for key, it in graph.interface.params.items() if (new := setting(it))},
    )
    sweep = {new: values for address, values in graph.sweep.items() if (new := setting(address))}
    return graph.changed(nodes=nodes, sweep=sweep, interface=interface)


def with_sources(node: Node, port: str, wires: list[Wire]) -> Node:
    inputs = dict(node.inputs)
    if wires:
        inputs[port] = str(wires[0]) if len(wires) == 1 else list(map(str, wires))
    else:
        inputs.pop(port, None)
    return node.changed(inputs=inputs)


def disconnect(graph: Graph, name: str, port: str, index: int) -> Graph:
    wires = graph.nodes[name].sources(port)
    del wires[index]
    return graph.with_node(name, with_sources(graph.nodes[name], port, wires))


def set_parameter(graph: Graph, name: str, parameter: str, value: Any) -> Graph:
    return change_node(graph, name, params={**graph.nodes[name].params, parameter: value})


def reset_parameter(graph: Graph, name: str, parameter: str) -> Graph:
    params = {key: value for key, value in graph.nodes[name].params.items() if key != parameter}
    return change_node(graph, name, params=params)


def expose(graph: Graph, name: str, parameter: str, exposed: bool) -> Graph:
    """Show a parameter as a port, or hide it and cut its wire."""
    node = graph.nodes[name]
    others = [other for other in node.expose if other != parameter]
    if exposed:
        return change_node(graph, name, expose=[*others, parameter])
    return graph.with_node(name, with_sources(node, parameter, []).changed(expose=others))


def _whole(position: Point) -> Point:
    return float(round(position[0])), float(round(position[1]))
