"""`nodeflow new-plugin`."""

import keyword
import re
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from ..errors import InputError
from ..files import atomic_write
from .arguments import refusing
from .terminal import say

_TEMPLATES = Path(__file__).with_name("plugin_template")
# Where each template goes in the new package.
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "operator.py": "src/$package/$operator.py",
    "graph.json": "src/$package/graphs/${operator}_example.json",
    "test.py": "tests/test_$operator.py",
}


def new_plugin(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, which names it.")],
) -> None:
    """Make an installable plugin package with an operator, a test and an example graph."""
    with refusing():
        folder = folder.expanduser()
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"'{folder}' exists and is not empty. Name a new folder.")
        names = _names(folder.resolve().name)
        for template, target in _FILES.items():
            text = (_TEMPLATES / f"{template}.in").read_text("utf-8")
            with atomic_write(folder / Template(target).substitute(names)) as file:
                file.write(Template(text).substitute(names).encode())
        for package in (names["package"], f"{names['package']}/graphs"):
            with atomic_write(folder / "src" / package / "__init__.py"):
                pass
    say(f"Made {folder}. To try it:\n")
    say(f'  pip install -e "{folder}"\n  nodeflow run {names["operator"]}_example')


def _names(folder: str) -> dict[str, str]:
    """Derive the names that the templates use from the folder's."""
    words = re.findall(r"[a-z0-9]+", folder.lower())
    package = "_".join(words)
    if not package.isidentifier() or keyword.iskeyword(package):
        raise InputError(f"'{folder}' cannot name a package. Start it with a letter from a to z.")
    if find_spec(package) is not None:
        package += "_plugin"
    return {"package": package, "project": package.replace("_", "-"), "operator": "gamma"}
