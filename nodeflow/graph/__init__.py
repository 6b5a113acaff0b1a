"""The document: its model, its file, and the checks that turn it into a plan."""

from .checking import check, checked
from .document import FORMAT_VERSION, Graph, Node, Note, Position, Wire
from .examples import examples
from .overrides import with_overrides
from .planning import Plan, Source, Step, make_plan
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
    "checked",
    "dumps",
    "examples",
    "load",
    "loads",
    "make_plan",
    "salvage",
    "save",
    "with_overrides",
]
