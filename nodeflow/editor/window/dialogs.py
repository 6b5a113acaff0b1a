"""Questions, one at a time, in front of everything else."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import dearpygui.dearpygui as dpg

from .theme import px
from .widgets import Action, Id, button

_SHOW_AT_FRAME = 2  # a modal window opens only once a frame has been drawn without the one before
_LONGEST_TEXT = 1500  # characters of a question


class Dialogs:
    """Shows one modal dialog at a time."""

    def __init__(self) -> None:
        self._window = 0
        self._frames_open = 0
        self._wants_focus: Id = 0
        self._on_escape: Action | None = None
        self.on_frame: Action | None = None
        """Called on every frame, until the dialog closes."""

    @property
    def is_open(self) -> bool:
        return bool(self._window)

    @contextmanager
    def open(self, title: str, width: int) -> Iterator[None]:
        """Replace the present dialog with the widgets that are made inside this block."""
        self.close()
        self._frames_open = 0
        self._on_escape = None
        limits = {"min_size": (px(width), 0), "max_size": (px(width), 10_000)}
        with dpg.window(
            modal=True, no_title_bar=True, autosize=True, show=False, **limits
        ) as window:
            self._window = window
            dpg.bind_item_font(dpg.add_text(title, wrap=0, tag="dialog:title"), "font:large")
            dpg.add_spacer()
            yield

    def close(self) -> None:
        if self._window:
            dpg.delete_item(self._window)
        self._window = 0
        self._wants_focus = 0
        self.on_frame = None

    def focus(self, box: Id) -> None:
        """Have typing go to a text box, once the dialog is showing."""
        self._wants_focus = box

    def closing(self, action: Action | None) -> Action:
        """Make a callback that closes the dialog, and then does `action`."""

        def close_and_act() -> None:
            self.close()
            if action:
                action()

        return close_and_act

    def buttons(self, choices: Mapping[str, Action | None]) -> None:
        """Add a row of buttons that close the dialog. The first stands out."""
        dpg.add_spacer(height=px(4))
        with dpg.group(horizontal=True):
            for index, (label, action) in enumerate(choices.items()):
                theme = "primary" if index == 0 else ""
                button(label, self.closing(action), theme=theme, tag=f"dialog:{label}")

    def ask(self, title: str, text: str, choices: Mapping[str, Action | None]) -> None:
        """Ask a question, with a button for each choice. Esc takes the last."""
        with self.open(title, 480):
            self._on_escape = [*choices.values()][-1]
            dpg.add_text(text if len(text) < _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…", wrap=0)
            self.buttons(choices)

    def update(self) -> None:
        if not self._window:
            return
        self._frames_open += 1
        if self._frames_open == _SHOW_AT_FRAME:
            dpg.show_item(self._window)
        self._centre()
        if self._frames_open <= _SHOW_AT_FRAME:
            return
        if self._wants_focus:
            dpg.focus_item(self._wants_focus)
            if dpg.is_item_active(self._wants_focus):
                self._wants_focus = 0
        if dpg.is_key_pressed(dpg.mvKey_Escape):
            self.closing(self._on_escape)()
        elif self.on_frame:
            self.on_frame()

    def _centre(self) -> None:
        """Move the dialog to a little above the middle of the window."""
        width, height = dpg.get_item_rect_size(self._window)
        spare_width = dpg.get_viewport_client_width() - width
        spare_height = dpg.get_viewport_client_height() - height
        dpg.set_item_pos(self._window, [spare_width // 2, max(spare_height * 2 // 5, 0)])
