"""Where a run may write."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import matching_files
from ..graph import Plan
from ..graph.planning import outside_message


class Writing(NamedTuple):
    """The folder that a run writes into, and the rules for doing so."""

    out: Path
    provenance: bool = True
    """Let pictures carry the graph that made them."""
    overwrite_inputs: bool = False
    inputs: tuple[Path, ...] = ()
    """Files to protect besides those that the plan reads, such as the graph's own."""

    @classmethod
    def into(
        cls, out: str | os.PathLike[str] | None, *, overwrite_inputs: bool = False
    ) -> "Writing | None":
        """Make the rules for writing into a folder, or return None if there is no folder."""
        if out is None:
            return None
        return cls(Path(out).expanduser(), overwrite_inputs=overwrite_inputs)

    def place(self, name: Path, inputs: Iterable[Path]) -> Path:
        """Return a file's path in the output folder. Raise if it leads outside, or is an input."""
        path = self.out / name
        real_folder = Path(os.path.realpath(self.out))
        real_path = Path(os.path.realpath(path))
        if real_folder not in real_path.parents:
            raise InputError(outside_message(name))
        if self.overwrite_inputs or not path.exists():
            return path
        if any(other.exists() and path.samefile(other) for other in (*self.inputs, *inputs)):
            raise InputError(
                f"'{path}' is one of this run's inputs. Choose another name or output folder, "
                "or allow it with --overwrite-inputs."
            )
        return path


def files_read(plan: Plan) -> list[Path]:
    """List every file that a plan's parameters name for reading, and those that these name."""
    paths = []
    for step in plan.steps.values():
        for _, parameter, name in step.files():
            if not parameter.reads or step.operator is None:
                continue
            for path in matching_files(plan.graph.locate(name), parameter.extensions):
                paths.append(path)
                with suppress(OSError, ValueError):  # the operator will say why
                    paths += step.operator.files_named_in(path)
    return paths
