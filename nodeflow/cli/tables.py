"""Tables in the terminal."""

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from ..values import Table
from ..values.display import as_text
from .terminal import printable


def print_table(table: Table, title: str) -> None:
    """Print every cell in full. A table too wide for the terminal is cut into several."""
    console = Console()
    if not console.is_terminal:
        console.width = 10_000
    cells = {name: [printable(as_text(cell)) for cell in table[name]] for name in table.columns}
    widths = {name: max(map(len, [name, *texts])) + 3 for name, texts in cells.items()}
    parts = [list(table.columns[:1])]
    for name in table.columns[1:]:
        if len(parts[-1]) > 1 and sum(map(widths.__getitem__, [*parts[-1], name])) > console.width:
            parts.append([table.columns[0]])
        parts[-1].append(name)

    console.print(Text(f"\n{printable(title)}", "bold"))
    for names in parts:
        grid = rich.table.Table(box=box.SIMPLE_HEAD, show_edge=False)
        for name in names:
            numeric = table.is_numeric(name)
            grid.add_column(
                Text(printable(name)), justify="right" if numeric else "left", overflow="fold"
            )
        for row in zip(*(cells[name] for name in names), strict=True):
            grid.add_row(*map(Text, row))
        console.print(grid)
        console.print()
