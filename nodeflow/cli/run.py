"""`nodeflow run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from ..engine import Cache, Execution
from ..errors import InputError
from ..files import ensure_writable
from .arguments import (
    AsJson,
    Debug,
    ExitStatus,
    GraphFile,
    Out,
    Plugins,
    Settings,
    checked_plan,
    refusing,
)
from .terminal import note, print_json, say


def run(
    graph: GraphFile,
    settings: Settings = None,
    out: Out = Path("out"),
    as_json: AsJson = False,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Compute every node, even a repeated one.")
    ] = False,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Run a graph, print its tables, and write report.html."""
    from ..experiment.exhibits import Exhibits
    from ..experiment.report import write_report
    from ..experiment.summary import Summary
    from .progress import ProgressDisplay
    from .tables import print_table

    with refusing(as_json, debug):
        plan = checked_plan(graph, settings, plugins)
        out = ensure_writable(out.expanduser())
    if plan.graph.sweep:
        note('warning: "sweep" is not run by this version. The graph runs once, as it stands.')

    exhibits, summary = Exhibits(plan), Summary()
    try:
        # Whatever an operator prints must not end up among the results.
        with redirect_stdout(sys.stderr), ProgressDisplay(plan, debug) as display:
            cache = None if no_cache else Cache()
            result = Execution(plan, out, cache, [display, exhibits, summary]).run()
    except KeyboardInterrupt:
        note("Interrupted. Every file that was written is whole.")
        if as_json:
            print_json(summary.as_json("interrupted"))
        raise typer.Exit(ExitStatus.INTERRUPTED) from None

    report = None
    try:
        report = write_report(result, exhibits, out)
    except InputError as error:
        note(f"error: {error}")
    ok = result.ok and report is not None
    if as_json:
        print_json(summary.as_json("ok" if ok else "failed", report=report and str(report)))
    else:
        for title, table in exhibits.tables.items():
            print_table(table, title)
        for label, value in exhibits.values.items():
            say(f"{label} = {value}")
        for path in [*(path for node in result.nodes.values() for path in node.files), report]:
            if path:
                say(f"Wrote {path}")
    raise typer.Exit(ExitStatus.OK if ok else ExitStatus.FAILED)
