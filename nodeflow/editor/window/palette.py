"""The two ways to find an operator: the palette at the side, and the search on the canvas."""

from collections.abc import Callable
from functools import partial

import dearpygui.dearpygui as dpg

from ...plugin import Registry
from ..state.catalogue import catalogue
from ..state.search import search
from ..state.wiring import LooseEnd
from .theme import category_color, fitted, px
from .widgets import Changes, Id, clear, pointer, small_text, text_box, tooltip

PAYLOAD = "operator"
_FIRST = ("files", "degradation", "denoising", "psfs", "deconvolution", "blind", "quality")
_SHOWN = 10


class Palette:
    """Drag an entry to the canvas, or double-click it."""

    def __init__(self, registry: Registry, on_add: Callable[[str], object]) -> None:
        self._registry, self._on_add = registry, on_add
        self._text = text_box(hint="Search operators", width=-1, tag="palette:search")
        self._list = dpg.add_child_window(border=False)
        dpg.bind_item_theme(self._list, "theme:list")
        self._entries: dict[Id, str] = {}
        self._changed = Changes()

    def update(self) -> None:
        text = dpg.get_value(self._text).strip()
        if self._changed("list", text, self._registry.revision):
            self._fill(text)
        if dpg.is_mouse_button_double_clicked(dpg.mvMouseButton_Left):
            for item, name in self._entries.items():
                if dpg.is_item_hovered(item):
                    self._on_add(name)

    def _fill(self, text: str) -> None:
        clear(self._list)
        self._entries.clear()
        self._catalogue = catalogue(self._registry)
        names = search(self._catalogue, text)
        if text:
            for name in names:
                self._add_entry(name, self._list)
            if not names:
                small_text("No operator matches.", parent=self._list)
            return
        present = sorted({entry.category for entry in self._catalogue.values()})
        for title in dict.fromkeys([*(it for it in _FIRST if it in present), *present]):
            label = "PSFs" if title == "psfs" else title.replace("_", " ").capitalize()
            branch = dpg.add_tree_node(
                label=label, default_open=True, span_full_width=True, parent=self._list
            )
            for name in names:
                if self._catalogue[name].category == title:
                    self._add_entry(name, branch)

    def _add_entry(self, name: str, parent: Id) -> None:
        with dpg.group(horizontal=True, parent=parent):
            dpg.add_text("•", color=category_color(self._catalogue[name].category, 0.9))
            item = dpg.add_selectable(label=name, tag=f"palette:{name}")
            dpg.set_item_callback(item, partial(dpg.set_value, item, False))
            with dpg.drag_payload(parent=item, drag_data=name, payload_type=PAYLOAD):
                dpg.add_text(name)
            tooltip(item, self._catalogue[name].operator.operator_summary())
        self._entries[item] = name


class QuickSearch:
    """Type, choose with the arrow keys, and press Enter."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._window = 0

    @property
    def is_open(self) -> bool:
        return bool(self._window)

    def open(self, on_choose: Callable[[str], object], wire: LooseEnd | None = None) -> None:
        self.close()
        self._on_choose, self._wire = on_choose, wire
        self._changed, self._index = Changes(), 0
        self._names: list[str] = []
        self._catalogue = catalogue(self._registry)
        room = dpg.get_viewport_client_width() - px(330), dpg.get_viewport_client_height() - px(320)
        corner = [round(min(pair)) for pair in zip(pointer(), room, strict=True)]
        with dpg.window(no_title_bar=True, autosize=True, no_move=True, pos=corner) as self._window:
            hint = "Search what fits this wire" if wire else "Search operators"
            self._text = dpg.add_input_text(hint=hint, width=px(300), tag="search:text")
            self._list = dpg.add_group()
        dpg.focus_item(self._text)

    def close(self) -> None:
        if self._window:
            dpg.delete_item(self._window)
        self._window = 0

    def update(self) -> None:
        if not self._window:
            return
        if self._changed("text", text := dpg.get_value(self._text)):
            self._names, self._index = search(self._catalogue, text, self._wire), 0
        step = dpg.is_key_pressed(dpg.mvKey_Down) - dpg.is_key_pressed(dpg.mvKey_Up)
        self._index = (self._index + step) % max(len(self._names), 1)
        if self._changed("list", text, self._index):
            self._fill()
        (x, y), (left, top) = pointer(), dpg.get_item_pos(self._window)
        width, height = dpg.get_item_rect_size(self._window)
        outside = not (left <= x <= left + width and top <= y <= top + height)
        if any(map(dpg.is_key_pressed, (dpg.mvKey_Return, dpg.mvKey_NumPadEnter))) and self._names:
            self._choose(self._names[self._index])
        elif dpg.is_key_pressed(dpg.mvKey_Escape) or (outside and dpg.is_mouse_button_clicked(0)):
            self.close()

    def _fill(self) -> None:
        clear(self._list)
        first = max(self._index - _SHOWN + 1, 0)
        for index, name in list(enumerate(self._names))[first : first + _SHOWN]:
            chosen, choose = index == self._index, partial(self._choose, name)
            dpg.add_selectable(label=name, default_value=chosen, callback=choose, parent=self._list)
        about = (
            self._catalogue[self._names[self._index]].operator.operator_summary()
            if self._names
            else ""
        )
        item = small_text(fitted(about or "No operator matches.", 14, 800)[0], parent=self._list)
        dpg.configure_item(item, wrap=px(300))

    def _choose(self, name: str) -> None:
        self.close()
        self._on_choose(name)
