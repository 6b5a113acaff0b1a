"""`nodeflow edit`."""

from pathlib import Path
from typing import Annotated

import typer

from .arguments import Debug, Out, Plugins, open_registry, refusing


def edit(
    graph: Annotated[
        Path | None, typer.Argument(metavar="[GRAPH]", help="A graph file, or an example's name.")
    ] = None,
    out: Out = Path("out"),
    plugins: Plugins = None,
    scale: Annotated[
        float | None,
        typer.Option(min=0.5, max=4, metavar="FACTOR", help="Enlarge the text and the controls."),
    ] = None,
    debug: Debug = False,
) -> None:
    """Design an experiment by drag and drop."""
    from .. import editor

    with refusing(debug=debug):
        editor.edit(graph, registry=open_registry(plugins), out=out, scale=scale)
