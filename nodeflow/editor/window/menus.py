"""Commands: each is written once, for the menu bar, the context menu, its key and the help."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Final, TypeAlias

import dearpygui.dearpygui as dpg

from .dialogs import Dialogs
from .theme import DIM
from .widgets import Action, Id, command_down, literal, pointer

# Dear PyGui's names, where they differ from those in the menus.
_KEY_NAMES = {"Space": "Spacebar", "Esc": "Escape", "Enter": "Return", "Backspace": "Back"}
# The shortcuts that work in a text box too. It keeps all others for itself.
_WHILE_TYPING = ("Ctrl+S", "Ctrl+Shift+S", "Ctrl+O", "Ctrl+Q", "F5")
_SLOW_FRAME_SECONDS = 0.05  # Dear ImGui's interval between the repeats of a held key
_MOUSE = {
    "Search for an operator": "double-click, or drop a wire on the canvas",
    "Pan": "drag with the right or middle button, or Alt",
    "Zoom": "wheel",
    "Add to the selection": "Shift or Ctrl with a click or a box",
    "Remove a wire": "drag it off its input",
    "Add a reroute point": "double-click a wire",
    "Preview a region": "Shift-drag in the viewer",
}


@dataclass(frozen=True)
class Command:
    """One entry of a menu."""

    label: str
    action: Action
    keys: str = ""
    """Its shortcuts, as in "Ctrl+Y, Ctrl+Shift+Z". The menu shows the first."""
    enabled: Callable[[], object] = lambda: True

    def pressed_key(self, typing: bool) -> int | None:
        """Return the key of a shortcut that is pressed. With `typing`, a text box is active."""
        if not self.keys:
            return None
        held = _held_modifiers()
        for shortcut in self.keys.split(", "):
            if typing and shortcut not in _WHILE_TYPING:
                continue
            *modifiers, key = shortcut.split("+")
            code: int = getattr(dpg, f"mvKey_{_KEY_NAMES.get(key, key)}")
            if set(modifiers) == held and dpg.is_key_pressed(code):
                return code
        return None


SEPARATOR: Final = None
Menu: TypeAlias = Sequence[Command | None]
"""Commands, and separators between them."""


class Menus:
    """The menu bar and the context menu. Make it inside the window that is to have the bar."""

    def __init__(self, accepts_drops: bool) -> None:
        self._accepts_drops = accepts_drops
        self.commands: dict[str, Command] = {}
        """Those of the menu bar, by label."""
        self._bar = dpg.add_menu_bar()
        self._items: dict[Id, Command] = {}
        self._popup: Id = 0
        self._held: dict[int, Command] = {}
        """The keys that are down, and the command that each has given."""
        self._waiting: deque[Command] = deque()
        self._polled_at = 0

    def fill(self, menus: Mapping[str, Menu]) -> None:
        """Add menus to the bar, by title."""
        for title, menu in menus.items():
            with dpg.menu(label=title, tag=f"menu:{title}", parent=self._bar):
                self._items |= _add_items(menu)
        self.commands = {command.label: command for command in self._items.values()}

    @property
    def popup_is_open(self) -> bool:
        return bool(self._popup and dpg.is_item_shown(self._popup))

    def pop_up(self, menu: Menu) -> None:
        """Show a context menu at the pointer, without the commands that are disabled."""
        if self._popup:
            dpg.delete_item(self._popup)
        corner = list(map(round, pointer()))
        with dpg.window(popup=True, autosize=True, min_size=(0, 0), pos=corner) as self._popup:
            _add_items([entry for entry in menu if entry is SEPARATOR or entry.enabled()])

    def poll_keys(self, typing: bool) -> Command | None:
        """Read the keyboard, once a frame, and return the command that has just been pressed.

        Of several that are pressed in one frame, the others follow in the next frames.
        """
        frame = dpg.get_frame_count()
        if frame > self._polled_at + 1:  # a dialog has had the keyboard meanwhile
            self._waiting.clear()
            self._held = {}
        self._polled_at = frame
        self._held = {key: given for key, given in self._held.items() if dpg.is_key_down(key)}
        # When frames are slow, a key that was only tapped seems to be held long enough to repeat.
        may_repeat = dpg.get_delta_time() < _SLOW_FRAME_SECONDS
        for command in self.commands.values():
            key = command.pressed_key(typing)
            if key is None:
                continue
            if key not in self._held or (may_repeat and self._held[key] is command):
                self._held[key] = command
                self._waiting.append(command)
        while self._waiting:
            command = self._waiting.popleft()
            if command.enabled():
                return command
        return None

    def update(self) -> None:
        """Grey out the commands that are disabled."""
        for item, command in self._items.items():
            dpg.configure_item(item, enabled=bool(command.enabled()))

    def show_keys(self, dialogs: Dialogs) -> None:
        """Open a dialog that lists the shortcuts and the uses of the mouse."""
        shortcuts = [
            (label.rstrip("…"), command.keys)
            for label, command in self.commands.items()
            if command.keys
        ]
        half = (len(shortcuts) + 1) // 2
        with dialogs.open("Keys and mouse", 620):
            _add_help_tables(shortcuts[:half], shortcuts[half:])
            drops = [("Open a file", "drop it on the window")] if self._accepts_drops else []
            _add_help_tables([*_MOUSE.items(), *drops])
            dialogs.buttons({"Close": None})


def _held_modifiers() -> set[str]:
    held = set()
    if command_down():
        held.add("Ctrl")
    if dpg.is_key_down(dpg.mvKey_ModShift):
        held.add("Shift")
    return held


def _add_help_tables(*tables: list[tuple[str, str]]) -> None:
    """Add tables side by side, each row of which says what to do and how."""
    with dpg.group(horizontal=True, horizontal_spacing=24):
        for rows in tables:
            dpg.add_text("\n".join(what for what, _ in rows))
            dpg.add_text("\n".join(how for _, how in rows), color=DIM)
    dpg.add_separator()


def _add_items(menu: Menu) -> dict[Id, Command]:
    """Add a menu's entries to the open container, and return the commands by their widgets."""
    items = {}
    for command in menu:
        if command is SEPARATOR:
            dpg.add_separator()
            continue
        shortcut = command.keys.split(", ")[0]
        item = dpg.add_menu_item(
            label=literal(command.label), shortcut=shortcut, callback=command.action
        )
        items[item] = command
    return items
