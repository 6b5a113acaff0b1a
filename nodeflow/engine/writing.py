"""Where a run may write."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import matching_files
from ..graph import Plan
from ..graph.planning import outside_message


class Writing(NamedTuple):
    out: Path
    provenance: bool = True
    """Let pictures carry the graph that made them."""
    overwrite_inputs: bool = False
    inputs: tuple[Path, ...] = ()
    """Files to keep whole besides those that the plan reads, such as the graph's own."""

    @classmethod
    def into(cls, out: str | os.PathLike[str] | None) -> "Writing | None":
        return None if out is None else cls(Path(out).expanduser())

    def place(self, name: Path, inputs: Iterable[Path]) -> Path:
        """The file of that name in the output folder, unless it leads out of it or is an input."""
        path = self.out / name
        if Path(os.path.realpath(self.out)) not in Path(os.path.realpath(path)).parents:
            raise InputError(outside_message(name))
        guarded = () if self.overwrite_inputs or not path.exists() else (*self.inputs, *inputs)
        if any(other.exists() and path.samefile(other) for other in guarded):
            raise InputError(
                f"'{path}' is one of this run's inputs. Choose another name or output folder, "
                "or allow it with --overwrite-inputs."
            )
        return path


def files_read(plan: Plan) -> list[Path]:
    """Every file that is named in a plan's parameters."""
    return [
        path
        for step in plan.steps.values()
        for _, it, name in step.files()
        if it.reads
        for path in matching_files(plan.graph.locate(name), it.extensions)
    ]
