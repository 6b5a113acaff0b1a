"""The model of a graph file. It knows nothing of operators, so any graph can be held and saved."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PrivateAttr

from ..files import from_home

FORMAT_VERSION = 1
SUBGRAPH = "subgraph"

Position: TypeAlias = tuple[float, float]


def valid_name(name: str) -> str:
    if not name.strip() or "." in name or not name.isprintable():
        raise ValueError("A node's name is one line of text with no dot in it. Rename it")
    return name


def portable(name: str | Path) -> Path:
    return Path(str(name).replace("\\", "/"))


class Wire(NamedTuple):
    """The output that a wire starts from. With no port, it is the node's first."""

    node: str
    port: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Wire":
        node, dot, port = text.partition(".")
        return cls(node, port if dot else None)

    def __str__(self) -> str:
        return self.node if self.port is None else f"{self.node}.{self.port}"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def changed(self, **fields: Any) -> Self:
        """A copy with some fields replaced. The rest is shared, so never change one in place."""
        return self.model_copy(update=fields)


class Node(_Part):
    """One use of an operator."""

    op: str
    inputs: dict[str, str | list[str]] = {}
    params: dict[str, Any] = {}
    bypass: bool = False
    """Pass the inputs through instead of running."""
    expose: list[str] = []
    """Parameters that the editor shows as ports even with no wire."""
    version: int = Field(1, ge=1)
    """The version of the operator that the parameters are meant for."""
    graph: "Graph | str | None" = None
    """For the operator `subgraph`: the graph inside, or the name of its file."""

    def with_value(self, parameter: str, value: Any) -> "Node":
        """With a parameter set, in place of any wire to it."""
        inputs = {port: wires for port, wires in self.inputs.items() if port != parameter}
        return self.changed(inputs=inputs, params={**self.params, parameter: value})

    def sources(self, port: str) -> list[Wire]:
        """The wires that end at one input."""
        written = self.inputs.get(port, [])
        return [Wire.parse(text) for text in ([written] if isinstance(written, str) else written)]

    def wires(self) -> Iterator[tuple[str, Wire]]:
        """Each input's name, with each wire that ends there."""
        return ((port, wire) for port in self.inputs for wire in self.sources(port))


class Note(_Part):
    """Text on the editor's canvas."""

    text: str
    position: Position = (0, 0)


class Interface(_Part):
    """What a graph shows to the outside when it is a subgraph. Each entry is a `node.port`."""

    inputs: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    outputs: dict[str, str] = {}
    params: dict[str, str] = {}

    def bindings(self) -> dict[str, list[str]]:
        """All that takes a value from outside."""
        return {**self.inputs, **{name: [address] for name, address in self.params.items()}}


class Graph(_Part):
    """An experiment: named nodes, and the wires between them."""

    schema_url: str = Field("", alias="$schema")
    nodeflow: Literal[1] = 1
    title: str = ""
    description: str = ""
    nodes: dict[Annotated[str, AfterValidator(valid_name)], Node] = {}
    interface: Interface = Interface()
    sweep: dict[str, Any] = {}
    notes: list[Note] = []
    layout: dict[str, Position] = {}

    _folder: Path | None = PrivateAttr(None)

    @property
    def folder(self) -> Path:
        """Where the files that the graph reads are looked for."""
        return self._folder or Path.cwd()

    def locate(self, name: str | Path) -> Path:
        """The file that the graph means by a name, even one that was written on Windows."""
        literal = self.folder / from_home(name)
        return literal if "\\" not in str(name) or literal.exists() else self.locate(portable(name))

    def in_folder(self, folder: Path) -> "Graph":
        graph = self.model_copy()
        graph._folder = folder.absolute()
        return graph

    def split(self, address: str) -> tuple[str, str]:
        """The node that an address starts with, and the rest, which in a group is an address too.

        `group/node.parameter` and `group.node.parameter` both reach inside.
        """
        name, _, rest = address.partition(".")
        if name not in self.nodes and "/" in name and rest:
            for group in (it for it in self.nodes if name.startswith(f"{it}/")):
                return group, address[len(group) + 1 :]
        return name, rest

    def with_node(self, name: str, node: Node) -> "Graph":
        return self.changed(nodes={**self.nodes, name: node})
