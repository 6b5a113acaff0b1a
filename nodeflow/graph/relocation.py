"""Keeping a graph's file names right when the graph itself moves."""

import os
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from ..plugin import Registry
from .document import Graph
from .naming import unused_name
from .subgraphs import inner_graph, parameter_of
from .writing import dumps


def with_paths(
    graph: Graph, registry: Registry, change: Callable[[str], str], *, written: bool = False
) -> Graph:
    """The graph with the names changed of the files that it reads, or of those `written`."""

    def changed(name: str, key: str, value: Any) -> Any:
        parameter = name in graph.nodes and parameter_of(graph.nodes[name], key, graph, registry)
        if not parameter or not (parameter.written if written else parameter.reads):
            return value
        if isinstance(value, list):
            return [change(str(path)) for path in value]
        return change(value) if isinstance(value, str) else value

    nodes = {}
    for name, node in graph.nodes.items():
        params, inner = {key: changed(name, key, it) for key, it in node.params.items()}, node.graph
        if isinstance(inner, Graph):
            inner = with_paths(inner_graph(node, graph), registry, change, written=written)
        nodes[name] = node.changed(
            params=params, graph=change(inner) if isinstance(inner, str) else inner
        )
    sweep = {address: changed(*graph.split(address), it) for address, it in graph.sweep.items()}
    return graph.changed(nodes=nodes, sweep=sweep)


def self_contained(graph: Graph, registry: Registry) -> Graph:
    """The graph with the subgraphs that it takes from files put into it. None may hold itself."""
    for name, node in graph.nodes.items():
        if node.graph is not None:
            inner = relocated(
                self_contained(inner_graph(node, graph), registry), graph.folder, registry
            )
            graph = graph.with_node(name, node.changed(graph=inner))
    return graph


def relocated(graph: Graph, folder: Path, registry: Registry) -> Graph:
    """The graph as it must be written in another folder to read the same files."""
    if folder.absolute() == graph.folder:
        return graph.in_folder(folder)

    def from_there(text: str) -> str:
        return text if text.startswith("~") else as_seen_from(folder, graph.locate(text))

    return with_paths(graph, registry, from_there).in_folder(folder)


def as_seen_from(folder: Path, path: Path) -> str:
    """A relative name for a file near the folder, so that both can move; else its full name."""
    path, folder = (
        Path(os.path.normpath(path.absolute())),
        Path(os.path.normpath(folder.absolute())),
    )
    if path.is_relative_to(folder):
        return path.relative_to(folder).as_posix()
    near = len(folder.parts) > 2 and path.is_relative_to(folder.parent) and not folder.is_symlink()
    return f"../{path.relative_to(folder.parent).as_posix()}" if near else path.as_posix()


def for_embedding(graph: Graph, registry: Registry) -> str:
    """One run's graph, with no folder names, since they may be private."""
    graph = self_contained(graph.changed(sweep={}, schema_url=""), registry)
    owners: dict[str, str] = {}

    def bare(text: str) -> str:
        return str(unused_name(Path(PureWindowsPath(text).name or "file"), text, owners))

    graph = with_paths(graph, registry, bare)
    owners.clear()
    return dumps(with_paths(graph, registry, bare, written=True), ascii_only=True)
