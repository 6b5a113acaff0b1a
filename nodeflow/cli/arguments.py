"""The arguments that commands share, and the plan that is made from them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GraphError, NodeflowError, Problem
from ..graph import Plan, examples, make_plan, salvage, with_overrides
from ..plugin import Registry
from .terminal import note, print_json

GraphFile = Annotated[
    Path, typer.Argument(metavar="GRAPH", help="A graph file, or the name of an example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NODE.PARAM=VALUE", help="Change a parameter. Repeatable."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option("--plugins", metavar="DIR", help="A folder of operators. Repeatable."),
]
Out = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for the report and all files written.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show tracebacks.")]


class ExitStatus(IntEnum):
    OK = 0
    FAILED = 1
    INVALID = 2
    INTERRUPTED = 130


@contextmanager
def refusing(as_json: bool = False, debug: bool = False) -> Iterator[None]:
    """Turn an error in the graph or the call into its messages and exit status."""
    try:
        yield
    except NodeflowError as error:
        if debug:
            import traceback

            note(traceback.format_exc())
        problems = error.problems if isinstance(error, GraphError) else [Problem(str(error))]
        for problem in problems:
            note(f"error: {problem}")
        if as_json:
            from ..experiment.summary import refusal_as_json

            print_json(refusal_as_json(problems))
        raise typer.Exit(ExitStatus.INVALID) from None


def find_graph(given: Path) -> Path:
    return given if given.exists() else examples().get(str(given), given)


def open_registry(plugins: list[Path] | None) -> Registry:
    with redirect_stdout(sys.stderr):  # a plugin may print as it is imported
        registry = Registry.discover(plugins or ())
    for problem in registry.problems:
        note(f"warning: {problem}")
    return registry


def checked_plan(path: Path, settings: list[str] | None, plugins: list[Path] | None) -> Plan:
    """The plan of a graph file. Raises GraphError with all that is wrong with it and the call."""
    registry = open_registry(plugins)
    graph, problems = salvage(find_graph(path))
    overrides = {}
    for setting in settings or ():
        address, equals, value = setting.partition("=")
        if equals:
            overrides[address.strip()] = value
        else:
            problems.append(Problem(f"--set {setting} has no value. Write NODE.PARAM=VALUE."))
    with redirect_stdout(sys.stderr):
        graph, unknown = with_overrides(graph, overrides, registry, typed=True)
        plan = make_plan(graph, registry)
    malformed = {problem.node for problem in problems} & {
        name for name, node in graph.nodes.items() if not node.op
    }
    problems += unknown + [problem for problem in plan.problems if problem.node not in malformed]
    if problems:
        raise GraphError(problems)
    return plan
