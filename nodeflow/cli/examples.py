"""`nodeflow examples`."""

from pathlib import Path
from typing import Annotated

import typer

from ..files import atomic_write, read_file
from ..graph import examples as installed_examples
from ..graph import load
from .arguments import AsJson, refusing
from .terminal import note, print_json, say


def examples(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Copy them here, with their samples.")
    ] = None,
    copy: Annotated[Path | None, typer.Option(metavar="DIR", help="The same as DIR.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the example graphs, or copy them out. Other commands take their names as they are."""
    with refusing(as_json):
        paths = installed_examples()
        target = folder or copy
        if target is not None:
            for source in dict.fromkeys(path.parent for path in paths.values()):
                _copy(source, target.expanduser())
        found = []
        for name, path in paths.items():
            location = path if target is None else target / path.name
            found.append({"name": name, "title": load(path).title, "path": str(location)})
    if as_json:
        print_json(found)
        return
    width = max((len(example["name"]) for example in found), default=0)
    for example in found:
        say(f"{example['name']:{width}}  {example['title']}")
    if target is None:
        say("\n`nodeflow run NAME` runs one, and `nodeflow examples DIR` copies them all.")
    else:
        say(f"\nThey are in {target}.")


def _copy(source: Path, target: Path) -> None:
    """Copy a package's graphs and samples, without replacing any file."""
    for path in sorted(source.rglob("*")):
        if not path.is_file() or path.suffix in (".py", ".pyc"):
            continue
        destination = target / path.relative_to(source)
        content = read_file(path)
        if not destination.exists():
            with atomic_write(destination) as file:
                file.write(content)
        elif read_file(destination) != content:
            note(f"warning: '{destination}' is there already, and is kept as it is.")
