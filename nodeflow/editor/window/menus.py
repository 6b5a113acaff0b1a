"""Commands: each is written once, for the menu bar, the context menu, its key and the help."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import dearpygui.dearpygui as dpg

from .dialogs import Dialogs
from .theme import DIM
from .widgets import Action, Id, command_down, pointer

_KEYS = {"Space": "Spacebar", "Esc": "Escape", "Enter": "Return", "Backspace": "Back"}
_MOUSE = {
    "Search for an operator": "double-click, or drop a wire on the canvas",
    "Pan": "drag with the right or middle button, or Alt",
    "Zoom": "wheel",
    "Add to the selection": "Shift or Ctrl with a click or a box",
    "Remove a wire": "drag it off its input",
    "Preview a region": "Shift-drag in the viewer",
}


@dataclass(frozen=True)
class Command:
    label: str
    action: Action
    keys: str = ""
    """As in "Ctrl+Y, Ctrl+Shift+Z"."""
    enabled: Callable[[], object] = lambda: True

    def is_pressed(self, typing: bool) -> bool:
        held = {"Ctrl"} if command_down() else set()
        held |= {"Shift"} if dpg.is_key_down(dpg.mvKey_ModShift) else set()
        for shortcut in filter(None, self.keys.split(", ")):
            *modifiers, key = shortcut.split("+")
            if typing and not (key in ("S", "O", "Q", "F5") and (modifiers or key == "F5")):
                continue  # the text box has the other keys
            if set(modifiers) == held and dpg.is_key_pressed(
                getattr(dpg, f"mvKey_{_KEYS.get(key, key)}")
            ):
                return True
        return False


class Menus:
    """Make it inside the window that is to have the menu bar. None stands for a separator."""

    def __init__(self, menus: Mapping[str, Sequence[Command | None]]) -> None:
        self.commands = {it.label: it for menu in menus.values() for it in menu if it}
        self._items: dict[Id, Command] = {}
        self._popup: Id = 0
        self._down: Command | None = None
        with dpg.menu_bar():
            for title, entries in menus.items():
                with dpg.menu(label=title, tag=f"menu:{title}"):
                    self._items |= _add_items(entries)

    @property
    def popup_is_open(self) -> bool:
        return bool(self._popup and dpg.is_item_shown(self._popup))

    def pop_up(self, entries: Iterable[Command | None]) -> None:
        if self._popup:
            dpg.delete_item(self._popup)
        corner = list(map(round, pointer()))
        with dpg.window(popup=True, autosize=True, min_size=(0, 0), pos=corner) as self._popup:
            _add_items([it for it in entries if it is None or it.enabled()])

    def pressed(self, typing: bool) -> Command | None:
        """The command whose key has just gone down."""
        before, self._down = self._down, None
        self._down = next((it for it in self.commands.values() if it.is_pressed(typing)), None)
        return (
            self._down if self._down and self._down is not before and self._down.enabled() else None
        )

    def update(self) -> None:
        for item, command in self._items.items():
            dpg.configure_item(item, enabled=bool(command.enabled()))

    def show_keys(self, dialogs: Dialogs) -> None:
        keys = {label.rstrip("…"): it.keys for label, it in self.commands.items() if it.keys}
        rows = list(keys.items())
        half = (len(rows) + 1) // 2
        with dialogs.open("Keys and mouse", 620):
            for columns in ([rows[:half], rows[half:]], [list(_MOUSE.items())]):
                with dpg.group(horizontal=True, horizontal_spacing=24):
                    for column in columns:
                        dpg.add_text("\n".join(what for what, _ in column))
                        dpg.add_text("\n".join(how for _, how in column), color=DIM)
                dpg.add_separator()
            dialogs.buttons({"Close": None})


def _add_items(entries: Iterable[Command | None]) -> dict[Id, Command]:
    items = {}
    for command in entries:
        if command is None:
            dpg.add_separator()
        else:
            shortcut = command.keys.split(", ")[0]
            items[
                dpg.add_menu_item(label=command.label, shortcut=shortcut, callback=command.action)
            ] = command
    return items
