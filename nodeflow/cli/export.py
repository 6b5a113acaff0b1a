"""`nodeflow export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..experiment.export import export as as_script
from ..files import atomic_write, refuse_other_kind
from .arguments import (
    Debug,
    GraphFile,
    PictureFiles,
    Plugins,
    Settings,
    checked_graph,
    open_registry,
    refusing,
)
from .terminal import note


def export(
    graph: GraphFile,
    pictures: PictureFiles = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "-o", metavar="FILE", help="Where to write it. Unset, it is printed."
        ),
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Write a graph as a Python script that gives the same pixels."""
    with refusing(debug=debug):
        registry = open_registry(plugins)
        checked = checked_graph(graph, pictures, settings, None, registry, once=True)
        script = as_script(checked, registry=registry).encode()
        if out is None:
            sys.stdout.buffer.write(script)
            return
        refuse_other_kind(out.expanduser(), ".py")
        with atomic_write(out.expanduser()) as file:
            file.write(script)
    note(f"Wrote {out}")
