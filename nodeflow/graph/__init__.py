"""The document: its model, its file, and the checks that turn it into a plan."""

from .document import FORMAT_VERSION, Graph, Node, Note, Position, Wire
from .examples import examples
from .overrides import with_overrides
from .planning import Plan, Source, Step, check, make_plan
from .reading import load, loads, salvage
from .writing import dumps, save

__all__ = [
    "FORMAT_VERSION",
    "Graph",
    "Node",
    "Note",
    "Plan",
    "Position",
    "Source",
    "Step",
    "Wire",
    "check",
    "dumps",
    "examples",
    "load",
    "loads",
    "make_plan",
    "salvage",
    "save",
    "with_overrides",
]
