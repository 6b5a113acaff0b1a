"""A plan: a graph's nodes with their operators and wires resolved, in the order to run them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import Problem
from ..plugin import Operator, Parameter, Registry
from ..values import WireType
from .document import SUBGRAPH, Graph, Node


class Source(NamedTuple):
    """An output port of a node."""

    node: str
    port: str

    def __str__(self) -> str:
        return f"{self.node}.{self.port}"


@dataclass
class Step:
    """A node with its operator looked up and its wires resolved. With no problems, it can run."""

    name: str
    node: Node
    operator: type[Operator] | None = None
    configured: Operator | None = None
    """The operator with its parameters, unless some are wired and so not yet known."""
    sources: dict[str, list[Source]] = field(default_factory=dict)
    output_types: dict[str, tuple[WireType, ...]] = field(default_factory=dict)
    passes: dict[str, str] = field(default_factory=dict)
    """For a bypassed node, the input that each output repeats."""
    problems: list[Problem] = field(default_factory=list)

    hushed: set[str] = field(default_factory=set)
    """The fields whose problems its group reports."""

    @property
    def is_group(self) -> bool:
        return self.node.op == SUBGRAPH

    @property
    def first_output(self) -> str:
        """The port that a wire means when it names only the node."""
        return next(iter(self.output_types), "")

    def all_sources(self) -> Iterator[Source]:
        return (source for sources in self.sources.values() for source in sources)

    def settings(self) -> Iterator[tuple[str, Parameter, Any]]:
        """Each parameter, with its typed or default value."""
        for key, parameter in self.operator.operator_parameters().items() if self.operator else ():
            yield key, parameter, self.node.params.get(key, parameter.default)

    def files(self) -> Iterator[tuple[str, Parameter, str]]:
        """The files that it will read or write, as far as they are known before the run."""
        for key, parameter, value in () if self.node.bypass or self.is_group else self.settings():
            if (
                parameter.kind == "path"
                and isinstance(value, str | Path)
                and key not in self.sources
            ):
                yield key, parameter, str(value)

    def complain(self, field: str | None, message: str) -> None:
        self.problems.append(Problem(message, self.name, field))


@dataclass(frozen=True)
class Plan:
    """A graph's steps, each after those that it depends on."""

    graph: Graph
    steps: Mapping[str, Step]
    registry: Registry
    aliases: Mapping[str, list[str]]
    """What each of a group's inputs and parameters stands for."""
    file_order: tuple[str, ...]

    @property
    def problems(self) -> list[Problem]:
        """Every problem, in the order of the file."""
        return [
            problem
            for step in self.in_file_order()
            for problem in step.problems
            if problem.field not in step.hushed
        ]

    def in_file_order(self) -> list[Step]:
        return [self.steps[name] for name in self.file_order if name in self.steps]

    def label(self, source: Source) -> str:
        """An output as a person would name it: by its node alone, if that is not ambiguous."""
        types = self.steps[source.node].output_types
        alike = [port for port in types if types[port] == types.get(source.port)]
        return source.node if len(alike) <= 1 else str(source)

    def origin(self, source: Source) -> Source:
        """The output of a plain node that a group's output repeats."""
        step = self.steps.get(source.node)
        inside = step and step.is_group and source.port in step.passes
        return self.origin(step.sources[step.passes[source.port]][0]) if step and inside else source

    def resolved(self, address: str) -> set[str]:
        """The parameters of plain nodes that an address stands for, in their one full spelling."""
        name, _, key = address.rpartition(".")
        address = f"{name.replace('.', '/')}.{key}"
        return {plain for it in self.aliases.get(address, ()) for plain in self.resolved(it)} or {
            address
        }

    def up_to(self, targets: Iterable[str]) -> "Plan":
        """The part of the plan that these nodes need."""
        wanted = set(targets)
        for name in reversed(list(self.steps)):
            if name in wanted:
                wanted.update(source.node for source in self.steps[name].all_sources())
        return replace(self, steps={name: it for name, it in self.steps.items() if name in wanted})
