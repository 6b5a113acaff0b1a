"""The editor's commands, by menu."""

from functools import partial
from typing import TYPE_CHECKING

import dearpygui.dearpygui as dpg

from ...graph.naming import REPORT_NAME
from ..state import commands
from ..state.by_eye import ByEye
from .by_eye_dialog import ByEyeDialog
from .fields import Field
from .interface_dialog import edit_interface
from .menus import Command
from .run_dialogs import ask_for_sweep, show_options
from .tune_dialog import TuneDialog

if TYPE_CHECKING:
    from .app import App

_ON_CANVAS = ("Add operator…", "Add note", "Paste", "Delete", "", "Arrange", "Fit")
_ON_SELECTION = (
    "Run to here",
    "Bypass",
    "Rename",
    "",
    "Group",
    "Enter the group",
    "Ungroup",
    "Save to the palette",
    "",
    "Copy",
    "Duplicate",
    "Delete",
)


def menu_bar(app: "App") -> dict[str, list[Command | None]]:
    editor, documents, experiments = app.editor, app.documents, app.experiments
    is_group = partial(commands.selected_group, editor)

    def any_node() -> bool:
        return any(isinstance(item, str) for item in editor.selection)

    def copy() -> None:
        dpg.set_clipboard_text(commands.copy(editor))

    def cut() -> None:
        copy()
        commands.delete(editor)

    def paste() -> None:
        commands.paste(editor, dpg.get_clipboard_text() or "", app.canvas.aim)

    def add_note() -> None:
        commands.add_note(editor, app.canvas.aim)
        app.inspector.focus_name()

    return {
        "File": [
            Command("New", documents.new, "Ctrl+N"),
            Command("Open…", documents.choose, "Ctrl+O"),
            Command("Examples and recent files…", documents.show_examples, "Ctrl+E"),
            None,
            Command("Save", documents.save, "Ctrl+S"),
            Command("Save as…", documents.save_as, "Ctrl+Shift+S"),
            Command("Export as Python…", documents.export),
            None,
            Command("Quit", app.ask_to_quit, "Ctrl+Q"),
        ],
        "Edit": [
            Command("Undo", editor.undo, "Ctrl+Z", lambda: editor.document.can_undo),
            Command("Redo", editor.redo, "Ctrl+Y, Ctrl+Shift+Z", lambda: editor.document.can_redo),
            None,
            Command("Cut", cut, "Ctrl+X", lambda: editor.selection),
            Command("Copy", copy, "Ctrl+C", lambda: editor.selection),
            Command("Paste", paste, "Ctrl+V"),
            Command(
                "Duplicate", partial(commands.duplicate, editor), "Ctrl+D", lambda: editor.selection
            ),
            Command(
                "Delete",
                partial(commands.delete, editor),
                "Delete, Backspace",
                lambda: editor.selection or editor.selected_link,
            ),
            Command("Select all", partial(commands.select_all, editor), "Ctrl+A"),
            None,
            Command("Add operator…", lambda: app.canvas.open_search(), "Space"),
            Command("Add note", add_note, "N"),
            Command(
                "Rename", lambda: app.inspector.focus_name(), "F2", lambda: editor.focus is not None
            ),
            Command("Bypass", partial(commands.toggle_bypass, editor), "B", any_node),
        ],
        "Group": [
            Command("Group", partial(commands.group, editor), "Ctrl+G", any_node),
            Command("Ungroup", partial(commands.ungroup, editor), "Ctrl+Shift+G", is_group),
            Command("Enter the group", partial(commands.enter_group, editor), "E", is_group),
            Command(
                "Leave the group",
                lambda: editor.enter(editor.scope[:-1]),
                "U",
                lambda: editor.scope,
            ),
            Command(
                "Ports and parameters…", partial(edit_interface, editor, app.dialogs), "", is_group
            ),
            Command("Save to the palette", partial(commands.save_to_palette, editor), "", is_group),
        ],
        "View": [
            Command("Fit", lambda: app.canvas.fit(), "Home"),
            Command("Fit the selection", lambda: app.canvas.fit(selection=True), "F"),
            Command("Arrange", partial(commands.arrange, editor), "L"),
        ],
        "Run": [
            Command("Run and write files", experiments.run, "F5"),
            Command("Run to here", partial(commands.run_to_selection, editor), "R", any_node),
            Command("Stop", editor.stop, "Esc", lambda: editor.busy),
            Command("Switch live mode", lambda: editor.set_live(not editor.live), "Ctrl+L"),
            None,
            Command("Tune…", partial(TuneDialog, experiments, app.dialogs, None)),
            Command("Options and cache…", partial(show_options, experiments, app.dialogs)),
            Command(
                "Open the report",
                app.open_report,
                "",
                lambda: (editor.out / REPORT_NAME).exists(),
            ),
        ],
        "Help": [Command("Keys and mouse", lambda: app.menus.show_keys(app.dialogs), "F1")],
    }


def canvas_menu(app: "App") -> list[Command | None]:
    labels = _ON_SELECTION if app.editor.selection else _ON_CANVAS
    return [app.menus.commands.get(label) for label in labels]


def field_menu(app: "App", field: Field) -> list[Command | None]:
    editor, parameter = app.editor, field.parameter
    address, numeric = f"{field.name}.{parameter.name}", parameter.kind in ("number", "integer")
    return [
        Command("Sweep…", partial(ask_for_sweep, editor, app.dialogs, address, parameter)),
        Command(
            "Stop sweeping",
            partial(commands.set_sweep, editor, address, ""),
            enabled=lambda: address in editor.sweep,
        ),
        Command(
            "Tune…",
            partial(TuneDialog, app.experiments, app.dialogs, editor.prefix + address),
            enabled=lambda: numeric or parameter.choices,
        ),
        Command(
            "Tune by eye…",
            lambda: ByEyeDialog(
                ByEye(editor, field.name, parameter, app.viewer.source),
                app.dialogs,
                app.viewer.viewer,
            ),
            enabled=lambda: numeric,
        ),
        None,
        Command("Back to the default", field.reset),
    ]
