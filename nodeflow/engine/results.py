"""What a run gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from ..errors import NodeflowError, suggest
from ..graph import Plan, Wire
from .cache import Entry

Status: TypeAlias = Literal["ran", "cached", "failed", "skipped"]


@dataclass(frozen=True)
class NodeResult:
    """What became of one node."""

    status: Status
    seconds: float = 0.0
    outputs: Mapping[str, Any] = field(default_factory=dict)
    error: str | None = None
    """Why it failed."""
    reason: str | None = None
    """Why it was skipped."""
    traceback: str | None = None
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    """The files that it wrote."""
    params: Mapping[str, Any] = field(default_factory=dict)
    """The values that it ran with, wired and default ones included."""
    key: str = ""
    """Equal keys mean equal outputs."""
    entry: Entry | None = field(default=None, repr=False)
    """Holding this keeps the result findable in the cache."""

    @property
    def ok(self) -> bool:
        return self.status in ("ran", "cached")


class UnknownOutput(NodeflowError, KeyError):
    """A result was asked for a node or a port that it does not have."""

    __str__ = NodeflowError.__str__


@dataclass(frozen=True)
class Result:
    """What became of a graph. `result["node.port"]` is an output, and `result["node"]` the first.

    Numbers, tables and final pictures are held. Other pictures were freed as the run went on:
    asking for one takes it from the cache, or else computes it again.
    """

    plan: Plan = field(repr=False)
    nodes: Mapping[str, NodeResult]
    fetch: Callable[[str], NodeResult] = field(repr=False)

    @property
    def errors(self) -> dict[str, str]:
        """The message of each node that failed."""
        return {name: node.error for name, node in self.nodes.items() if node.error is not None}

    @property
    def ok(self) -> bool:
        return not self.errors

    def __getitem__(self, address: str) -> Any:
        name, port = Wire.parse(address)
        if name not in self.nodes:
            raise UnknownOutput(f"There is no node '{name}'. {suggest(name, self.nodes)}")
        node = self.nodes[name]
        if not node.ok:
            causes = [f"{other}: {error}" for other, error in self.errors.items()]
            raise NodeflowError("\n".join([f"'{name}' has no result.", *causes]))
        ports = self.plan.steps[name].output_types
        port = next(iter(ports), "") if port is None else port
        if port not in ports:
            raise UnknownOutput(f"'{name}' has no output '{port}'. {suggest(port, ports)}")
        outputs = node.outputs if port in node.outputs else self.fetch(name).outputs
        if port not in outputs:
            raise UnknownOutput(f"'{name}' is bypassed, and has no input to pass on as '{port}'.")
        return outputs[port]
