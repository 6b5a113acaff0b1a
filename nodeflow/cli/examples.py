"""`nodeflow examples`."""

from ..graph import examples as installed_examples
from ..graph import load
from .arguments import AsJson, refusing
from .terminal import print_json, say


def examples(as_json: AsJson = False) -> None:
    """List the example graphs. Other commands take their names in place of a file."""
    with refusing(as_json):
        found = [
            {"name": name, "title": load(path).title, "path": str(path)}
            for name, path in installed_examples().items()
        ]
    if as_json:
        print_json(found)
        return
    width = max((len(example["name"]) for example in found), default=0)
    for example in found:
        say(f"{example['name']:{width}}  {example['title']}")
    say("\n`nodeflow run NAME` runs one.")
