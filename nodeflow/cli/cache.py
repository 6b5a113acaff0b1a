"""`nodeflow cache`."""

from typing import Annotated, Literal

import typer

from ..engine import DiskCache
from .arguments import AsJson, refusing
from .terminal import print_json, say


def cache(
    action: Annotated[Literal["info", "clear"], typer.Argument(help="What to do.")] = "info",
    clear: Annotated[bool, typer.Option("--clear", help="The same as `clear`.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show the cache of results on disk, or clear it."""
    with refusing(as_json):
        disk = DiskCache()
    if clear or action == "clear":
        disk.clear()
    entries, size = disk.usage()
    if as_json:
        print_json(
            {
                "folder": str(disk.folder),
                "entries": entries,
                "bytes": size,
                "limit": disk.megabytes * 2**20,
            }
        )
    else:
        say(f"{disk.folder}: {entries} entries, {size / 2**20:.1f} of {disk.megabytes} MB")
        say("NODEFLOW_CACHE_DIR moves it, and NODEFLOW_CACHE_MB sets its size.")
