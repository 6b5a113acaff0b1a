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
    """Build the directed graph with an edge from each node to those that feed it."""
    import networkx as nx

    return nx.DiGraph(_sources(nodes))


def run_order(nodes: Mapping[str, Node]) -> list[str]:
    """Order the nodes so that each comes after its sources, as far as cycles allow.

    The search goes depth first from the final nodes, so that a branch finishes and is freed before
    the next starts. It keeps its own stack, since a long chain would overflow Python's.
    """
    sources = _sources(nodes)
    feeding = {source for names in sources.values() for source in names}
    final_first = sorted(nodes, key=lambda name: name in feeding)
    order = []
    seen = set()
    for start in final_first:
        if start in seen:
            continue
        seen.add(start)
        stack = [(start, iter(sources[start]))]
        while stack:
            name, remaining = stack[-1]
            unseen = next((source for source in remaining if source not in seen), None)
            if unseen is None:
                stack.pop()
                order.append(name)
            else:
                seen.add(unseen)
                stack.append((unseen, iter(sources[unseen])))
    return order


def cycles(nodes: Mapping[str, Node], order: list[str]) -> Iterator[list[str]]:
    """Yield one cycle of each strongly connected component, along the wires and back to its start.

    `order` is the result of `run_order`.
    """
    if _is_topological(nodes, order):
        return
    import networkx as nx

    needs = dependencies(nodes)
    for component in nx.strongly_connected_components(needs):
        if len(component) == 1:
            (name,) = component
            if needs.has_edge(name, name):
                yield [name, name]
            continue
        first = next(name for name in needs if name in component)
        edges = nx.find_cycle(needs.subgraph(component).reverse(), first)
        names = [start for start, _ in edges]
        yield [*names, names[0]]


def _is_topological(nodes: Mapping[str, Node], order: list[str]) -> bool:
    position = {name: index for index, name in enumerate(order)}
    return all(
        position[source] < position[name]
        for name, sources in _sources(nodes).items()
        for source in sources
    )
