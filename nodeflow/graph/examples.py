"""The example graphs that installed packages ship."""

import importlib.util
import os
from importlib.metadata import entry_points
from pathlib import Path

from ..files import from_home

ENTRY_POINT_GROUP = "nodeflow.examples"


def examples() -> dict[str, Path]:
    """List the example graphs of nodeflow and of installed plugins.

    Returns:
        The file of each example, by the name that `load`, `run` and the commands accept.

    Example:
        >>> import nodeflow
        >>> nodeflow.examples()["clean_photo"].name
        'clean_photo.json'
    """
    files = {}
    for entry_point in entry_points(group=ENTRY_POINT_GROUP):
        package = importlib.util.find_spec(entry_point.module)
        if package is None:
            continue
        for folder in package.submodule_search_locations or ():
            for path in sorted(Path(folder).glob("*.json")):
                files[path.stem] = path
    return files


def find_graph(given: str | os.PathLike[str]) -> Path:
    """Return the file of that name if there is one, or else that of the example."""
    path = from_home(os.fspath(given))
    if os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises for some names)
        return path
    return examples().get(str(path), path)
