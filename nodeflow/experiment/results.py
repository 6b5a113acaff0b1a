"""What an experiment found, over all its points."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from ..graph import Graph
from ..graph.sweep import Sweep
from ..values import Table
from ..values.table import Cell
from .point import PointResult


@dataclass
class Results:
    """It keeps only each point's numbers, so that a long batch takes next to no memory."""

    graph: Graph
    sweep: Sweep
    count: int = 0
    shown: list[PointResult] = field(default_factory=list)
    """The points that have pictures, in full."""
    failures: list[tuple[dict[str, Any], str, str]] = field(default_factory=list)
    """The point, the node and the message."""
    warnings: dict[tuple[str, str], int] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    report: Path | None = None
    _measures: list[tuple[dict[str, Any], list[tuple[str, str, str]], list[float]]] = field(
        default_factory=list
    )

    @property
    def ok(self) -> bool:
        return not self.failures

    def add(self, result: PointResult, shown: bool) -> None:
        self.count += 1
        self.shown += [result] * shown
        self.failures += [(result.point, *failure) for failure in result.errors.items()]
        self.files += result.files
        for name, node in result.nodes.items():
            for warning in node.get("warnings", ()):
                self.warnings[name, warning] = self.warnings.get((name, warning), 0) + 1
        names = [(node, method, measure) for node, method, measure, _ in result.measures]
        if self._measures and names == self._measures[-1][1]:
            names = self._measures[-1][1]
        self._measures.append((result.point, names, [it[3] for it in result.measures]))

    def cell(self, address: str, value: Any) -> Cell:
        """A swept value as a table shows it. Files are named from the folder that they share."""
        if address in self.sweep.paths:
            return Path(value).relative_to(self.sweep.common_folders[address]).as_posix()
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            return "auto" if value is None else str(value).lower()
        return value

    def label(self, point: dict[str, Any]) -> str:
        return ", ".join(
            f"{address} = {self.cell(address, value)}" for address, value in point.items()
        )

    def cells(self, point: dict[str, Any]) -> dict[str, Cell]:
        return {address: self.cell(address, value) for address, value in point.items()}

    def point_of(self, row: Mapping[str, Cell]) -> dict[str, Any]:
        """The point that a row of one of the tables belongs to."""
        return next(it for it, _, _ in self._measures if self.cells(it).items() <= row.items())

    @property
    def table(self) -> Table:
        """A row for each point and measure, as in results.csv."""
        return Table(
            {**cells, "node": node, "method": method, "measure": measure, "value": value}
            for point, names, values in self._measures
            if (cells := self.cells(point)) is not None
            for (node, method, measure), value in zip(names, values, strict=True)
        )

    @property
    def by_point(self) -> Table:
        """A row for each point and method, with a column for each measure."""
        rows = []
        for point, names, values in self._measures:
            methods: dict[str, dict[str, Cell]] = defaultdict(dict)
            for (_, method, measure), value in zip(names, values, strict=True):
                methods[method][measure] = value
            rows += [
                {**self.cells(point), "method": name, **it} for name, it in methods.items()
            ] or [self.cells(point)]
        return Table(rows)

    @property
    def measure_names(self) -> list[str]:
        return list(dict.fromkeys(name[2] for _, names, _ in self._measures for name in names))

    @property
    def means(self) -> Table:
        """A row for each method, with the mean of each measure over all points."""
        return self.means_by(())

    def means_by(self, addresses: Collection[str]) -> Table:
        """A row for each method and each value of some swept parameters, averaged over the rest."""
        found: dict[tuple[Cell, ...], dict[str, list[float]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for point, names, values in self._measures:
            cells = [self.cell(address, point[address]) for address in addresses]
            for (_, method, measure), value in zip(names, values, strict=True):
                found[(*cells, method)][measure].append(value)
        return Table(
            dict(zip([*addresses, "method"], labels, strict=True))
            | {measure: _mean(values) for measure, values in row.items()}
            for labels, row in found.items()
        )

    def curves(self, measure: str, address: str) -> dict[str, tuple[list[Cell], list[float]]]:
        """For each method, a measure against one swept parameter, averaged over the others."""
        found: dict[str, dict[Cell, list[float]]] = defaultdict(lambda: defaultdict(list))
        for point, names, values in self._measures:
            place = self.cell(address, point[address])
            for (_, method, name), value in zip(names, values, strict=True):
                if name == measure:
                    found[method][place].append(value)
        curves = {}
        for method, groups in found.items():
            places = list(groups)
            if not any(isinstance(place, str) for place in places):
                places.sort(key=lambda place: place or 0)
            curves[method] = places, [_mean(groups[place]) for place in places]
        return curves


def _mean(values: list[float]) -> float:
    try:
        return fmean(values)
    except ValueError:  # both infinities
        return float("nan")
