"""The panel under the canvas, which shows an output of the selected node."""

from functools import partial
from pathlib import Path
from typing import get_args

import dearpygui.dearpygui as dpg

from ...graph import Source
from ...values import Table
from ...values.display import as_text
from ..state.editor import Editor
from ..state.geometry import clamp
from ..state.scene import is_pictorial
from ..state.viewer import Mode, Viewer
from .axis_bar import AxisBar
from .dialogs import Dialogs
from .documents import write_file
from .file_picker import FilePicker
from .picture_view import PictureView
from .table_view import TableView, draw_plot, is_curve
from .theme import DIM, STATES, px
from .widgets import NO_SCROLLING, Changes, Id, button, clear, setter, tooltip

_ITS_INPUT = "its input"
_SMALLEST_SIDE = 20  # of the picture, in pixels


class ViewerPanel:
    """A toolbar above a picture, a table or a text, whichever the output `source` holds."""

    def __init__(self, editor: Editor, dialogs: Dialogs) -> None:
        self._editor = editor
        self._dialogs = dialogs
        self.viewer = Viewer()
        self.source: Source | None = None
        self.table: TableView | None = None
        self.fills_window = False
        """Whether the window is to hide its other panels."""
        self._sources: dict[str, Source] = {}
        """The outputs that can be chosen, by their labels."""
        self._changed = Changes()
        with dpg.group(horizontal=True):
            self._first = self._combo("first", 130, "What is shown", callback=self._choose)
            self._pin = dpg.add_checkbox(label="Pin")
            tooltip(self._pin, "Keep showing this while other nodes are selected")
            with dpg.group(horizontal=True) as self._picture_tools:
                self._add_picture_tools()
            self._export = button("Export…", self.export, "Save the table as CSV", show=False)
        self._axis_bar = AxisBar(self.viewer)
        with dpg.child_window(border=False, **NO_SCROLLING) as self._body:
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
            callback=setter(options, "mode"),
            **modes,
        )
        self._second = self._combo(
            "second", 130, "What it is compared with", default_value=_ITS_INPUT
        )
        button("Fit", lambda: setattr(self.viewer, "fitted", True), tag="viewer:fit")
        button("1:1", lambda: self.picture.zoom_to(1), tag="viewer:actual")
        help_text = "Drag a rectangle (or Shift-drag): edits then run on that crop alone"
        self._region = button("Region", self._toggle_region, help_text, tag="viewer:region")
        button("Show…", self._open_overlays, tag="viewer:show")
        with dpg.window(popup=True, show=False, autosize=True, min_size=(0, 0)) as self._overlays:
            dpg.add_checkbox(
                label="Histogram",
                callback=self._show_histogram,
                tag="viewer:histogram",
            )
            self._stretch = dpg.add_checkbox(
                label="Stretch contrast", callback=setter(options, "stretch")
            )
            dpg.add_checkbox(
                label="Spectrum",
                callback=setter(options, "spectrum"),
                tag="viewer:spectrum",
            )

    def _show_histogram(self, show: bool) -> None:
        self.picture.histogram = show

    def _open_overlays(self) -> None:
        left, top = dpg.get_item_rect_min("viewer:show")
        dpg.configure_item(self._overlays, pos=[left, top + px(28)], show=True)

    def show(self, source: Source) -> None:
        """Show an output alone, until another node is selected."""
        self.source = source
        self._changed("focus", self._editor.focus)
        self._set_mode("single")
        dpg.set_value(self._pin, False)

    def compare(self, first: Source, second: Source, mode: Mode = "wipe") -> None:
        """Show two outputs against each other, and pin them."""
        self._list_outputs()
        self.source = first
        labels = {source: label for label, source in self._sources.items()}
        dpg.set_value(self._second, labels.get(second, _ITS_INPUT))
        self._set_mode(mode)
        dpg.set_value(self._pin, True)

    def _set_mode(self, mode: Mode) -> None:
        self.viewer.options.mode = mode
        dpg.set_value("viewer:mode", mode)

    def _choose(self, label: str) -> None:
        self.source = self._sources.get(label)

    def _toggle_region(self) -> None:
        if self._editor.region:
            self._editor.set_region(None)
        else:
            self.picture.choosing_region = not self.picture.choosing_region

    def wheel(self, steps: float) -> None:
        self.picture.wheel(steps)
        self._axis_bar.wheel(steps)

    def export(self) -> None:
        if self.table and self.source:
            export_table(self._editor, self._dialogs, self.table.table, self.source.node)

    def update(self) -> None:
        editor = self._editor
        viewer = self.viewer
        if self._changed("outputs", editor.plan.steps):
            self._list_outputs()
        self._follow_selection()
        label = editor.plan.label(self.source) if self.source else ""
        value = editor.value(self.source)
        second = self._compared()
        viewer.show(value, editor.value(second), editor.region)
        has_picture = viewer.first is not None

        # The node's status is shown only in place of a missing value.
        status = editor.status(self.source.node) if self.source and value is None else None
        if self._changed("content", id(value), has_picture, status):
            self._show_other(value)

        options = viewer.options
        state = self.source, options.mode, options.stretch, editor.region
        if self._changed("tools", state, has_picture, self.table, self.picture.choosing_region):
            self._update_tools(label)

        width, height = dpg.get_item_rect_size(self._body)
        self._axis_bar.update(width)
        if has_picture:
            if self._changed("room", width, state):
                self._fit_tools(width)
            size = max(width, _SMALLEST_SIDE), max(height, _SMALLEST_SIDE)
            second_label = editor.plan.label(second) if second else ""
            self.picture.update(size, (label, second_label))

    def _list_outputs(self) -> None:
        """Fill the two lists of outputs. A number is listed only if it stands for its node."""
        plan = self._editor.plan
        existing = set()
        self._sources = {}
        for name in plan.graph.nodes:
            output_types = plan.steps[name].output_types
            for port, types in output_types.items():
                source = Source(name, port)
                existing.add(source)
                if types[0].name != "number" or plan.label(source) == name:
                    label = str(source) if len(output_types) > 1 else name
                    self._sources[label] = source
        pictures = [
            label for label, source in self._sources.items() if _is_picture(self._editor, source)
        ]
        dpg.configure_item(self._first, items=list(self._sources))
        dpg.configure_item(self._second, items=[_ITS_INPUT, *pictures])
        if self.source not in existing:
            self.source = None

    def _follow_selection(self) -> None:
        """Turn to a node that has just been selected, unless the present output is pinned."""
        editor = self._editor
        focus = editor.focus if isinstance(editor.focus, str) else None
        moved = self._changed("focus", focus) and not dpg.get_value(self._pin)
        if focus and (moved or self.source is None):
            self.source = _source_for(editor, focus) or self.source
        elif self.source is None:
            self.source = _main_picture(editor)

    def _compared(self) -> Source | None:
        """Return the output to compare with: the chosen one, or else the shown node's input."""
        if self.viewer.options.mode == "single" or self.source is None:
            return None
        chosen = self._sources.get(dpg.get_value(self._second))
        return chosen or _picture_input(self._editor, self.source.node)

    def _update_tools(self, label: str) -> None:
        viewer = self.viewer
        region = self._editor.region
        listed_labels = {source: listed for listed, source in self._sources.items()}
        dpg.set_value(self._first, listed_labels.get(self.source, label) if self.source else label)
        dpg.set_value(self._stretch, viewer.options.stretch)
        dpg.configure_item(self._picture_tools, show=viewer.first is not None)
        dpg.configure_item(self._export, show=self.table is not None)
        dpg.configure_item(self._second, show=viewer.options.mode != "single")
        dpg.set_item_label(self._region, "Whole" if region else "Region")
        dpg.bind_item_theme(
            self._region, "theme:primary" if region or self.picture.choosing_region else 0
        )

    def _fit_tools(self, width: int) -> None:
        """Share out to the lists of outputs the room that the other tools leave."""
        lists = 1 if self.viewer.options.mode == "single" else 2
        other_tools = px(400)
        list_width = clamp((width - other_tools) // lists, px(60), px(170))
        for item in (self._first, self._second):
            dpg.configure_item(item, width=int(list_width))

    def _show_other(self, value: object) -> None:
        """Show whatever is not a picture."""
        clear(self._other)
        self.table = None
        dpg.configure_item(self.picture.item, show=self.viewer.first is not None)
        if isinstance(value, Table):
            self._show_table(value)
        elif self.viewer.first is None:
            dpg.add_spacer(height=px(10), parent=self._other)
            text = as_text(value)
            color = DIM
            if value is None and self.source:
                status = self._editor.status(self.source.node)
                text = status.detail or status.text
                color = STATES[status.state]
            item = dpg.add_text(
                text or "Select a node to see its result.",
                color=color,
                wrap=0,
                indent=px(20),
                parent=self._other,
            )
            dpg.bind_item_font(item, 0 if value is None else "font:large")

    def _show_table(self, table: Table) -> None:
        """Show a table, and beside it a plot if it is a curve."""
        if not is_curve(table):
            self.table = TableView(self._other, table)
            return
        with dpg.group(horizontal=True, parent=self._other):
            self.table = TableView(dpg.add_child_window(width=px(320), border=False), table)
            first, *others = table.columns
            positive = all(
                isinstance(cell, int | float) and cell > 0
                for name in others
                for cell in table[name]
            )
            series = {name: (table[first], table[name]) for name in others}
            draw_plot(dpg.add_child_window(border=False), series, first, log=positive)


def export_table(editor: Editor, dialogs: Dialogs, table: Table, name: str) -> None:
    write = partial(write_file, editor, table.to_csv())
    FilePicker(dialogs, "Export the table", Path.cwd(), [".csv"], write, f"{name}.csv")


def _is_picture(editor: Editor, source: Source) -> bool:
    types = editor.plan.steps[source.node].output_types.get(source.port)
    return bool(types and is_pictorial(types))


def _source_for(editor: Editor, name: str) -> Source | None:
    """Choose what to show for a node: its first output, or if it has none, its first input."""
    steps = editor.plan.steps
    if steps[name].output_types:
        return Source(name, next(iter(steps[name].output_types)))
    for source in steps[name].all_sources():
        if source.port in steps[source.node].output_types:
            return source
    return None


def _picture_input(editor: Editor, name: str) -> Source | None:
    """Find the first picture that is wired into a node."""
    for source in editor.plan.steps[name].all_sources():
        if _is_picture(editor, source):
            return source
    return None


def _main_picture(editor: Editor) -> Source | None:
    """Find the picture going into the last node with no outputs, which is often the one saved."""
    for name in reversed(editor.graph.nodes):
        if not editor.plan.steps[name].output_types:
            source = _picture_input(editor, name)
            if source:
                return source
    return None
