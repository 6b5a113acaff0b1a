"""The `nodeflow` command. A command imports what it needs when it runs, to start quickly."""

from typing import Annotated

import typer

from ..version import __version__
from .cache import cache
from .check import check
from .edit import edit
from .examples import examples
from .export import export
from .new_plugin import new_plugin
from .operators import operators
from .run import run
from .schema import schema
from .tune import tune

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False)
for command in (edit, run, tune, check, operators, examples, export, new_plugin, schema, cache):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nodeflow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """A node-based workbench for image restoration."""


def main() -> None:
    """Run the command that the process was started with."""
    # On Windows, click would take every argument for a glob, and so read a1.jpg for a[1].jpg.
    app(prog_name="nodeflow", windows_expand_args=False)
