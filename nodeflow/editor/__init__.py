"""The graphical editor: `state` is plain Python, and `window` draws it with Dear PyGui."""

import os
from importlib.util import find_spec
from pathlib import Path

from ..errors import NodeflowError
from ..plugin import Registry, default_registry
from .display import require_display


def edit(
    graph: str | os.PathLike[str] | None = None,
    *,
    registry: Registry | None = None,
    out: str | os.PathLike[str] = "out",
    scale: float | None = None,
) -> None:
    """Open the editor, and return when it is closed.

    A full run writes its files under `out`. `scale` enlarges everything; unset, it follows the
    screen.
    """
    if find_spec("dearpygui") is None:
        raise NodeflowError(
            "The editor needs Dear PyGui, which is not made for this kind of computer. "
            "Graphs still run with `nodeflow run`."
        )
    from .state.editor import Editor

    editor = Editor(registry or default_registry(), Path(out).expanduser().absolute())
    if graph is not None:
        editor.open(Path(graph))
    require_display()
    from .window.app import App

    with App(editor, scale, welcome=graph is None) as app:
        app.run()
