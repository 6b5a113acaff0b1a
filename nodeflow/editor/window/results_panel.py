"""The tables and plots of a sweep, beside the viewer."""

from typing import Any

import dearpygui.dearpygui as dpg

from ...values import Table
from ..state.experiments import Experiments
from .dialogs import Dialogs
from .table_view import TableView, draw_plot
from .theme import STATES, px
from .viewer_panel import export_table
from .widgets import Changes, button, clear, small_text

_VIEWS = ("Points", "Means", "Plot", "Failures")


class ResultsPanel:
    """It takes no room until there are results. The viewer goes into `beside`."""

    def __init__(self, experiments: Experiments, dialogs: Dialogs) -> None:
        self._experiments, self._dialogs, self._changed = experiments, dialogs, Changes()
        self.table: TableView | None = None
        fixed = {"border": False, "no_scrollbar": True, "no_scroll_with_mouse": True}
        with dpg.group(horizontal=True):
            with dpg.child_window(
                width=px(370), resizable_x=True, show=False, **fixed
            ) as self._panel:
                with dpg.group(horizontal=True):
                    self._view = dpg.add_combo(
                        _VIEWS, default_value=_VIEWS[0], width=px(92), tag="results:view"
                    )
                    self._measure = dpg.add_combo(width=px(90))
                    self._axis = dpg.add_combo(width=px(120))
                    self._export = button("Export…", self._save)
                    button("×", lambda: setattr(experiments, "results", None), "Close the results")
                self._outdated = small_text(
                    "The graph has changed since. F5 runs it again.",
                    STATES["warning"],
                    tag="results:outdated",
                )
                self._body = dpg.add_child_window(border=False, tag="results:body")
            self.beside = dpg.add_child_window(**fixed)

    def update(self) -> None:
        if self._changed("document", self._experiments.editor.document):
            self._experiments.results = None
        results = self._experiments.results
        if self._changed("results", id(results)):
            dpg.configure_item(self._panel, show=results is not None)
            lists = (results.measure_names, list(results.sweep.axes)) if results else ([], [])
            for combo, items in zip((self._measure, self._axis), lists, strict=True):
                dpg.configure_item(combo, items=items, default_value=next(iter(items), ""))
        if self._changed("graph", id(results), self._experiments.editor.revision):
            dpg.configure_item(self._outdated, show=self._experiments.outdated)
        view, measure, axis = dpg.get_values([self._view, self._measure, self._axis])
        if not self._changed("view", id(results), view, measure, axis) or results is None:
            return
        clear(self._body)
        self.table = None
        for item in (self._measure, self._axis, self._export):
            dpg.configure_item(item, show=(view == "Plot") != (item == self._export))
        if view == "Plot":
            draw_plot(self._body, results.curves(measure, axis), axis, measure)
        elif view == "Means":
            self.table = TableView(self._body, results.means)
        else:
            failures = (
                {**results.cells(it), "node": name, "error": text}
                for it, name, text in results.failures
                if it
            )
            table = results.by_point if view == "Points" else Table(failures)
            self.table = TableView(self._body, table, self._show_point)

    def _show_point(self, row: dict[str, Any]) -> None:
        if results := self._experiments.results:
            point = results.point_of(row)
            self._experiments.editor.show_point(point)
            self._experiments.editor.say(f"Showing {results.label(point)}")

    def _save(self) -> None:
        if self.table:
            export_table(self._experiments.editor, self._dialogs, self.table.table, "results")
