"""Full runs, sweeps and tuning, started from the editor."""

from collections.abc import Mapping

from ...engine import Cache, DiskCache, Writing
from ...experiment.experiment import Experiment
from ...experiment.point import PointResult
from ...experiment.results import Results
from ...experiment.tuning import Method, Tuned, Tuner
from ...experiment.workers import open_workers
from .editor import Editor
from .runner import Job


class Experiments:
    def __init__(self, editor: Editor) -> None:
        self.editor = editor
        self.jobs, self.cluster = 1, ""
        self.use_disk = self.provenance = True
        self.overwrite_inputs = False
        self.results: Results | None = None
        """Of the last sweep."""
        self.tuned: Tuned | None = None
        """Of the last search, which may still be going on."""

    @property
    def outdated(self) -> bool:
        """Whether the graph has been edited since the results were made."""
        then, now = self.results.graph if self.results else None, self.editor.document.graph
        return then is not None and (then.nodes, then.sweep) != (now.nodes, now.sweep)

    def run(self) -> None:
        """Run every point on whole images, and write the files and the report."""
        editor, path = self.editor, self.editor.document.path
        experiment = Experiment(editor.document.graph, editor.registry)
        writing = Writing(
            editor.out, self.provenance, self.overwrite_inputs, (path,) if path else ()
        )
        swept = bool(experiment.sweep.axes)
        # A single run shares the previews' results, and shows its progress on the nodes.
        cache = DiskCache() if swept and self.use_disk else editor.runner.cache
        spread = (self.jobs, self.cluster or None) if swept else (1, None)

        def on_point(results: Results, result: PointResult) -> None:
            if swept:
                editor.runner.tell(
                    f"{results.count} of {len(experiment.sweep)}: {results.label(result.point)}"
                )

        def work(job: Job) -> str:
            with open_workers(editor.registry, cache, *spread) as workers:
                results = experiment.run(
                    workers, writing, [] if swept else [job], on_point, job.cancel
                )
            self.results = results if swept else None
            names = [it.name for it in (*results.files, results.report) if it]
            files = ", ".join(names) if len(names) < 6 else f"{len(names)} files"
            failures = "".join(
                f" {name} failed: {error}" for _, name, error in results.failures[:1]
            )
            return f"Wrote {files} in {writing.out}.{failures}"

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
        editor = self.editor
        tuner = Tuner(editor.document.graph, vary, objective, maximize, editor.registry)
        self.tuned = tuner.tuned

        def work(job: Job) -> str:
            with open_workers(editor.registry, Cache(), self.jobs, self.cluster or None) as workers:
                tuned = tuner.run(
                    workers, method, budget, seed, lambda _: editor.runner.wake(), job.cancel
                )
            return (
                f"The best of {len(tuned.trials)} trials has {tuned.objective} = {tuned.value:.5g}."
            )

        editor.start(work)

    def take_winner(self) -> None:
        """Write the best values into the graph, as one step to undo."""
        if self.tuned and self.tuned.best:
            self.editor.document.change(self.tuned.graph)
            self.editor.refresh()
