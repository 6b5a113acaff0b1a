"""`nodeflow edit`."""

from pathlib import Path
from typing import Annotated

import typer

from .arguments import Debug, Out, Plugins, open_registry, refusing


def edit(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[GRAPH | PICTURE...]",
            help="A graph file or an example's name; or photographs to fix, or folders of them.",
        ),
    ] = None,
    out: Out = Path("out"),
    plugins: Plugins = None,
    scale: Annotated[
        float | None,
        typer.Option(min=0.5, max=4, metavar="FACTOR", help="Enlarge the text and the controls."),
    ] = None,
    debug: Debug = False,
) -> None:
    """Fix a photograph, or design an experiment by drag and drop."""
    from .. import editor

    with refusing(debug=debug):
        editor.edit(*(files or ()), registry=open_registry(plugins), out=out, scale=scale)
