"""A table that sorts by a click on a column, and a plot of it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dearpygui.dearpygui as dpg

from ...values import Table
from ...values.display import as_text
from .widgets import Id, clear, small_text

_MOST_ROWS = 2000

Series = Mapping[str, tuple[Sequence[Any], Sequence[Any]]]


class TableView:
    def __init__(
        self, parent: Id, table: Table, on_row: Callable[[dict[str, Any]], object] | None = None
    ) -> None:
        self.table = self._original = table
        """In the order in which it is shown."""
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
        self.columns = {
            dpg.add_table_column(label=it, parent=self._item): it for it in table.columns[:60]
        }
        self._fill()

    def _sort(self, order: list[list[int]] | None) -> None:
        column = order and self.columns.get(order[0][0])
        if order and column:
            self.table = self._original.sorted_by(column, descending=order[0][1] < 0)
        else:
            self.table = self._original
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
    """Whether a table is numbers against a first column that counts, as a solver's history is."""
    return len(table) > 2 and len(table.columns) > 1 and all(map(table.is_numeric, table.columns))


def draw_plot(
    parent: Id, series: Series, x_label: str, y_label: str = "", log: bool = False
) -> None:
    """Lines through points. Places that are not numbers are set out evenly, and named."""
    clear(parent)
    places = list(dict.fromkeys(x for xs, _ in series.values() for x in xs))
    named = any(not isinstance(x, int | float) for x in places)
    with dpg.plot(parent=parent, width=-1, height=-1, no_title=True):
        dpg.add_plot_legend(location=dpg.mvPlot_Location_NorthEast)
        across = dpg.add_plot_axis(dpg.mvXAxis, label=x_label)
        if named:
            dpg.set_axis_ticks(across, tuple((str(x), i) for i, x in enumerate(places)))
        scale = dpg.mvPlotScale_Log10 if log else dpg.mvPlotScale_Linear
        with dpg.plot_axis(dpg.mvYAxis, label=y_label, scale=scale):
            for name, (xs, ys) in series.items():
                known = [
                    (places.index(x) if named else x, y)
                    for x, y in zip(xs, ys, strict=True)
                    if y is not None
                ]
                points = [float(x) for x, _ in known], [float(y) for _, y in known]
                add = dpg.add_scatter_series if named else dpg.add_line_series
                dpg.bind_item_theme(
                    add(*points, label=name), "theme:dots" if len(known) <= 30 else 0
                )
