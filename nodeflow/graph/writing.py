"""Writing a graph file that is pleasant to read and to diff: one line for each node."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ..files import atomic_write
from .document import Graph, Node


def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    """Write a graph to a file, atomically. Paths in it are written as they stand."""
    with atomic_write(Path(path).expanduser()) as file:
        file.write(dumps(graph).encode(errors="backslashreplace"))


def dumps(graph: Graph, ascii_only: bool = False) -> str:
    """A graph as JSON text."""
    text = _graph(graph, "") + "\n"
    return re.sub(r"[^\x00-\x7e]", lambda it: json.dumps(it[0])[1:-1], text) if ascii_only else text


def _graph(graph: Graph, indent: str) -> str:
    data = graph.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    for name, position in data.get("layout", {}).items():
        data["layout"][name] = _tidy(position)
    for note in data.get("notes", []):
        note["position"] = _tidy(note.get("position", [0, 0]))
    entries = []
    for key, value in {**({} if indent else {"nodeflow": graph.nodeflow}), **data}.items():
        if key == "nodes":
            text = _block(
                "{}",
                [
                    f"{_json(name)}: {_node(graph.nodes[name], it, indent)}"
                    for name, it in value.items()
                ],
                indent + "  ",
            )
        elif isinstance(value, dict):
            text = _block(
                "{}", [f"{_json(name)}: {_json(it)}" for name, it in value.items()], indent + "  "
            )
        else:
            text = (
                _block("[]", list(map(_json, value)), indent + "  ")
                if isinstance(value, list)
                else _json(value)
            )
        entries.append(f"{_json(key)}: {text}")
    return _block("{}", entries, indent)


def _node(node: Node, data: dict[str, Any], indent: str) -> str:
    if not isinstance(node.graph, Graph):
        return _json(data)
    del data["graph"]
    return f'{_json(data)[:-1]}, "graph": {_graph(node.graph, indent + "    ")}}}'


def _block(brackets: str, lines: list[str], indent: str) -> str:
    inside = ",\n".join(f"{indent}  {line}" for line in lines)
    return f"{brackets[0]}\n{inside}\n{indent}{brackets[1]}"


def _tidy(position: list[float]) -> list[float]:
    return [int(value) if value == int(value) else value for value in position]


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
