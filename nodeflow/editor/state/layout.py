"""Automatic layout: columns from left to right, ordered so that few wires cross."""

from statistics import fmean

import networkx as nx

from ...graph import Graph
from ...graph.dependencies import dependencies
from .edits import move
from .geometry import Point
from .scene import WIDTH, Scene

COLUMN, GAP = WIDTH + 72, 22
_TALLEST = 8  # a column with more nodes is folded in two, unless the graph is wide anyway


def arranged(graph: Graph, scene: Scene) -> Graph:
    """The graph with every node in a new place (after Sugiyama, Tagawa and Toda 1981)."""
    flow = dependencies(graph.nodes).reverse()
    heights = {name: card.height + GAP for name, card in scene.cards.items()}
    columns = _columns(flow)
    middles: dict[str, float] = {}
    for neighbours in (flow.pred, flow.succ, flow.pred):
        for column in columns if neighbours is not flow.succ else columns[::-1]:
            wanted = {
                name: fmean(
                    [middles[other] for other in neighbours[name] if other in middles]
                    or [middles.get(name, 0)]
                )
                for name in column
            }
            column.sort(key=wanted.__getitem__)
            middles |= _stacked(wanted, column, heights)

    positions: dict[str, Point] = {}
    left = 0
    for column in columns:
        folds = 2 if len(column) > max(_TALLEST, len(columns) // 2) else 1
        for fold in range(folds):
            part = column[fold::folds]
            centre = fmean(middles[name] for name in column) + fold * heights[part[0]] / 2
            places = _stacked(dict.fromkeys(part, centre), part, heights) if folds > 1 else middles
            positions |= {name: (left, places[name] - heights[name] / 2) for name in part}
            left += COLUMN
    top = min((y for _, y in positions.values()), default=0)
    return move(graph, {name: (x, y - top) for name, (x, y) in positions.items()})


def completed(graph: Graph, scene: Scene) -> Graph:
    """The graph with a place for each node that has none, below those that have."""
    placed = [name for name in graph.nodes if name in graph.layout]
    if len(placed) == len(graph.nodes):
        return graph
    floor = max(
        (graph.layout[name][1] + scene.cards[name].height + GAP for name in placed), default=0
    )
    layout = arranged(graph, scene).layout
    missing = [name for name in graph.nodes if name not in graph.layout]
    top = min(layout[name][1] for name in missing)
    return move(graph, {name: (layout[name][0], layout[name][1] - top + floor) for name in missing})


def with_room_for(graph: Graph, name: str) -> Graph:
    """The graph with a node moved clear of its sources, and all that follows it clear of itself."""
    needs, layout = dependencies(graph.nodes), graph.layout
    left = max([layout[name][0], *(layout[source][0] + COLUMN for source in needs.succ[name])])
    push = max([0, *(left + COLUMN - layout[user][0] for user in needs.pred[name])])
    pushed = {it: (layout[it][0] + push, layout[it][1]) for it in nx.ancestors(needs, name)}
    return move(graph, {**pushed, name: (left, layout[name][1])})


def _columns(flow: nx.DiGraph) -> list[list[str]]:
    """Each node right of its sources; one with no source stands just left of its first user."""
    knots = nx.condensation(flow)  # the nodes of a cycle share a column
    depth = {knot: n for n, layer in enumerate(nx.topological_generations(knots)) for knot in layer}
    for knot in knots:
        if not knots.pred[knot] and knots.succ[knot]:
            depth[knot] = min(depth[user] for user in knots.succ[knot]) - 1
    columns: dict[int, list[str]] = {}
    for name in flow:
        columns.setdefault(depth[knots.graph["mapping"][name]], []).append(name)
    return [columns[index] for index in sorted(columns)]


def _stacked(
    wanted: dict[str, float], column: list[str], heights: dict[str, float]
) -> dict[str, float]:
    """Middles that do not overlap, and lie on average where they are wanted."""
    middles, floor = {}, -float("inf")
    for name in column:
        middles[name] = max(wanted[name], floor + heights[name] / 2)
        floor = middles[name] + heights[name] / 2
    excess = fmean(middles[name] - wanted[name] for name in column)
    return {name: middle - excess for name, middle in middles.items()}
