"""A digest of the code that an operator runs, so that a cached result never outlives it."""

import hashlib
import re
import secrets
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..plugin import Operator
from ..plugin.discovery import is_subpackage

_PROCESS_START = time.time()
_IMPORT_STATEMENT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))", re.MULTILINE
)
_CODE_SUFFIXES = (".py", ".so", ".pyd")
_DATA_SUFFIXES = (".json", ".npy", ".npz", ".toml", ".yaml")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_GRAPH_HEADER_BYTES = 500  # a saved graph has its "nodeflow" key on one of its first lines


@cache
def code_version(operator: type[Operator]) -> str:
    """Return text that changes with the operator's package, or with anything that this imports.

    Code with no file, or whose files changed after this process began and so may not be what is
    loaded, gets a random token that holds for this process alone.
    """
    package = operator.__module__.partition(".")[0]
    digest = None
    if package != "__main__" and "<locals>" not in operator.__qualname__:
        digest = _package_digest(package, sys.modules.get(package))
    return f"{operator.__module__}.{operator.__qualname__} {digest or secrets.token_hex(8)}"


@cache
def _package_digest(package: str, module: object) -> str | None:
    """Hash a package's files, following its imports. None if the files cannot be relied on.

    `module` is only a key for the cache: a reloaded package has a new module object.
    """
    if not _locations(package):
        return None
    digest = hashlib.blake2b(digest_size=16)
    pending = [package]
    seen = {package}
    while pending:
        name = pending.pop()
        for location in _locations(name):
            is_installed = not _LIBRARY_FOLDERS.isdisjoint(location.parts)
            if is_installed and name not in (package, "nodeflow"):  # too large to read
                digest.update(f"{name} {_installation_time(location)}".encode())
                digest.update(ascii(_releases(name, location.parent)).encode())
                continue
            for path in _code_and_data_files(location):
                if path.stat().st_mtime > _PROCESS_START:
                    return None
                content = path.read_bytes()
                digest.update(path.name.encode(errors="replace") + b"\0" + content)
                if path.suffix == ".py":
                    new_imports = _imported_packages(content) - seen
                    pending += sorted(new_imports)
                    seen |= new_imports
    return digest.hexdigest()


def _installation_time(location: Path) -> int:
    """Return when a library was installed, which rewrites its `__init__.py`."""
    init_file = location / "__init__.py"
    return (init_file if init_file.exists() else location).stat().st_mtime_ns


def _releases(name: str, folder: Path) -> list[str]:
    """List a library's records, such as onnxruntime_gpu-1.20.0.dist-info, which name its version.

    Some installers give every file the same time, so that alone would miss an upgrade.
    """
    return sorted(path.name for path in folder.glob(f"{name}[-_]*.dist-info"))


def _locations(name: str) -> list[Path]:
    """List the folders of a package, or the file of a module. The standard library has none."""
    if name in sys.stdlib_module_names:
        return []
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    locations = spec.submodule_search_locations or [spec.origin or ""]
    return [Path(location) for location in locations if location and Path(location).exists()]


def _code_and_data_files(location: Path) -> list[Path]:
    if location.is_file():
        return [location]
    files = []
    for path in sorted(location.iterdir()):
        if path.name == "__pycache__":
            continue
        if is_subpackage(path):
            files += _code_and_data_files(path)
        elif path.suffix in _CODE_SUFFIXES or _is_package_data(path):
            files.append(path)
    return files


def _is_package_data(path: Path) -> bool:
    """Tell an operator's data from the graphs and outputs that a plugin folder may also hold."""
    if path.suffix not in _DATA_SUFFIXES or path.parent.name == "out":
        return False
    with path.open("rb") as file:
        return b'"nodeflow"' not in file.read(_GRAPH_HEADER_BYTES)


def _imported_packages(source: bytes) -> set[str]:
    """Find the top-level names that a file imports. Relative imports are left out."""
    packages = set()
    for from_module, import_list in _IMPORT_STATEMENT.findall(source):
        for clause in (from_module or import_list).split(b","):
            words = clause.split()  # such as "scipy.fft as fft"
            if words:
                packages.add(words[0].partition(b".")[0].decode())
    return packages - {""}
