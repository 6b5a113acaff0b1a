"""Keeping a graph's file names right when the graph itself moves."""

import os
from collections.abc import Callable
from pathlib import Path

from ..plugin import Registry
from .document import Graph


def with_paths(
    graph: Graph, registry: Registry, change: Callable[[str], str], *, written: bool = False
) -> Graph:
    """The graph with the name of each file that it reads changed; with `written`, of every file."""
    sweep = dict(graph.sweep)
    for name, node in graph.nodes.items():
        operator = registry.find(node.op)
        for key, parameter in operator.operator_parameters().items() if operator else ():
            if parameter.kind != "path" or (parameter.written and not written):
                continue
            if isinstance(node.params.get(key), str):
                node = node.changed(params={**node.params, key: change(node.params[key])})
                graph = graph.with_node(name, node)
            swept = sweep.get(f"{name}.{key}")
            if isinstance(swept, str):
                sweep[f"{name}.{key}"] = change(swept)
            elif isinstance(swept, list):
                sweep[f"{name}.{key}"] = [change(str(path)) for path in swept]
    return graph.changed(sweep=sweep)


def relocated(graph: Graph, folder: Path, registry: Registry) -> Graph:
    """The graph as it must be written in another folder to read the same files."""
    if folder.absolute() == graph.folder:
        return graph.in_folder(folder)

    def from_there(text: str) -> str:
        return text if text.startswith("~") else as_seen_from(folder, graph.folder / text)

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
