"""Sweeps: the values that parameters take in turn, and the points that they multiply to."""

import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GraphError, InputError, Problem
from ..files import matching_files
from ..limits import check_limit
from ..plugin import Parameter, Registry
from .document import Graph
from .migration import upgraded
from .overrides import find_parameter, with_overrides
from .planning import parameter_problems
from .relocation import with_paths

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::\s*(\d+)\s*)?(:\s*log\s*)?")
_DEFAULT_COUNT = 5

Point = dict[str, Any]


@dataclass(frozen=True)
class Span:
    """`LOW..HIGH`, then perhaps `:COUNT`, then perhaps `:log`."""

    low: float
    high: float
    count: int | None = None
    log: bool = False

    @classmethod
    def parse(cls, text: str) -> "Span | None":
        if not (found := _RANGE.fullmatch(text)):
            return None
        span = cls(
            float(found[1]), float(found[2]), int(found[3]) if found[3] else None, bool(found[4])
        )
        if span.log and min(span.low, span.high) <= 0:
            raise InputError(
                f"A logarithmic range cannot reach 0, as '{text}' does. Start above it."
            )
        if not math.isfinite(span.high - span.low):
            raise InputError(f"The range '{text}' is too wide. Give finite ends.")
        return span

    def at(self, share: float, parameter: Parameter) -> float:
        """The value some share of the way along, as the parameter can take it."""
        value = (
            self.low * (self.high / self.low) ** share
            if self.log
            else self.low + share * (self.high - self.low)
        )
        if parameter.odd:
            return 2 * round((value - 1) / 2) + 1
        if parameter.kind != "integer":  # to six digits of the range's width, or of itself
            size = value if self.log else self.high - self.low
            value = round(value, 5 - math.floor(math.log10(abs(size)))) if size else value
        return round(value) if parameter.kind == "integer" or value == round(value) else value

    def values(self, parameter: Parameter) -> list[float]:
        every = (
            abs(round(self.high - self.low)) + 1
            if parameter.kind == "integer" and not self.log
            else 0
        )
        count = (every or _DEFAULT_COUNT) if self.count is None else self.count
        check_limit("sweep_points", count, "The number of values")
        return [self.at(float(share), parameter) for share in np.linspace(0, 1, count)]


@dataclass(frozen=True)
class Sweep:
    """For each `node.parameter`, its values. With none, there is one point, which sets nothing."""

    axes: dict[str, list[Any]]
    paths: tuple[str, ...] = ()
    """The addresses whose values are files to read."""

    @cached_property
    def common_folders(self) -> dict[str, Path]:
        folders = {at: {Path(it).parent for it in self.axes[at]} for at in self.paths}
        return {address: Path(os.path.commonpath(list(its))) for address, its in folders.items()}

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[Point]:
        return (dict(zip(self.axes, it, strict=True)) for it in product(*self.axes.values()))


def read_sweep(graph: Graph, registry: Registry) -> Sweep:
    """A graph's sweep. Raises GraphError with all that is wrong with it."""
    axes, paths, problems, graph = {}, [], [], upgraded(graph, registry) if graph.sweep else graph
    for address, written in graph.sweep.items():
        try:
            parameter = find_parameter(graph, address, registry)
            axes[address] = _values(parameter, written, graph)
        except InputError as error:
            problems.append(Problem(f"Cannot sweep '{address}'. {error}"))
            continue
        if parameter.reads:
            paths.append(address)
        else:
            problems += value_problems(graph, address, axes[address], registry)[:3]
    try:
        check_limit(
            "sweep_points", math.prod(map(len, axes.values())), "The number of the sweep's points"
        )
    except InputError as error:
        problems.append(Problem(str(error)))
    if problems:
        raise GraphError(problems)
    return Sweep(axes, tuple(paths))


def stand_ins(graph: Graph, registry: Registry) -> Point:
    """The first value of each swept parameter that has no other, so that one run is possible."""
    values = {}
    for address, written in graph.sweep.items():
        name, key = graph.split(address)
        with suppress(InputError):
            parameter = find_parameter(graph, address, registry)
            if parameter.required and key not in graph.nodes[name].params:
                values[address] = _values(parameter, written, graph)[0]
    return values


def with_sweeps(
    graph: Graph, sweeps: Mapping[str, Any], fixed: Collection[str], registry: Registry
) -> Graph:
    """The graph with more sweeps, whose files are relative to the current folder.

    A parameter in `fixed` has been given one value from outside, and is no longer swept.
    """
    given = {address: _plain(values) for address, values in sweeps.items()}
    located = with_paths(
        graph.changed(sweep=given), registry, lambda it: str(Graph().locate(it))
    ).sweep
    for address, text in given.items():  # each of a list of files is relative to here
        if isinstance(text, str) and "," in text and located[address] != text:
            with suppress(InputError):
                located[address] = _files(text, Graph(), find_parameter(graph, address, registry))
    return graph.changed(
        sweep={at: it for at, it in graph.sweep.items() if at not in fixed} | located
    )


def _plain(value: object) -> object:
    """As it would stand in a graph file."""
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return list(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def value_problems(
    graph: Graph, address: str, values: list[Any], registry: Registry
) -> list[Problem]:
    """What is wrong with some values of one parameter. Of very many, a sample and the ends."""
    sample = values if len(values) <= 1000 else [*values[:: len(values) // 1000], values[-1]]
    name = graph.split(address)[0]
    alone = graph.changed(nodes={name: graph.nodes[name]})
    graphs = (with_overrides(alone, {address: value}, registry)[0] for value in sample)
    return [it for one in graphs for it in parameter_problems(one, address, registry)]


def _values(parameter: Parameter, written: Any, graph: Graph) -> list[Any]:
    reads = parameter.reads
    values: list[Any]
    if isinstance(written, list):
        values = [str(graph.locate(it)) if reads and isinstance(it, str) else it for it in written]
    elif not isinstance(written, str):
        raise InputError('Give a list, or text such as "15,25,50", "10..50:5" or "photos/*.jpg".')
    elif reads:
        values = _files(written, graph, parameter)
    elif span := Span.parse(written):
        values = span.values(parameter)
    else:
        values = parameter.parse_list(written)
    if not values:
        raise InputError("It has no values. Give at least one.")
    if reads and not all(isinstance(value, str) for value in values):
        raise InputError("Each value must be the name of a file.")
    return list({repr(value): value for value in values}.values())


def _files(text: str, graph: Graph, parameter: Parameter) -> list[str]:
    if files := matching_files(graph.locate(text), parameter.extensions, folders=True):
        return [str(path) for path in files]
    if "," in text:
        return [name for part in text.split(",") for name in _files(part.strip(), graph, parameter)]
    raise InputError(f"No file matches '{graph.locate(text)}'. Check the folder and the pattern.")
