"""A digest of the code that an operator runs, so that a result never outlives it."""

import hashlib
import re
import secrets
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..plugin import Operator

_STARTED = time.time()
_IMPORT = re.compile(rb"^[ \t]*(?:from[ \t]+(\w+)|import[ \t]+([\w., \t]+))", re.MULTILINE)
_CODE, _DATA = (".py", ".so", ".pyd"), (".json", ".npy", ".npz", ".toml", ".yaml")


@cache
def code_version(operator: type[Operator]) -> str:
    """It covers the operator's whole package, and all that this imports.

    Code with no file, or whose files changed after this process began and so may not be what is
    loaded, gets a token that holds for this process alone.
    """
    package = operator.__module__.partition(".")[0]
    version = (
        None
        if package == "__main__" or "<locals>" in operator.__qualname__
        else _version(package, sys.modules.get(package))
    )
    return f"{operator.__module__}.{operator.__qualname__} {version or secrets.token_hex(8)}"


@cache
def _version(package: str, loaded: object) -> str | None:
    """`loaded` is the package's module, which is a new one after a reload."""
    summary, waiting, seen = hashlib.blake2b(digest_size=16), [package], {package}
    while waiting:
        name = waiting.pop()
        roots = _roots(name)
        if name == package and not roots:
            return None
        for root in roots:
            if name not in (package, "nodeflow") and {"site-packages", "dist-packages"} & set(
                root.parts
            ):
                summary.update(f"{name} {_installed(root)}".encode())
                continue
            for path in _files(root):
                if path.stat().st_mtime > _STARTED:
                    return None
                content = path.read_bytes()
                summary.update(path.name.encode(errors="replace") + b"\0" + content)
                found = _imports(content) - seen if path.suffix == ".py" else set()
                waiting += sorted(found)
                seen |= found
    return summary.hexdigest()


def _installed(root: Path) -> int:
    """Installing a library again rewrites its first file."""
    first = root / "__init__.py"
    return (first if first.exists() else root).stat().st_mtime_ns


def _roots(name: str) -> list[Path]:
    if name in sys.stdlib_module_names:
        return []
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return [Path(place) for place in places or () if place and Path(place).exists()]


def _files(root: Path) -> list[Path]:
    """A package's code and data."""
    if root.is_file():
        return [root]
    files = []
    for path in sorted(root.iterdir()):
        if path.is_dir() and path.name.isidentifier() and not (path / "pyvenv.cfg").exists():
            files += _files(path) if path.name != "__pycache__" else []
        elif path.suffix in _CODE or (path.suffix in _DATA and not _is_a_runs(path)):
            files.append(path)
    return files


def _is_a_runs(path: Path) -> bool:
    """A plugin folder may be the user's own, with graphs in it and the files that they write."""
    if path.parent.name == "out":
        return True
    with path.open("rb") as file:
        return b'"nodeflow"' in file.read(500)


def _imports(source: bytes) -> set[str]:
    lists = (single or several for single, several in _IMPORT.findall(source))
    return {
        part.split()[0].partition(b".")[0].decode()
        for it in lists
        for part in it.split(b",")
        if part.strip()
    } - {""}
