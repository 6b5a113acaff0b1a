"""Full runs, sweeps and tuning, started from the editor."""

from collections.abc import Mapping
from pathlib import Path

from ...engine import Cache, DiskCache, Writing
from ...experiment.experiment import Experiment
from ...experiment.point import PointResult
from ...experiment.results import Results
from ...experiment.tuning import Method, Tuned, Tuner
from ...experiment.workers import open_workers
from .editor import Editor
from .messages import Message
from .runner import Job

_MOST_FILES_NAMED = 5  # in the message after a run; more are only counted


class Experiments:
    """The options of full runs, and the results of the last."""

    def __init__(self, editor: Editor) -> None:
        self.editor = editor
        self.jobs = 1
        self.cluster = ""
        self.use_disk = True
        self.provenance = True
        self.overwrite_inputs = False
        self.results: Results | None = None
        """The results of the last sweep."""
        self.tuned: Tuned | None = None
        """The trials of the last search, which may still be going on."""

    @property
    def outdated(self) -> bool:
        """Whether the graph has been edited since the results were made."""
        results = self.results
        if not results:
            return False
        current = self.editor.document.graph
        return results.graph.nodes != current.nodes or results.graph.sweep != current.sweep

    def run(self) -> None:
        """Run every point on whole images, and write the files and the report."""
        editor = self.editor
        experiment = Experiment(editor.document.graph, editor.registry)
        graph_file = editor.document.path
        protected = (graph_file,) if graph_file else ()
        writing = Writing(editor.out, self.provenance, self.overwrite_inputs, protected)
        swept = bool(experiment.sweep.axes)
        # A single run shares the previews' results, and shows its progress on the nodes.
        cache = DiskCache() if swept and self.use_disk else editor.runner.cache
        jobs = self.jobs if swept else 1
        cluster = self.cluster if swept and self.cluster else None

        def on_point(results: Results, result: PointResult) -> None:
            if swept:
                label = results.label(result.point)
                editor.runner.tell(f"{results.count} of {len(experiment.sweep)}: {label}")

        def work(job: Job) -> Message:
            observers = [] if swept else [job]
            with open_workers(editor.registry, cache, jobs, cluster) as workers:
                results = experiment.run(workers, writing, observers, on_point, job.cancel)
            self.results = results if swept else None
            return Message(_summary(results, writing.out))

        editor.say("Running…")
        editor.start(work)

    def tune(
        self,
        vary: Mapping[str, str],
        objective: str,
        maximize: bool,
        method: Method,
        budget: int,
        seed: int,
    ) -> None:
        """Start a search for the best values. The arguments are those of `nodeflow.tune`."""
        editor = self.editor
        tuner = Tuner(editor.document.graph, vary, objective, maximize, editor.registry)
        self.tuned = tuner.tuned

        def work(job: Job) -> Message:
            with open_workers(editor.registry, Cache(), self.jobs, self.cluster or None) as workers:
                tuned = tuner.run(
                    workers, method, budget, seed, lambda _: editor.runner.wake(), job.cancel
                )
            return Message(
                f"The best of {len(tuned.trials)} trials has {tuned.objective} = {tuned.value:.5g}."
            )

        editor.start(work)

    def take_winner(self) -> None:
        """Write the best values into the graph, as one step to undo."""
        if self.tuned and self.tuned.best:
            self.editor.document.change(self.tuned.graph)
            self.editor.refresh()


def _summary(results: Results, folder: Path) -> str:
    """Say which files a run wrote, and what failed first."""
    names = [path.name for path in (*results.files, results.report) if path]
    files = ", ".join(names) if len(names) <= _MOST_FILES_NAMED else f"{len(names)} files"
    summary = f"Wrote {files} in {folder}."
    if results.failures:
        _, node, error = results.failures[0]
        summary += f" {node} failed: {error}"
    return summary
