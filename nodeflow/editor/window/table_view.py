"""A table that sorts by a click on a column, and a plot of it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dearpygui.dearpygui as dpg

from ...values import Table
from ...values.display import as_text
from .widgets import Id, clear, small_text

_MOST_ROWS = 2000
_MOST_COLUMNS = 60
_MOST_MARKERS = 30  # a line with more points is drawn without a marker on each

Series = Mapping[str, tuple[Sequence[Any], Sequence[Any]]]
"""The x values and the y values of each line of a plot, by its name."""


class TableView:
    """Shows a table. With `on_row`, a click on a row selects it and passes on its cells."""

    def __init__(
        self, parent: Id, table: Table, on_row: Callable[[dict[str, Any]], object] | None = None
    ) -> None:
        self._original = table
        self.table = table
        """The table, in the order in which it is shown."""
        self._on_row = on_row
        if len(table) > _MOST_ROWS:
            small_text(
                f"The first {_MOST_ROWS} of {len(table)} rows. Export has all.", parent=parent
            )
        self._item = dpg.add_table(
            parent=parent,
            sortable=True,
            sort_tristate=True,
            callback=self._sort,
            row_background=True,
            policy=dpg.mvTable_SizingFixedFit,
            pad_outerX=True,
            scrollX=True,
            scrollY=True,
            freeze_rows=1,
            clipper=True,
        )
        dpg.bind_item_theme(self._item, "theme:table")
        self.columns: dict[Id, str] = {}
        for name in table.columns[:_MOST_COLUMNS]:
            self.columns[dpg.add_table_column(label=name, parent=self._item)] = name
        self._fill()

    def _sort(self, order: list[list[int]] | None) -> None:
        """Sort as Dear PyGui asks: by pairs of a column's id and 1 or −1, or not at all."""
        self.table = self._original
        if order:
            column_id, direction = order[0]
            if column := self.columns.get(column_id):
                self.table = self._original.sorted_by(column, descending=direction < 0)
        if dpg.does_item_exist(self._item):
            self._fill()

    def _pick(self, row: dict[str, Any]) -> None:
        for line, cells in zip(dpg.get_item_children(self._item, 1), self.table, strict=False):
            dpg.set_value(dpg.get_item_children(line, 1)[0], cells == row)
        if self._on_row:
            self._on_row(row)

    def _fill(self) -> None:
        dpg.delete_item(self._item, children_only=True, slot=1)
        for row in self.table.rows[:_MOST_ROWS]:
            with dpg.table_row(parent=self._item):
                for index, cell in enumerate(row[: len(self.columns)]):
                    if index == 0 and self._on_row:
                        click = partial(self._pick, dict(zip(self.table.columns, row, strict=True)))
                        dpg.add_selectable(label=as_text(cell), span_columns=True, callback=click)
                    else:
                        dpg.add_text(as_text(cell))


def is_curve(table: Table) -> bool:
    """Tell whether a table can be plotted against its first column, as a solver's history can."""
    return len(table) > 2 and len(table.columns) > 1 and all(map(table.is_numeric, table.columns))


def draw_plot(
    parent: Id, series: Series, x_label: str, y_label: str = "", log: bool = False
) -> None:
    """Plot lines through points. If x is not numeric, plot the points over named categories."""
    clear(parent)
    all_xs = list(dict.fromkeys(x for xs, _ in series.values() for x in xs))
    categorical = any(not isinstance(x, int | float) for x in all_xs)
    add_series = dpg.add_scatter_series if categorical else dpg.add_line_series
    with dpg.plot(parent=parent, width=-1, height=-1, no_title=True):
        dpg.add_plot_legend(location=dpg.mvPlot_Location_NorthEast)
        x_axis = dpg.add_plot_axis(dpg.mvXAxis, label=x_label)
        if categorical:
            dpg.set_axis_ticks(x_axis, tuple((str(x), index) for index, x in enumerate(all_xs)))
        scale = dpg.mvPlotScale_Log10 if log else dpg.mvPlotScale_Linear
        with dpg.plot_axis(dpg.mvYAxis, label=y_label, scale=scale):
            for name, (xs, ys) in series.items():
                plotted_xs = []
                plotted_ys = []
                for x, y in zip(xs, ys, strict=True):
                    if y is not None:
                        plotted_xs.append(float(all_xs.index(x) if categorical else x))
                        plotted_ys.append(float(y))
                item = add_series(plotted_xs, plotted_ys, label=name)
                if len(plotted_xs) <= _MOST_MARKERS:
                    dpg.bind_item_theme(item, "theme:dots")
