"""Importing a plugin folder as a package, so that what runs is always what is in its files.

A folder that Python can already import, such as `mine` beside the user's script, keeps that name.
The user's `mine.masks.Mask` and the plugin's `Mask` are then one class, whichever is imported
first. Any other folder gets a private name, so that it never hides an installed module.
"""

import hashlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

PREFIX = "nodeflow_plugins_"
"""The start of every private package name."""

_folders: dict[str, Path] = {}
"""The folder of each plugin package, by the package's name."""


def install_package(folder: Path) -> str:
    """Make a folder importable, and return the name of its package. No file is run yet."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    importlib.invalidate_caches()
    for package, known_folder in _folders.items():
        if known_folder == folder:
            return package
    if _is_importable_by_name(folder):
        package = folder.name
    else:
        package = PREFIX + hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]
    _folders[package] = folder
    return package


def is_from_folder(module: str) -> bool:
    """Tell whether the module of this name belongs to a plugin folder."""
    return module.partition(".")[0] in _folders


def forget(package: str) -> None:
    """Have a package's modules imported afresh."""
    for name in list(sys.modules):
        if name.partition(".")[0] == package:
            del sys.modules[name]


def _is_importable_by_name(folder: Path) -> bool:
    """Tell whether `import <the folder's name>` gives this folder and no other."""
    if not folder.name.isidentifier():
        return False
    try:
        spec = importlib.util.find_spec(folder.name)
    except (ImportError, ValueError):
        return False
    if spec is None or spec.submodule_search_locations is None:
        return False
    return {Path(location).resolve() for location in spec.submodule_search_locations} == {folder}


class _FreshLoader(SourceFileLoader):
    """Bypasses the bytecode cache, which misses an edit of the same size within one second."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Finder:
    """Finds the packages of plugin folders and their modules, and leaves the rest to Python."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _folders:
            return _package_spec(name, _folders[name])
        if not is_from_folder(name):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
        return spec


def _package_spec(package: str, folder: Path) -> ModuleSpec | None:
    """Describe a folder's package. Under its own name it runs `__init__.py`, as Python would."""
    init_file = folder / "__init__.py"
    if init_file.is_file() and not package.startswith(PREFIX):
        loader = _FreshLoader(package, str(init_file))
        return importlib.util.spec_from_file_location(package, init_file, loader=loader)
    spec = ModuleSpec(package, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    return spec
