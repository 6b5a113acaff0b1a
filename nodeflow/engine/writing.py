"""Where a run may write."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, Remedy
from ..files import file_stamp, matching_files
from ..graph import Plan
from ..graph.planning import outside_message

_EXTENSION = re.compile(r"(\.ome)?\.[^.]*$|$", re.IGNORECASE)
_NUMBER = re.compile(r" \(\d+\)$")


@dataclass(frozen=True)
class Guard:
    """Lets a run replace only certain files. Beside any other, it writes `name (2).png`."""

    stamps: Mapping[str, str] = field(repr=False)  # so that a point's key does not depend on them
    """The files that may be replaced, by real path, each only while it has this stamp."""
    decided: Mapping[Path, Path] = field(default_factory=dict)
    """For a file that a sweep's points may share, the path that was chosen for them all."""

    def allows(self, path: Path) -> bool:
        """Tell whether a name is free, or that of a file that may be replaced."""
        if not os.path.lexists(path):
            return True
        return self.stamps.get(os.path.realpath(path)) == file_stamp(path)

    def free_path(self, path: Path) -> Path:
        """Return the path, with the lowest number added that makes it one that is allowed."""
        if path in self.decided:
            return self.decided[path]
        stem, extension = _split(path.name)
        number = 1
        while not self.allows(path):
            number += 1
            path = path.with_name(f"{stem} ({number}){extension}")
        return path


def stamps_of(paths: Iterable[Path]) -> dict[str, str]:
    """Stamp some files as they are now, for a `Guard`."""
    return {os.path.realpath(path): file_stamp(path) for path in paths}


def original_of(path: Path) -> Path | None:
    """Return the file that a `Guard` has numbered this one to spare, if there is one."""
    stem, extension = _split(path.name)
    original = path.parent / (_NUMBER.sub("", stem) + extension)
    return original if original != path and original.exists() else None


def _split(name: str) -> tuple[str, str]:
    """Split a file's name into its stem and its extension, of which .ome.tif is one."""
    stem = _EXTENSION.sub("", name, count=1)
    return stem, name.removeprefix(stem)


class Writing(NamedTuple):
    """The folder that a run writes into, and the rules for doing so."""

    out: Path
    provenance: bool = True
    """Let pictures carry the graph that made them."""
    overwrite_inputs: bool = False
    inputs: tuple[Path, ...] = ()
    """Files to protect besides those that the plan reads, such as the graph's own."""
    guard: Guard | None = None
    """Without it, any file but an input is replaced."""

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
        protected = () if self.overwrite_inputs or not path.exists() else (*self.inputs, *inputs)
        # An input may be a glob too long for a file's name, for which Path.exists would raise.
        if any(os.path.exists(other) and path.samefile(other) for other in protected):  # noqa: PTH110
            raise InputError(f"'{path}' is one of this run's inputs. {Remedy.INPUT_IN_THE_WAY}")
        return self.guard.free_path(path) if self.guard else path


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
