"""The dialogs for a sweep's values, and for how full runs are made."""

from pathlib import Path

import dearpygui.dearpygui as dpg

from ...engine import DiskCache
from ...errors import NodeflowError
from ...plugin import Parameter, clear_remembered
from ..state import commands
from ..state.editor import Editor
from ..state.experiments import Experiments
from .dialogs import Dialogs
from .theme import BAD, px
from .widgets import button, set_message, setter, small_text


def ask_for_sweep(editor: Editor, dialogs: Dialogs, address: str, parameter: Parameter) -> None:
    """Open a dialog in which to type the values that a parameter is swept over."""
    values = editor.sweep.get(address, list(parameter.choices))
    if parameter.kind == "path":
        hint = "A folder, or a glob such as photos/*.jpg, from the graph's folder."
    else:
        hint = "A list, 15,25,50; a range and a count, 10..50:5; or logarithmic, 0.01..1:5:log."

    def accept() -> None:
        try:
            commands.set_sweep(editor, address, dpg.get_value(box))
        except NodeflowError as error:
            set_message(message, str(error), BAD)
        else:
            dialogs.close()
            editor.say("Run (F5) runs every point of the sweep.")

    with dialogs.open(f"Sweep {address}", 520):
        text = values if isinstance(values, str) else ",".join(map(parameter.as_typed, values))
        box = dpg.add_input_text(
            default_value=text, width=-1, on_enter=True, callback=accept, tag="dialog:values"
        )
        small_text(hint)
        message = small_text(show=False)
        with dpg.group(horizontal=True):
            button("Sweep", accept, theme="primary")
            button("Cancel", dialogs.close)
    dialogs.focus(box)


def show_options(experiments: Experiments, dialogs: Dialogs) -> None:
    """Open the dialog with the options of full runs, and the size of the cache."""
    editor = experiments.editor
    cache = DiskCache()

    def describe_cache() -> None:
        entries, size = cache.usage()
        dpg.set_value(
            usage, f"{cache.folder}: {entries} entries, {size / 2**20:.0f} of {cache.megabytes} MB"
        )

    def clear_cache() -> None:
        cache.clear()
        editor.runner.cache.clear()
        clear_remembered()
        describe_cache()

    def set_output_folder(text: str) -> None:
        editor.out = editor.graph.in_folder(Path.cwd()).locate(text or "out")

    def bound_to(name: str) -> dict[str, object]:
        """Make the options of a widget that shows and sets an attribute of `experiments`."""
        return {"default_value": getattr(experiments, name), "callback": setter(experiments, name)}

    with dialogs.open("Full runs", 560):
        dpg.add_input_text(
            label="Output folder",
            default_value=str(editor.out),
            callback=set_output_folder,
        )
        dpg.add_input_int(
            label="Points at once", min_value=1, min_clamped=True, width=px(120), **bound_to("jobs")
        )
        dpg.add_input_text(
            label="Cluster", hint="The address of a dask scheduler", **bound_to("cluster")
        )
        dpg.add_checkbox(label="Let saved pictures carry their graph", **bound_to("provenance"))
        dpg.add_checkbox(
            label="Let a run write over its own inputs", **bound_to("overwrite_inputs")
        )
        dpg.add_checkbox(
            label="Keep a sweep's results on disk, so that it can resume", **bound_to("use_disk")
        )
        usage = small_text()
        describe_cache()
        button("Clear the cache", clear_cache)
        dialogs.buttons({"Close": None})
