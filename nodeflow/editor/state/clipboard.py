"""Copying part of a graph as text, which is itself a graph file, and pasting it."""

from collections.abc import Collection

from ...graph import Graph
from .edits import Item, free_name, move, position_of, relabel
from .geometry import Box, Point, minus, plus


def excerpt(graph: Graph, items: Collection[Item]) -> Graph:
    """Make a graph of some nodes and notes. Wires from other nodes are kept, dangling."""
    return Graph(
        nodes={name: node for name, node in graph.nodes.items() if name in items},
        layout={name: position for name, position in graph.layout.items() if name in items},
        notes=[note for index, note in enumerate(graph.notes) if index in items],
    ).in_folder(graph.folder)


def pasted(graph: Graph, part: Graph, corner: Point, keep_inputs: bool) -> tuple[Graph, set[Item]]:
    """Add `part` to a graph under free names, with its top left at `corner`.

    With `keep_inputs`, wires from outside the part stay joined to the graph's nodes.
    Returns the new graph, and the items that were added.
    """
    new_names: dict[str, str] = {}
    taken = set(graph.nodes)
    for name in part.nodes:
        new_names[name] = free_name(name, taken)
        taken.add(new_names[name])

    def new_name(name: str) -> str | None:
        if name in new_names:
            return new_names[name]
        return name if keep_inputs and name in graph.nodes else None

    part = relabel(part, new_name)

    items: list[Item] = [*part.nodes, *range(len(part.notes))]
    positions = {item: position_of(part, item) for item in items}
    shift = minus(corner, Box.around(positions.values() or [corner]).top_left)
    part = move(part, {item: plus(position, shift) for item, position in positions.items()})

    merged = graph.changed(
        nodes={**graph.nodes, **part.nodes},
        layout={**graph.layout, **{name: part.layout[name] for name in part.nodes}},
        notes=[*graph.notes, *part.notes],
        sweep={**graph.sweep, **part.sweep},
    )
    new_notes = range(len(graph.notes), len(merged.notes))
    return merged, {*part.nodes, *new_notes}
