"""Automatic layout: columns from left to right, ordered so that few wires cross.

Lengths are in canvas units. A node's "middle" is the y of its centre.
"""

import math
from collections.abc import Iterable
from statistics import fmean

import networkx as nx

from ...graph import Graph
from ...graph.dependencies import dependencies
from .edits import move
from .geometry import Point
from .scene import WIDTH, Scene

COLUMN = WIDTH + 72  # from the left of one column to the left of the next
GAP = 22  # between the cards of a column
_TALLEST = 8  # a column with more nodes is folded in two, unless the graph is wide anyway


def arranged(graph: Graph, scene: Scene) -> Graph:
    """Give every node a new position, by the layered method of Sugiyama, Tagawa and Toda (1981)."""
    flow = dependencies(graph.nodes).reverse()  # edges run as wires do
    heights = {name: card.height + GAP for name, card in scene.cards.items()}
    columns = _columns(flow)

    # Sweep right, left and right again, moving each node level with its neighbours.
    middles: dict[str, float] = {}
    sweeps = [(columns, flow.pred), (columns[::-1], flow.succ), (columns, flow.pred)]
    for ordered_columns, neighbours in sweeps:
        for column in ordered_columns:
            wanted = {name: _barycentre(name, neighbours[name], middles) for name in column}
            column.sort(key=wanted.__getitem__)
            middles |= _stacked(wanted, column, heights)

    # Split each tall column into two, of alternate nodes, the second half a card lower.
    final_columns = []
    for column in columns:
        if len(column) <= max(_TALLEST, len(columns) // 2):
            final_columns.append(column)
            continue
        centre = fmean(middles[name] for name in column)
        first = column[0::2]
        second = column[1::2]
        lower_centre = centre + heights[second[0]] / 2
        middles |= _stacked(dict.fromkeys(first, centre), first, heights)
        middles |= _stacked(dict.fromkeys(second, lower_centre), second, heights)
        final_columns += [first, second]

    positions: dict[str, Point] = {}
    for index, column in enumerate(final_columns):
        for name in column:
            positions[name] = index * COLUMN, middles[name] - heights[name] / 2
    top = min((y for _, y in positions.values()), default=0)
    return move(graph, {name: (x, y - top) for name, (x, y) in positions.items()})


def completed(graph: Graph, scene: Scene) -> Graph:
    """Give a position to each node that has none, below the nodes that have one."""
    missing = [name for name in graph.nodes if name not in graph.layout]
    if not missing:
        return graph
    placed = [name for name in graph.nodes if name in graph.layout]
    bottoms = [graph.layout[name][1] + scene.cards[name].height + GAP for name in placed]
    bottom = max(bottoms, default=0)
    layout = arranged(graph, scene).layout
    top = min(layout[name][1] for name in missing)
    positions = {}
    for name in missing:
        x, y = layout[name]
        positions[name] = x, y - top + bottom
    return move(graph, positions)


def with_room_for(graph: Graph, name: str) -> Graph:
    """Move a node right until it clears its sources, and all downstream until that clears it."""
    needs = dependencies(graph.nodes)
    layout = graph.layout
    left, top = layout[name]
    for source in needs.succ[name]:
        left = max(left, layout[source][0] + COLUMN)
    shift = 0.0
    for user in needs.pred[name]:
        shift = max(shift, left + COLUMN - layout[user][0])
    positions = {}
    for downstream in nx.ancestors(needs, name):
        x, y = layout[downstream]
        positions[downstream] = x + shift, y
    positions[name] = left, top
    return move(graph, positions)


def _columns(flow: nx.DiGraph) -> list[list[str]]:
    """Put each node to the right of its sources, and one with none just left of its first user."""
    components = nx.condensation(flow)  # the nodes of a cycle are one component, in one column
    depths: dict[int, int] = {}
    for depth, generation in enumerate(nx.topological_generations(components)):
        depths |= dict.fromkeys(generation, depth)
    for component in components:
        users = components.succ[component]
        if users and not components.pred[component]:
            depths[component] = min(depths[user] for user in users) - 1
    columns: dict[int, list[str]] = {}
    for name in flow:
        component = components.graph["mapping"][name]
        columns.setdefault(depths[component], []).append(name)
    return [columns[depth] for depth in sorted(columns)]


def _barycentre(name: str, neighbours: Iterable[str], middles: dict[str, float]) -> float:
    """Average the middles of a node's neighbours. If none has one yet, the node stays put."""
    known = [middles[other] for other in neighbours if other in middles]
    return fmean(known) if known else middles.get(name, 0.0)


def _stacked(
    wanted: dict[str, float], column: list[str], heights: dict[str, float]
) -> dict[str, float]:
    """Find middles for a column's nodes that do not overlap, and on average are as `wanted`."""
    middles = {}
    bottom = -math.inf
    for name in column:
        middles[name] = max(wanted[name], bottom + heights[name] / 2)
        bottom = middles[name] + heights[name] / 2
    mean_shift = fmean(middles[name] - wanted[name] for name in column)
    return {name: middle - mean_shift for name, middle in middles.items()}
