"""The panel under the canvas, which shows an output of the selected node."""

from functools import partial
from pathlib import Path
from typing import get_args

import dearpygui.dearpygui as dpg

from ...graph import Source
from ...values import Table
from ...values.display import as_text
from ..state.editor import Editor
from ..state.scene import is_pictorial
from ..state.viewer import Mode, Viewer
from .dialogs import Dialogs
from .documents import write_file
from .file_picker import FilePicker
from .picture_view import PictureView
from .table_view import TableView, draw_plot, is_curve
from .theme import DIM, STATES, px
from .widgets import Changes, Id, button, clear, tooltip

_ITS_INPUT = "its input"


class ViewerPanel:
    def __init__(self, editor: Editor, dialogs: Dialogs) -> None:
        self._editor, self._dialogs = editor, dialogs
        self.viewer = Viewer()
        self.source: Source | None = None
        self.table: TableView | None = None
        self._sources: dict[str, Source] = {}
        self._changed = Changes()
        with dpg.group(horizontal=True):
            self._first = self._combo("first", 130, "What is shown", callback=self._choose)
            self._pin = dpg.add_checkbox(label="Pin")
            tooltip(self._pin, "Keep showing this while other nodes are selected")
            with dpg.group(horizontal=True) as self._picture_tools:
                self._add_picture_tools()
            self._export = button("Export…", self.export, "Save the table as CSV", show=False)
        with dpg.child_window(
            border=False, no_scrollbar=True, no_scroll_with_mouse=True
        ) as self._body:
            dpg.bind_item_theme(self._body, "theme:canvas")
            self.picture = PictureView(editor, self.viewer, self._body)
            self._other = dpg.add_group()

    def _combo(self, name: str, width: int, help_text: str, **options: object) -> Id:
        size = {"width": px(width), "height_mode": dpg.mvComboHeight_Large}
        item: Id = dpg.add_combo(tag=f"viewer:{name}", **size, **options)
        tooltip(item, help_text)
        return item

    def _add_picture_tools(self) -> None:
        options = self.viewer.options
        modes = {"items": get_args(Mode), "default_value": options.mode}
        self._combo(
            "mode",
            104,
            "Compare two outputs",
            callback=lambda it: setattr(options, "mode", it),
            **modes,
        )
        self._second = self._combo(
            "second", 130, "What it is compared with", default_value=_ITS_INPUT
        )
        self._frame = dpg.add_slider_int(
            width=px(90), format="frame %d", callback=lambda it: setattr(options, "frame", it)
        )
        button("Fit", lambda: setattr(self.viewer, "fitted", True), tag="viewer:fit")
        button("1:1", lambda: self.picture.zoom_to(1), tag="viewer:actual")
        help_text = "Drag a rectangle (or Shift-drag): edits then run on that crop alone"
        self._region = button("Region", self._toggle_region, help_text, tag="viewer:region")
        button("Show…", self._open_overlays, tag="viewer:show")
        with dpg.window(popup=True, show=False, autosize=True, min_size=(0, 0)) as self._overlays:
            dpg.add_checkbox(
                label="Histogram",
                callback=lambda it: setattr(self.picture, "histogram", it),
                tag="viewer:histogram",
            )
            self._stretch = dpg.add_checkbox(
                label="Stretch contrast", callback=lambda it: setattr(options, "stretch", it)
            )
            dpg.add_checkbox(
                label="Spectrum",
                callback=lambda it: setattr(options, "spectrum", it),
                tag="viewer:spectrum",
            )

    def _open_overlays(self) -> None:
        left, top = dpg.get_item_rect_min("viewer:show")
        dpg.configure_item(self._overlays, pos=[left, top + px(28)], show=True)

    def _choose(self, label: str) -> None:
        self.source = self._sources.get(label)

    def _toggle_region(self) -> None:
        if self._editor.region:
            self._editor.set_region(None)
        else:
            self.picture.choosing_region = not self.picture.choosing_region

    def export(self) -> None:
        if self.table and self.source:
            export_table(self._editor, self._dialogs, self.table.table, self.source.node)

    def update(self) -> None:
        editor, viewer = self._editor, self.viewer
        if self._changed("outputs", editor.plan.steps):
            self._list_outputs()
        self._follow_selection()
        label = editor.plan.label(self.source) if self.source else ""
        value, second = editor.value(self.source), self._compared()
        viewer.show(value, editor.value(second), editor.region)
        status = editor.status(self.source.node) if self.source else None
        if self._changed("content", id(value), viewer.first is None, value is None and status):
            self._show_other(value)
        state = (
            self.source,
            viewer.options.mode,
            viewer.frames,
            viewer.options.stretch,
            editor.region,
        )
        if self._changed(
            "tools", state, viewer.first is None, self.table, self.picture.choosing_region
        ):
            self._update_tools(label)
        if viewer.first:
            width, height = dpg.get_item_rect_size(self._body)
            if self._changed("room", width, state):
                self._fit_tools(width)
            labels = label, editor.plan.label(second) if second else ""
            self.picture.update((max(width, 20), max(height, 20)), labels)

    def _list_outputs(self) -> None:
        plan = self._editor.plan
        types = {
            Source(name, port): carried[0].name
            for name in plan.graph.nodes
            for port, carried in plan.steps[name].output_types.items()
        }
        listed = [it for it, name in types.items() if name != "number" or plan.label(it) == it.node]
        self._sources = {
            str(it) if len(plan.steps[it.node].output_types) > 1 else it.node: it for it in listed
        }
        pictures = [
            label for label, source in self._sources.items() if _is_picture(self._editor, source)
        ]
        dpg.configure_item(self._first, items=list(self._sources))
        dpg.configure_item(self._second, items=[_ITS_INPUT, *pictures])
        if self.source not in types:
            self.source = None

    def _follow_selection(self) -> None:
        editor = self._editor
        focus = editor.focus if isinstance(editor.focus, str) else None
        moved = self._changed("focus", focus) and not dpg.get_value(self._pin)
        if focus and (moved or self.source is None):
            step = editor.plan.steps[focus]
            own = (Source(focus, port) for port in step.output_types)
            known = (
                it
                for it in step.all_sources()
                if it.port in editor.plan.steps[it.node].output_types
            )
            self.source = next(own, None) or next(known, self.source)
        elif self.source is None:
            self.source = _main_picture(editor)

    def _compared(self) -> Source | None:
        if self.viewer.options.mode == "single" or self.source is None:
            return None
        return self._sources.get(dpg.get_value(self._second)) or _picture_input(
            self._editor, self.source.node
        )

    def _update_tools(self, label: str) -> None:
        viewer, region = self.viewer, self._editor.region
        dpg.set_value(
            self._first,
            next((it for it in self._sources if self._sources[it] == self.source), label),
        )
        dpg.set_value(self._stretch, viewer.options.stretch)
        dpg.configure_item(self._picture_tools, show=viewer.first is not None)
        dpg.configure_item(self._export, show=self.table is not None)
        dpg.configure_item(self._second, show=viewer.options.mode != "single")
        dpg.configure_item(self._frame, show=viewer.frames > 1, max_value=max(viewer.frames - 1, 0))
        dpg.set_item_label(self._region, "Whole" if region else "Region")
        dpg.bind_item_theme(
            self._region, "theme:primary" if region or self.picture.choosing_region else 0
        )

    def _fit_tools(self, width: int) -> None:
        """The lists of outputs share the room that the other tools leave."""
        lists = 1 + (self.viewer.options.mode != "single")
        others = px(400 + 98 * (self.viewer.frames > 1))
        for item in (self._first, self._second):
            dpg.configure_item(item, width=min(max((width - others) // lists, px(60)), px(170)))

    def _show_other(self, value: object) -> None:
        """Show whatever is not a picture."""
        clear(self._other)
        self.table = None
        dpg.configure_item(self.picture.item, show=self.viewer.first is not None)
        if isinstance(value, Table):
            self._show_table(value)
        elif self.viewer.first is None:
            dpg.add_spacer(height=px(10), parent=self._other)
            text, color = as_text(value), DIM
            if value is None and self.source:
                status = self._editor.status(self.source.node)
                text, color = status.detail or status.text, STATES[status.state]
            item = dpg.add_text(
                text or "Select a node to see its result.",
                color=color,
                wrap=0,
                indent=px(20),
                parent=self._other,
            )
            dpg.bind_item_font(item, 0 if value is None else "font:large")

    def _show_table(self, table: Table) -> None:
        if not is_curve(table):
            self.table = TableView(self._other, table)
            return
        with dpg.group(horizontal=True, parent=self._other):
            self.table = TableView(dpg.add_child_window(width=px(320), border=False), table)
            first, *others = table.columns
            positive = all(
                isinstance(cell, int | float) and cell > 0 for it in others for cell in table[it]
            )
            series = {name: (table[first], table[name]) for name in others}
            draw_plot(dpg.add_child_window(border=False), series, first, log=positive)


def export_table(editor: Editor, dialogs: Dialogs, table: Table, name: str) -> None:
    write = partial(write_file, editor, table.to_csv())
    FilePicker(dialogs, "Export the table", Path.cwd(), [".csv"], write, f"{name}.csv")


def _is_picture(editor: Editor, source: Source) -> bool:
    types = editor.plan.steps[source.node].output_types.get(source.port)
    return bool(types and is_pictorial(types))


def _picture_input(editor: Editor, name: str) -> Source | None:
    return next(
        (it for it in editor.plan.steps[name].all_sources() if _is_picture(editor, it)), None
    )


def _main_picture(editor: Editor) -> Source | None:
    """The picture that the last of the nodes with no output takes, which is often the one saved."""
    ends = [name for name in editor.graph.nodes if not editor.plan.steps[name].output_types]
    return next(filter(None, (_picture_input(editor, name) for name in reversed(ends))), None)
