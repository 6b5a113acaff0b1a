"""Finding the modules that may hold operators, without importing them."""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from importlib.metadata import entry_points
from pathlib import Path

import platformdirs

from ..errors import PluginError
from . import sources

ENTRY_POINT_GROUP = "nodeflow.operators"

_stamps: dict[Path, object] = {}


@dataclass(frozen=True)
class Source:
    """A module that may hold operators."""

    module: str
    category: str
    """The folder that it is in, which is its place in the palette."""
    path: Path | None = None

    @property
    def stem(self) -> str:
        return self.module.rpartition(".")[2]


def installed_sources() -> Iterator[Source]:
    """The modules of every package in the entry-point group, nodeflow's own first."""
    points = entry_points(group=ENTRY_POINT_GROUP)
    for point in sorted(points, key=lambda point: (point.name != "builtin", point.name)):
        try:
            spec = importlib.util.find_spec(point.module)
        except Exception:  # importing it will fail again, and be reported then
            spec = None
        if spec is not None and spec.submodule_search_locations:
            for folder in spec.submodule_search_locations:
                yield from _walk(Path(folder), point.module, point.name)
        else:
            yield Source(point.module, point.name)


def plugin_folders(given: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The folders that were given, those in NODEFLOW_PLUGINS, and the user's own."""
    listed = filter(None, os.environ.get("NODEFLOW_PLUGINS", "").split(os.pathsep))
    folders = [Path(folder).expanduser().resolve() for folder in (*given, *listed)]
    for folder in folders:
        if not folder.is_dir():
            fault = "is a file" if folder.exists() else "does not exist"
            raise PluginError(
                f"The plugin folder '{folder}' {fault}. "
                "Give --plugins or NODEFLOW_PLUGINS the folder that holds your .py files."
            )
    own = platformdirs.user_config_path("nodeflow") / "plugins"
    return list(dict.fromkeys([*folders, *([own] if own.is_dir() else [])]))


def folder_sources(folder: Path) -> Iterator[Source]:
    """The modules in a plugin folder.

    The folder becomes a package with a name of its own, so its files can import each other
    relatively and never hide an installed module.
    """
    package = f"{sources.PREFIX}{hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]}"
    sources.install()
    if _stamps.setdefault(folder, stamp := folder_stamp(folder)) != stamp:
        _stamps[folder] = stamp
        sources.forget(package)
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = importlib.util.module_from_spec(spec)
    importlib.invalidate_caches()
    return _walk(folder, package, "plugins")


def folder_stamp(folder: Path) -> list[tuple[str, int, int]]:
    """Something that changes whenever a Python file in a folder does."""
    stamp = []
    with suppress(OSError):  # an editor may be replacing a file just now
        for path in sorted(folder.iterdir()):
            if path.suffix == ".py":
                stamp.append((str(path), path.stat().st_mtime_ns, path.stat().st_size))
            elif path.name.isidentifier() and path.is_dir() and not (path / "pyvenv.cfg").exists():
                stamp += folder_stamp(path)
    return stamp


def _walk(folder: Path, package: str, category: str) -> Iterator[Source]:
    for path in sorted(folder.iterdir()):
        if path.name == "__init__.py":
            yield Source(package, category, path)
        elif path.name.startswith(("_", ".", "test_")) or path.name in _NOT_PLUGINS:
            continue
        elif path.is_dir() and path.name.isidentifier() and not (path / "pyvenv.cfg").exists():
            yield from _walk(path, f"{package}.{path.name}", path.name)
        elif path.suffix == ".py":
            yield Source(f"{package}.{path.stem}", category, path)


_NOT_PLUGINS = {"build", "conftest.py", "setup.py", "tests"}
