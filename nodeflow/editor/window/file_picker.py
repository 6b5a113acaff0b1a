"""Choosing a file to read or to write."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

import dearpygui.dearpygui as dpg

from ...files import listing
from .dialogs import Dialogs
from .theme import BAD, px
from .widgets import button, clear, set_message, small_text

_MOST_ROWS = 5000


class FilePicker:
    """A dialog that picks a file to read, or given a default `name`, a file to write."""

    def __init__(
        self,
        dialogs: Dialogs,
        title: str,
        folder: Path,
        extensions: Collection[str],
        on_choose: Callable[[Path], object],
        name: str | None = None,
    ) -> None:
        self._dialogs = dialogs
        self._on_choose = on_choose
        self._extensions = extensions
        self._saving = name is not None
        self._folder = folder
        with dialogs.open(title, 620):
            with dpg.group(horizontal=True):
                button("↑", lambda: self._enter(self._folder.parent), "The folder above")
                button("Home", lambda: self._enter(Path.home()))
                self._folder_box = dpg.add_input_text(
                    width=-1,
                    on_enter=True,
                    callback=lambda text: self._enter(Path(text).expanduser()),
                )
            self._list = dpg.add_child_window(height=px(320))
            self._name = dpg.add_input_text(
                default_value=name or "",
                hint="A name or a path",
                width=-1,
                on_enter=True,
                auto_select_all=True,
                callback=self._accept,
                tag="dialog:name",
            )
            self._message = small_text(show=False)
            with dpg.group(horizontal=True):
                button("Save" if self._saving else "Open", self._accept, theme="primary")
                button("Cancel", dialogs.close)
                self._all_files = dpg.add_checkbox(
                    label="All files", callback=lambda: self._enter(self._folder)
                )
        dialogs.focus(self._name)
        self._enter(folder)

    def _enter(self, folder: Path) -> None:
        """List a folder: its subfolders, and then its files of the wanted kinds."""
        try:
            paths = listing(folder)
        except OSError as error:
            set_message(self._message, f"Cannot open '{folder}': {error.strerror}.", BAD)
            return
        self._folder = folder.resolve()
        dpg.set_value(self._folder_box, str(self._folder))
        set_message(self._message, "", BAD)
        all_files = dpg.get_value(self._all_files) or not self._extensions
        rows = [f"{path.name}/" for path in paths if path.is_dir()]
        wanted = (path for path in paths if all_files or path.suffix.lower() in self._extensions)
        rows += [path.name for path in wanted if not path.is_dir()]
        clear(self._list)
        for row in rows[:_MOST_ROWS]:
            click = partial(self._click, row)
            dpg.add_selectable(
                label=row, parent=self._list, callback=click, disable_popup_close=True
            )
        if len(rows) > _MOST_ROWS:
            small_text(f"{len(rows) - _MOST_ROWS} more: type a name below.", parent=self._list)

    def _click(self, row: str) -> None:
        """Enter a folder, or select a file. A second click on a file chooses it."""
        if row.endswith("/"):
            self._enter(self._folder / row)
        elif dpg.get_value(self._name) == row:
            self._accept()
        else:
            dpg.set_value(self._name, row)
            for item in dpg.get_item_children(self._list, 1)[:_MOST_ROWS]:
                dpg.set_value(item, dpg.get_item_label(item) == row)

    def _accept(self) -> None:
        """Choose the file that is named in the box, asking first if that would replace it."""
        path = self._folder / Path(dpg.get_value(self._name).strip()).expanduser()
        self._dialogs.focus(self._name)
        if path.is_dir():
            self._enter(path)
            return
        if self._saving and not path.suffix and self._extensions:
            path = path.with_suffix(next(iter(self._extensions)))
        choose = partial(self._on_choose, path)
        if self._saving and path.exists():
            question = f"'{path}' exists already."
            self._dialogs.ask("Replace the file?", question, {"Replace": choose, "Cancel": None})
        elif self._saving or path.exists():
            self._dialogs.closing(choose)()
        else:
            set_message(self._message, f"There is no file '{path}'.", BAD)
