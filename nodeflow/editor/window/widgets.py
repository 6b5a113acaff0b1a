"""Small things that every panel needs."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import dearpygui.dearpygui as dpg

from ..state.geometry import Point, minus
from .theme import DIM, Color, px

Id: TypeAlias = int | str
Action: TypeAlias = Callable[[], object]

_text_boxes: set[Id] = set()


def run_callback(callback: Callable[..., object], value: Any) -> None:
    """A widget's callback takes the widget's value, or nothing."""
    parameters = inspect.signature(callback).parameters.values()
    required = [it for it in parameters if it.default is it.empty and it.kind != it.VAR_POSITIONAL]
    callback(*[value][: len(required)])


def button(label: str, action: Action, help_text: str = "", theme: str = "", **options: Any) -> Id:
    item: Id = dpg.add_button(label=label, callback=action, **options)
    if theme:
        dpg.bind_item_theme(item, f"theme:{theme}")
    if help_text:
        tooltip(item, help_text)
    return item


def tooltip(item: Id, text: str) -> None:
    with dpg.tooltip(item, delay=0.4):
        dpg.add_text(text, wrap=px(360))


def small_text(text: str = "", color: Color = DIM, **options: Any) -> Id:
    item: Id = dpg.add_text(text, color=color, wrap=0, **options)
    dpg.bind_item_font(item, "font:small")
    return item


def set_message(item: Id, text: str, color: Color) -> None:
    """Show a line of text, which takes no room when it is empty."""
    dpg.set_value(item, text)
    dpg.configure_item(item, show=bool(text), color=color)


def unwrapped(text: str) -> str:
    """A docstring with each paragraph on one line."""
    return "\n".join(" ".join(part.split()) for part in text.split("\n\n"))


def clear(container: Id) -> None:
    dpg.delete_item(container, children_only=True)


def pointer() -> Point:
    x, y = dpg.get_mouse_pos(local=False)
    return x, y


def pointer_in(item: Id) -> Point:
    return minus(pointer(), dpg.get_item_rect_min(item))


def command_down() -> bool:
    return bool(dpg.is_key_down(dpg.mvKey_ModCtrl) or dpg.is_key_down(dpg.mvKey_ModSuper))


def text_box(**options: Any) -> Id:
    """A text box that `is_typing` knows of."""
    item: Id = dpg.add_input_text(**options)
    _text_boxes.add(item)
    return item


def is_typing() -> bool:
    _text_boxes.intersection_update(list(filter(dpg.does_item_exist, _text_boxes)))
    return any(map(dpg.is_item_active, _text_boxes))


class TextField:
    """A text box whose text counts once the user presses Enter or goes elsewhere."""

    def __init__(self, on_commit: Callable[[str], object], **options: Any) -> None:
        self._on_commit = on_commit
        self._typed: str | None = None
        options.setdefault("auto_select_all", not options.get("multiline"))
        self.item = text_box(callback=self._note, **options)

    def _note(self, text: str) -> None:
        self._typed = text

    def show(self, text: str) -> None:
        if self._typed is None and not dpg.is_item_active(self.item):
            dpg.set_value(self.item, text)

    def update(self, leaving: bool = False) -> None:
        if self._typed is not None and (leaving or not dpg.is_item_active(self.item)):
            text, self._typed = self._typed, None
            self._on_commit(text)


class Changes:
    """Tells whether something differs from when it was last asked about."""

    def __init__(self) -> None:
        self._seen: dict[object, object] = {}

    def __call__(self, topic: object, *state: object) -> bool:
        changed = self._seen.get(topic) != state
        self._seen[topic] = state
        return changed
