"""The graphical editor: `state` is plain Python, and `window` draws it with Dear PyGui."""

import os
from pathlib import Path

from ..files import from_home, matching_files
from ..plugin import Registry, default_registry
from .display import require_dear_pygui, require_display


def edit(
    graph: str | os.PathLike[str] | None = None,
    *more: str | os.PathLike[str],
    registry: Registry | None = None,
    out: str | os.PathLike[str] = "out",
    scale: float | None = None,
) -> None:
    """Open the graphical editor, and wait until its window is closed.

    Args:
        graph: The path of a graph file or of a picture that carries its graph, or the name of an
            example; or a photograph to fix, or a folder of them. Without one, the editor shows its
            start page.
        *more: Further photographs, folders or globs, which make a batch with the first.
        registry: The operators to offer. The default has the built-ins and all plugins.
        out: The folder below which each graph has one of its own, for its files and its report.
        scale: The factor by which text and controls are enlarged. The default follows the desktop.

    Returns:
        None. To use the edited graph, save it in the editor and read it with `load`.

    Raises:
        NodeflowError: If the graph cannot be read, Dear PyGui is missing, there is no display, or
            this process has opened the editor before.

    Example:
        Build a graph in Python, and carry on with it in the editor:

        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> import nodeflow
        >>> photo = nodeflow.Node(op="sample_image")
        >>> noisy = nodeflow.Node(op="add_noise", inputs={"image": "photo"})
        >>> graph = nodeflow.Graph(nodes={"photo": photo, "noisy": noisy})
        >>> folder = TemporaryDirectory()
        >>> path = Path(folder.name, "noisy.json")
        >>> nodeflow.save(graph, path)
        >>> nodeflow.edit(path)  # doctest: +SKIP
        >>> list(nodeflow.load(path).nodes)
        ['photo', 'noisy']
        >>> folder.cleanup()
    """
    require_dear_pygui()
    # `import nodeflow` imports this module, and must not wait for networkx or Dear PyGui.
    from .state.editor import Editor
    from .state.opening import open_named

    editor = Editor(registry or default_registry(), Path(out).expanduser().absolute())
    paths = [] if graph is None else [path for name in (graph, *more) for path in _expanded(name)]
    photograph = open_named(editor, paths)
    require_display()
    from .window.app import App

    with App(editor, scale, welcome=not paths, photograph=photograph) as app:
        app.run()


def _expanded(name: str | os.PathLike[str]) -> list[Path]:
    """Expand a glob, which Windows' shells leave to the program. A name that exists is no glob."""
    path = from_home(Path(name))
    if os.path.exists(path):  # noqa: PTH110 (never raises)
        return [path]
    return matching_files(path, folders=True) or [path]
