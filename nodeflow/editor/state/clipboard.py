"""Copying part of a graph as text, which is itself a graph file, and pasting it."""

from collections.abc import Collection

from ...graph import Graph
from .edits import Item, free_name, move, position_of, relabel
from .geometry import Box, Point, minus, plus


def excerpt(graph: Graph, items: Collection[Item]) -> Graph:
    """Some nodes and notes. Their wires from other nodes are kept, and lead nowhere."""
    return Graph(
        nodes={name: node for name, node in graph.nodes.items() if name in items},
        layout={name: place for name, place in graph.layout.items() if name in items},
        notes=[note for index, note in enumerate(graph.notes) if index in items],
    ).in_folder(graph.folder)


def pasted(graph: Graph, part: Graph, corner: Point, keep_inputs: bool) -> tuple[Graph, set[Item]]:
    """The graph with a part added under free names, and the items that are new.

    With `keep_inputs`, wires from outside the part stay joined to the graph's nodes.
    """
    names: dict[str, str] = {}
    taken = set(graph.nodes)
    for name in part.nodes:
        names[name] = free_name(name, taken)
        taken.add(names[name])
    part = relabel(
        part, lambda name: names.get(name, name if keep_inputs and name in graph.nodes else None)
    )
    places: dict[Item, Point] = {
        item: position_of(part, item) for item in (*part.nodes, *range(len(part.notes)))
    }
    shift = minus(corner, Box.around(places.values() or [corner])[:2])
    part = move(part, {item: plus(place, shift) for item, place in places.items()})
    whole = graph.changed(
        nodes={**graph.nodes, **part.nodes},
        layout={**graph.layout, **{name: part.layout[name] for name in part.nodes}},
        notes=[*graph.notes, *part.notes],
        sweep={**graph.sweep, **part.sweep},
    )
    return whole, {*part.nodes, *range(len(graph.notes), len(whole.notes))}
