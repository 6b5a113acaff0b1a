"""Tables of measurements."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..errors import InputError, suggest
from .notebook import ShownInNotebooks

Cell: TypeAlias = str | int | float | None


@dataclass(frozen=True, init=False)
class Table(ShownInNotebooks):
    """Named columns of text and numbers, made from one mapping for each row.

    Iterating gives the rows as dictionaries, so `pandas.DataFrame(list(table))` works.
    """

    columns: tuple[str, ...]
    rows: tuple[tuple[Cell, ...], ...]

    def __init__(self, records: Iterable[Mapping[str, Cell]]) -> None:
        records = list(records)
        columns = tuple(dict.fromkeys(name for record in records for name in record))
        rows = tuple(tuple(_cell(record.get(name)) for name in columns) for record in records)
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "rows", rows)

    def __iter__(self) -> Iterator[dict[str, Cell]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> list[Cell]:
        index = self._index(column)
        return [row[index] for row in self.rows]

    def __str__(self) -> str:
        return f"{len(self)} row{'' if len(self) == 1 else 's'} × {len(self.columns)} columns"

    def is_numeric(self, column: str) -> bool:
        return not any(isinstance(cell, str) for cell in self[column])

    def sorted_by(self, column: str, *, descending: bool = False) -> "Table":
        """The rows in the order of one column, with its empty cells last."""
        self._index(column)
        filled = [record for record in self if record[column] is not None]
        filled.sort(key=lambda row: (isinstance(row[column], str), row[column]), reverse=descending)
        return Table(filled + [record for record in self if record[column] is None])

    def to_csv(self) -> bytes:
        """The table as a CSV file, in UTF-8, in which a spreadsheet takes no text for a formula."""
        buffer = io.StringIO()
        csv.writer(buffer).writerows(map(_inert, row) for row in (self.columns, *self.rows))
        text = buffer.getvalue()
        # Excel reads UTF-8 only after a byte-order mark, which plain ASCII is better without.
        return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")

    def to_text(self) -> str:
        from .display import as_text

        columns = [[name, *map(as_text, self[name])] for name in self.columns]
        widths = [max(map(len, column)) for column in columns]
        return "\n".join(
            "  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)
        )

    def _index(self, column: str) -> int:
        if column not in self.columns:
            raise InputError(f"The table has no column '{column}'. {suggest(column, self.columns)}")
        return self.columns.index(column)


def _cell(value: object) -> Cell:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"A table holds text and numbers, not a {type(value).__name__}.")


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
