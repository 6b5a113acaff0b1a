"""Which nodes need which, the order to run them in, and the cycles that prevent one.

Importing networkx would add a quarter to the start of every command, so a graph with no cycle is
put in order without it.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from .document import Node

if TYPE_CHECKING:
    import networkx as nx


def _sources(nodes: Mapping[str, Node]) -> dict[str, list[str]]:
    return {
        name: [wire.node for _, wire in node.wires() if wire.node in nodes]
        for name, node in nodes.items()
    }


def dependencies(nodes: Mapping[str, Node]) -> "nx.DiGraph":
    """An edge from each node to every node that it has a wire from."""
    import networkx as nx

    return nx.DiGraph(_sources(nodes))


def run_order(nodes: Mapping[str, Node]) -> list[str]:
    """Depth first from the ends, so that a branch finishes and is freed before the next starts."""
    sources, order, seen = _sources(nodes), [], set()
    needed = {source for names in sources.values() for source in names}
    path = [("", iter(sorted(nodes, key=lambda name: name in needed)))]
    while path:
        name = next((it for it in path[-1][1] if it not in seen), None)
        if name is None:
            order.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(sources[name])))
    return order[:-1]


def cycles(nodes: Mapping[str, Node], order: list[str]) -> Iterator[list[str]]:
    """One loop of each knot, along the wires and back to its start. `order` is the run order."""
    place = {name: index for index, name in enumerate(order)}
    if all(place[it] < place[name] for name, its in _sources(nodes).items() for it in its):
        return
    import networkx as nx

    needs = dependencies(nodes)
    for knot in nx.strongly_connected_components(needs):
        first = next(name for name in needs if name in knot) if len(knot) > 1 else min(knot)
        if len(knot) > 1 or needs.has_edge(first, first):
            edges = nx.find_cycle(needs.subgraph(knot).reverse(), first)
            yield [*(start for start, _ in edges), edges[0][0]]
