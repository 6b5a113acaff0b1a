"""A batch's files: what each point writes, and which files of a swept folder are no inputs."""

import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path

from ..engine.writing import original_of
from ..errors import InputError
from ..graph import Plan
from ..graph.naming import OutputNames
from ..graph.sweep import Point, Sweep


def named_points(sweep: Sweep, plan: Plan) -> Iterator[tuple[Point, dict[str, str]]]:
    """Yield each point, with the name of each file that it writes by the parameter's address."""
    names = OutputNames(plan, sweep.paths)
    for point in sweep:
        yield point, names.claim(point, sweep.subfolder(point)) if point else names.unswept()


def without_folders(sweep: Sweep, outputs: Collection[Path]) -> Sweep:
    """Leave out the output folders that lie below a swept folder."""
    real_outputs = [_real(folder) for folder in outputs]
    below = {
        tree: [folder for folder in real_outputs if _real(tree) in folder.parents]
        for trees in sweep.trees.values()
        for tree in trees
    }

    def is_output(file: Path, tree: Path) -> bool:
        return any(_real(file).is_relative_to(folder) for folder in below[tree])

    return _without(sweep, is_output)


def without_results(sweep: Sweep, plan: Plan, out: Path) -> tuple[Sweep, int]:
    """Leave out what an earlier run has saved beside its pictures, and count those files.

    One with its source's own stem stays, since a.png beside a.jpg may well be an original.
    """
    trees = [tree for folders in sweep.trees.values() for tree in folders]
    if not any(_real(tree).is_relative_to(_real(out)) for tree in trees):
        return sweep, 0
    results: set[Path] = set()
    for point, names in named_points(sweep, plan):
        stems = {Path(point[address]).stem for address in sweep.paths}
        results.update(_real(out / name) for name in names.values() if Path(name).stem not in stems)
    kept = _without(sweep, lambda file, _: _real(original_of(file) or file) in results)
    count = sum(len(sweep.axes[address]) - len(kept.axes[address]) for address in sweep.trees)
    return kept, count


def _without(sweep: Sweep, is_unwanted: Callable[[Path, Path], bool]) -> Sweep:
    """Filter the files of swept folders, by a test of a file and its folder."""
    axes = dict(sweep.axes)
    for address, trees in sweep.trees.items():
        axes[address] = [
            name
            for name in axes[address]
            if not any(
                Path(name).is_relative_to(tree) and is_unwanted(Path(name), tree) for tree in trees
            )
        ]
        if not axes[address]:
            raise InputError(
                f"The only pictures in '{trees[0]}' are in the output folder. "
                "Choose another folder to read or to write."
            )
    return replace(sweep, axes=axes)


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
