"""The editor's commands, by menu."""

from functools import partial
from typing import TYPE_CHECKING

import dearpygui.dearpygui as dpg

from ..state import commands
from .fields import Field
from .menus import Command

if TYPE_CHECKING:
    from .app import App

_ON_CANVAS = ("Add operator…", "Add note", "Paste", "Delete", "", "Arrange", "Fit")
_ON_SELECTION = ("Run to here", "Bypass", "Rename", "", "Copy", "Duplicate", "Delete")


def menu_bar(app: "App") -> dict[str, list[Command | None]]:
    editor, documents = app.editor, app.documents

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
        "View": [
            Command("Fit", lambda: app.canvas.fit(), "Home"),
            Command("Fit the selection", lambda: app.canvas.fit(selection=True), "F"),
            Command("Arrange", partial(commands.arrange, editor), "L"),
        ],
        "Run": [
            Command("Run and write files", editor.run, "F5"),
            Command("Run to here", partial(commands.run_to_selection, editor), "R", any_node),
            Command("Stop", editor.stop, "Esc", lambda: editor.busy),
            Command("Switch live mode", lambda: editor.set_live(not editor.live), "Ctrl+L"),
            None,
            Command("Open the report", app.open_report, "", (editor.out / "report.html").exists),
        ],
        "Help": [Command("Keys and mouse", lambda: app.menus.show_keys(app.dialogs), "F1")],
    }


def canvas_menu(app: "App") -> list[Command | None]:
    labels = _ON_SELECTION if app.editor.selection else _ON_CANVAS
    return [app.menus.commands.get(label) for label in labels]


def field_menu(app: "App", field: Field) -> list[Command | None]:
    return [Command("Back to the default", field.reset)]
