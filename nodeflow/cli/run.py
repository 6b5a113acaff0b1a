"""`nodeflow run`."""

import json
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

import typer

from ..engine import DiskCache, Writing
from ..errors import InputError, NodeflowError
from ..experiment.experiment import Experiment
from ..experiment.point import PointResult
from ..experiment.results import Results
from ..experiment.workers import open_workers
from ..files import ensure_writable, matching_files
from ..graph import Plan, find_graph
from ..graph.provenance import is_picture
from ..values import Table
from .arguments import (
    AsJson,
    Cluster,
    Debug,
    ExitStatus,
    GraphFile,
    Jobs,
    Out,
    Plugins,
    Settings,
    Sweeps,
    checked_graph,
    open_registry,
    refusing,
)
from .terminal import note, say

_LISTED_FILES, _LISTED_ROWS = 12, 60


def run(
    context: typer.Context,
    graph: GraphFile,
    settings: Settings = None,
    sweeps: Sweeps = None,
    out: Out = Path("out"),
    as_json: AsJson = False,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Compute every node afresh.")
    ] = False,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    no_provenance: Annotated[
        bool, typer.Option("--no-provenance", help="Keep the graph out of saved pictures.")
    ] = False,
    overwrite_inputs: Annotated[
        bool, typer.Option("--overwrite-inputs", help="Let the run write over files that it reads.")
    ] = False,
    plugins: Plugins = None,
    debug: Debug = False,
) -> None:
    """Run a graph, or each point of its sweep; print the tables, and write report.html."""
    from .progress import ProgressDisplay

    with ExitStack() as stack:
        with refusing(as_json, debug):
            if context.args:
                raise InputError(
                    f"'{context.args[0]}' is one argument too many. "
                    'If it came from a glob, quote that: --sweep "photo.path=*.jpg".'
                )
            registry = open_registry(plugins)
            experiment = Experiment(checked_graph(graph, settings, sweeps, registry), registry)
            points = len(experiment.sweep) * bool(experiment.sweep.axes)
            cache = None if no_cache else DiskCache()
            workers = stack.enter_context(open_workers(registry, cache, min(jobs, points), cluster))
            folder = ensure_writable(out.expanduser())
        if is_picture(graph):
            _note_missing_sources(experiment.plan)
        writing = Writing(folder, not no_provenance, overwrite_inputs, (find_graph(graph),))
        runs = stack.enter_context(SpooledTemporaryFile(2**20, "w+"))
        display = ProgressDisplay(experiment.plan, points or bool(cluster), debug)

        def on_point(results: Results, result: PointResult) -> None:
            if points or cluster:
                display.point_finished(results, result)
            if as_json:
                print(
                    json.dumps({"point": result.point, "nodes": result.nodes}, allow_nan=False),
                    file=runs,
                )

        results, status = None, ExitStatus.FAILED
        try:
            # Whatever an operator prints must not end up among the results.
            with redirect_stdout(sys.stderr), display:
                results = experiment.run(workers, writing, [display], on_point)
            status = ExitStatus.OK if results.ok else status
        except KeyboardInterrupt:
            note("Interrupted. Every file that was written is whole; run again to go on from here.")
            status = ExitStatus.INTERRUPTED
        except NodeflowError as error:
            note(f"error: {error}")
        if results and results.report is None:
            note(f"error: {results.failures[-1][2]}")
        if as_json:
            _print_runs(status, runs, results.report if results else None)
        elif results:
            _print_results(results)
    raise typer.Exit(status)


def _note_missing_sources(plan: Plan) -> None:
    for step in plan.steps.values():
        for key, parameter, name in step.files():
            if parameter.reads and not matching_files(plan.graph.locate(name), folders=True):
                note(
                    f"warning: A picture names its source, '{name}', without a folder. "
                    f"Say where that is with --set {step.name}.{key}=FILE."
                )


def _print_runs(status: ExitStatus, runs: IO[str], report: Path | None) -> None:
    """A line for each point, so that a long batch is never all in memory."""
    head: dict[str, object] = {
        "status": status.name.lower(),
        "report": report and str(report),
        "runs": [],
    }
    print(json.dumps(head).removesuffix("]}"))
    runs.seek(0)
    for index, line in enumerate(runs):
        print("," if index else " ", line, end="")
    print("]}")


def _print_results(results: Results) -> None:
    from .tables import print_table

    if not results.sweep.axes:
        for title, rows in results.shown[0].tables.items():
            print_table(Table(rows), title)
        for label, value in results.shown[0].values.items():
            say(f"{label} = {value}")
    elif results.measure_names:
        print_table(*_by_setting(results))
    files = [*results.files, *filter(None, [results.report])]
    if len(files) > _LISTED_FILES:
        say(f"Wrote {len(files) - 2} files, and:")
    for path in files[-2:] if len(files) > _LISTED_FILES else files:
        say(f"Wrote {path}")
    if results.sweep.axes and results.failures:
        note(f"Failures: {len(results.failures)}. The report lists them.")


def _by_setting(results: Results) -> tuple[Table, str]:
    """Files and seeds are averaged over, and everything else too if the table would be long."""
    sweep = results.sweep
    settings = [at for at in sweep.axes if at not in sweep.paths and not at.endswith(".seed")]
    table = results.means_by(settings)
    if len(table) > _LISTED_ROWS:
        table, settings = results.means, []
    rest = [at for at in sweep.axes if at not in settings]
    return table, f"Means over {', '.join(rest)}" if rest else "Results"
