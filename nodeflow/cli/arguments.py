"""The arguments that commands share, and the plan that is made from them."""

import glob
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum
from pathlib import Path
from typing import Annotated

import typer

from ..errors import GraphError, NodeflowError, Problem
from ..graph import Graph, check, examples, salvage, with_overrides
from ..graph.sweep import with_sweeps
from ..plugin import Registry
from .terminal import note, print_json


def _graph_names(incomplete: str) -> list[str]:
    files = [it + "/" * Path(it).is_dir() for it in glob.glob(glob.escape(incomplete) + "*")]  # noqa: PTH207
    return [*files, *(name for name in examples() if name.startswith(incomplete))]


GraphFile = Annotated[
    Path,
    typer.Argument(
        metavar="GRAPH",
        autocompletion=_graph_names,
        help="A graph file, an example's name, or a picture that carries its graph.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NODE.PARAM=VALUE", help="Change a parameter. Repeatable."),
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option(
        "--sweep",
        metavar="NODE.PARAM=VALUES",
        help="Run once for each of 15,25,50, or LOW..HIGH:COUNT[:log], or a glob. Repeatable.",
    ),
]
Jobs = Annotated[
    int, typer.Option(min=1, max=256, metavar="N", help="Run this many points at once.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the points on this dask scheduler.")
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


def open_registry(plugins: list[Path] | None) -> Registry:
    with redirect_stdout(sys.stderr):  # a plugin may print as it is imported
        registry = Registry.discover(plugins or ())
    for problem in registry.problems:
        note(f"warning: {problem}")
    return registry


def assignments(option: str, texts: list[str] | None, problems: list[Problem]) -> dict[str, str]:
    """The NODE.PARAM=VALUE pairs of a repeated option."""
    pairs = [text.partition("=") for text in texts or ()]
    problems += [
        Problem(f"{option} {address} has no value. Write NODE.PARAM=VALUE.")
        for address, equals, _ in pairs
        if not equals
    ]
    return {address.strip(): value for address, equals, value in pairs if equals}


def checked_graph(
    path: Path, settings: list[str] | None, sweeps: list[str] | None, registry: Registry
) -> Graph:
    """A graph file as the options change it. Raises GraphError with all that is wrong."""
    graph, problems = salvage(path)
    malformed = {it.node for it in problems} & {
        name for name, it in graph.nodes.items() if not it.op
    }
    overrides = assignments("--set", settings, problems)
    with redirect_stdout(sys.stderr):
        graph, unknown = with_overrides(graph, overrides, registry, typed=True)
        graph = with_sweeps(graph, assignments("--sweep", sweeps, problems), overrides, registry)
        problems += unknown + [
            it for it in check(graph, registry) if it.node is None or it.node not in malformed
        ]
    if problems:
        raise GraphError(problems)
    return graph
