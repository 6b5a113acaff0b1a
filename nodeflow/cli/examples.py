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
        paths, target = installed_examples(), folder or copy
        if target is not None:
            for source in dict.fromkeys(path.parent for path in paths.values()):
                _copy(source, target.expanduser())
        found = [
            {"name": name, "title": load(it).title, "path": str(target / it.name if target else it)}
            for name, it in paths.items()
        ]
    if as_json:
        print_json(found)
        return
    width = max((len(example["name"]) for example in found), default=0)
    for example in found:
        say(f"{example['name']:{width}}  {example['title']}")
    hint = "`nodeflow run NAME` runs one, and `nodeflow examples DIR` copies them all."
    say(f"\nThey are in {target}." if target else f"\n{hint}")


def _copy(source: Path, target: Path) -> None:
    for path in sorted(source.rglob("*")):
        if path.is_file() and path.suffix not in (".py", ".pyc"):
            new, content = target / path.relative_to(source), read_file(path)
            if not new.exists():
                with atomic_write(new) as file:
                    file.write(content)
            elif read_file(new) != content:
                note(f"warning: '{new}' is there already, and is kept as it is.")
