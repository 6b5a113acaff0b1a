"""One window's state: a document, what is selected in it, and its runs."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...engine import Cache, Region
from ...errors import NodeflowError
from ...graph import Graph, Plan, Source, examples, load, make_plan, save
from ...graph.relocation import relocated
from ...plugin import Registry
from . import layout
from .document import Document
from .edits import Item
from .geometry import Camera
from .runner import Job, Outcome, Runner, recipes
from .scene import Scene
from .status import Status, status_of
from .storage import Orphan, Recovery, remember_file
from .wiring import Link

_RECOVERY_SECONDS = 0.5


class Editor:
    def __init__(self, registry: Registry, out: Path = Path("out")) -> None:
        self.registry, self.out = registry, out
        self.camera = Camera(limits=(0.1, 4))
        self.runner = Runner(Cache(512 * 2**20), self.say)
        self.message = ""
        self.live = True
        self.revision = 0
        """Goes up whenever the graph or a result changes."""
        self._recovery = Recovery()
        self._kept: Graph | None = None
        self._kept_at = 0.0
        self.begin(Document(Graph()))

    # The document

    def begin(self, document: Document) -> None:
        """Start on another document."""
        self.runner.stop()
        self.runner.outcomes.clear()
        graph = self.laid_out(document.graph)
        self.document = Document(graph, document.path, saved=not document.modified)
        self.selection: set[Item] = set()
        self.selected_link: Link | None = None
        self.expanded: set[str] = set()
        self.region: Region | None = None
        self.wants_fit = True
        self._recipes: dict[str, str] = {}
        self.refresh(replan=True)

    def laid_out(self, graph: Graph) -> Graph:
        return layout.completed(graph, Scene(make_plan(graph, self.registry)))

    def open(self, path: Path) -> None:
        """Open a graph file. An example opens as a copy, so that it cannot be saved over."""
        path = path.expanduser().absolute()
        is_example = path.resolve() in map(Path.resolve, examples().values())
        self.begin(Document(load(path), None if is_example else path))
        if not is_example:
            remember_file(path)

    def recover(self, orphan: Orphan) -> None:
        self.begin(orphan.document)
        self._recovery.discard()
        self._recovery = orphan.recovery

    def save(self, path: Path) -> None:
        path = path.expanduser().absolute()
        graph = relocated(self.document.graph, path.parent, self.registry)
        save(graph, path)
        self.document.saved_as(path, graph)
        remember_file(path)
        self.refresh()
        self.say(f"Saved {path}")

    def close(self) -> None:
        self.runner.stop()
        self._recovery.discard()

    def say(self, message: str) -> None:
        self.message = message

    # Editing

    @property
    def graph(self) -> Graph:
        return self.document.graph

    @property
    def focus(self) -> Item | None:
        """The selected item, if there is just one."""
        return next(iter(self.selection)) if len(self.selection) == 1 else None

    def change(self, graph: Graph, gesture: object = None) -> None:
        self.say("")
        self.document.change(graph, gesture)
        self.refresh()

    def undo(self) -> None:
        self.document.undo()
        self.refresh()

    def redo(self) -> None:
        self.document.redo()
        self.refresh()

    def select(self, *items: Item) -> None:
        self.selection, self.selected_link = set(items), None

    def refresh(self, replan: bool = False) -> None:
        """Bring all that follows from the graph up to date, and in live mode run it."""
        graph = self.graph
        if replan or graph.nodes is not self.plan.graph.nodes or graph.folder != self._folder:
            self.plan: Plan = make_plan(graph, self.registry)
            self.scene = Scene(self.plan, self.expanded)
            self._folder: Path = graph.folder
            self.selected_link = None
            before, self._recipes = self._recipes, recipes(self.plan)
            if before != self._recipes:
                self.rerun()
        self.plan = replace(self.plan, graph=graph)
        self.scene.place(graph.layout, graph.notes)
        self.selection &= self.scene.boxes.keys()
        self.revision += 1

    # Running

    @property
    def busy(self) -> bool:
        return self.runner.busy

    def rerun(self) -> None:
        """Follow a change: in live mode run what it has outdated, and otherwise only stop that."""
        if self.live:
            self.preview()
        else:
            self.runner.cancel_outdated(self._recipes, self.region)

    def preview(self, *targets: str) -> None:
        """Run everything, or up to some nodes, writing no files. What is selected comes first."""
        first = self.plan.up_to(targets or [it for it in self.selection if isinstance(it, str)])
        plan = first if targets else replace(first, steps={**first.steps, **self.plan.steps})
        self.runner.submit(Job(plan, self._recipes, self.region))

    def run(self) -> None:
        """Run everything on whole images, and write the files and the report."""
        self.say("Running…")
        self.runner.submit(Job(self.plan, self._recipes, out=self.out))

    def stop(self) -> None:
        if self.runner.busy:
            self.say("Stopped.")
        self.runner.stop()

    def set_live(self, live: bool) -> None:
        self.live = live
        self.rerun()

    def set_region(self, region: Region | None) -> None:
        self.region = region
        self.revision += 1
        self.rerun()

    def outcome(self, name: str) -> Outcome | None:
        """The node's last outcome, which an edit may have outdated."""
        return self.runner.outcomes.get(name)

    def value(self, source: Source | None) -> Any:
        outcome = source and self.outcome(source.node)
        return outcome.result.outputs.get(source.port) if source and outcome else None

    def status(self, name: str) -> Status:
        outcome = self.outcome(name)
        fresh = outcome and outcome.recipe == self._recipes[name]
        fresh = fresh and outcome is not None and outcome.region in (None, self.region)
        activity, queued = self.runner.activity, self.runner.is_queued(name)
        return status_of(self.plan.steps[name], outcome if fresh else None, activity, queued)

    def tick(self) -> None:
        """Take in results, and keep a copy of unsaved work. Call it often."""
        if self.runner.collect():
            self.revision += 1
        if not self.runner.busy:  # until then, a renamed node's result is still of use
            for name in self.runner.outcomes.keys() - self._recipes.keys():
                del self.runner.outcomes[name]
        if self.document.graph is self._kept:
            return
        if not self.document.modified:
            self._kept = self.document.graph
            self._recovery.discard()
        elif time.monotonic() - self._kept_at > _RECOVERY_SECONDS:
            self._kept, self._kept_at = self.document.graph, time.monotonic()
            try:
                self._recovery.keep(self.document)
            except NodeflowError as error:
                self.say(f"No recovery copy can be kept, so save often. {error}")
