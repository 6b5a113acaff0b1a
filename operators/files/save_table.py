from pathlib import Path
from typing import Annotated

from pydantic import Field

from nodeflow import FileTypes, Operator, OutputPath, Table, atomic_write


class SaveTable(Operator):
    """Write a table as CSV.

    Text that a spreadsheet would take for a formula gets an apostrophe before it.
    """

    path: Annotated[OutputPath, FileTypes(".csv")] = Field(
        Path("table.csv"), description="The file, inside the output folder."
    )

    def run(self, table: Table) -> None:
        with atomic_write(self.path) as file:
            file.write(table.to_csv())
