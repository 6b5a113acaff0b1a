"""The command line's own wording of the remedies that depend on the front end."""

from ..errors import Remedy, reworded

_WITH_FLAGS = {
    Remedy.INPUT_IN_THE_WAY: (
        "Choose another name or output folder, or allow it with --overwrite-inputs."
    ),
    Remedy.OUTSIDE_OUTPUT: "Give a relative name, and choose the folder with --out.",
    Remedy.OPERATOR_BUG: "--debug shows the traceback.",
    Remedy.NO_GRAPH: "To work on it, name a graph first: nodeflow run denoise_photo PICTURE.",
    Remedy.PLUGIN_FOLDER: (
        "Give --plugins or NODEFLOW_PLUGINS the folder that holds your .py files."
    ),
    Remedy.UNKNOWN_OPERATOR: (
        "`nodeflow operators` lists them; a plugin needs installing, or --plugins DIR."
    ),
    Remedy.SEVERAL_SOURCES: "Give each its own with --set NODE.PARAM=FILE, or with --sweep.",
    Remedy.ONE_RUN: "Give one picture.",
}


def with_flags(text: str) -> str:
    """Reword a message's remedies to name the command line's options."""
    return reworded(text, _WITH_FLAGS)
