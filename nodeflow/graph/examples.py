"""The example graphs that installed packages ship."""

import importlib.util
import os
from importlib.metadata import entry_points
from pathlib import Path

from ..files import from_home

ENTRY_POINT_GROUP = "nodeflow.examples"


def examples() -> dict[str, Path]:
    """The file of each example, by its name."""
    specs = [
        importlib.util.find_spec(point.module) for point in entry_points(group=ENTRY_POINT_GROUP)
    ]
    folders = [folder for spec in specs if spec for folder in spec.submodule_search_locations or ()]
    return {path.stem: path for folder in folders for path in sorted(Path(folder).glob("*.json"))}


def find_graph(given: str | os.PathLike[str]) -> Path:
    """The file of that name, or else the example."""
    path = from_home(os.fspath(given))
    return path if os.path.exists(path) else examples().get(str(path), path)  # noqa: PTH110
