"""Writing a graph file that is pleasant to read and to diff: one line for each node."""

import json
import os
from pathlib import Path
from typing import Any

from ..files import atomic_write
from .document import Graph


def save(graph: Graph, path: str | os.PathLike[str]) -> None:
    """Write a graph to a file, atomically. Paths in it are written as they stand."""
    with atomic_write(Path(path).expanduser()) as file:
        file.write(dumps(graph).encode(errors="backslashreplace"))


def dumps(graph: Graph) -> str:
    """A graph as JSON text."""
    data = {"nodeflow": graph.nodeflow, **graph.model_dump(mode="json", exclude_defaults=True)}
    for name, position in data.get("layout", {}).items():
        data["layout"][name] = _tidy(position)
    for note in data.get("notes", []):
        note["position"] = _tidy(note.get("position", [0, 0]))
    entries = (f"  {_json(key)}: {_section(value)}" for key, value in data.items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _section(value: Any) -> str:
    if isinstance(value, dict):
        lines = (f"    {_json(key)}: {_json(item)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + "\n  }"
    if isinstance(value, list):
        return "[\n" + ",\n".join(f"    {_json(item)}" for item in value) + "\n  ]"
    return _json(value)


def _tidy(position: list[float]) -> list[float]:
    return [int(value) if value == int(value) else value for value in position]


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
