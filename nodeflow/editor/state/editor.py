"""One window's state: a document, what is selected in it, and its runs."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...engine import Cache, Region
from ...errors import NodeflowError
from ...graph import (
    Graph,
    Plan,
    Source,
    examples,
    find_graph,
    load,
    make_plan,
    save,
    with_overrides,
)
from ...graph.migration import upgraded
from ...graph.provenance import is_picture
from ...graph.relocation import relocated
from ...graph.sweep import stand_ins
from ...plugin import Registry
from . import grouping, layout
from .document import Document
from .edits import Item
from .geometry import Camera
from .runner import Job, Outcome, Runner, recipes
from .scene import Scene
from .status import Status, group_status, status_of
from .storage import Orphan, Recovery, remember_file
from .wiring import Link

_RECOVERY_SECONDS = 0.5
_WATCH_SECONDS = 0.4


class Editor:
    whole: Plan
    """Of the document, at the point that is shown. This is what runs."""
    plan: Plan
    """Of the graph on the canvas."""
    scene: Scene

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
        self._kept_at = self._watched_at = 0.0
        self.begin(Document(Graph()))

    # The document

    def begin(self, document: Document) -> None:
        """Start on another document."""
        self.runner.stop()
        self.runner.outcomes.clear()
        graph = self.laid_out(upgraded(document.graph, self.registry))
        self.document = Document(graph, document.path, saved=not document.modified)
        self.selection: set[Item] = set()
        self.selected_link: Link | None = None
        self.expanded: set[str] = set()
        self.region: Region | None = None
        self.scope: tuple[str, ...] = ()
        self.point: dict[str, Any] = {}
        self.wants_fit = True
        self._planned: object = None
        self._recipes: dict[str, str] = {}
        self.refresh(replan=True)

    def laid_out(self, graph: Graph) -> Graph:
        return layout.completed(graph, Scene(make_plan(graph, self.registry)))

    def open(self, path: Path) -> None:
        """Open a graph file. An example or a picture opens as a copy, never to be saved over."""
        path = find_graph(path).absolute()
        graph, is_example = load(path), path.resolve() in map(Path.resolve, examples().values())
        self.begin(Document(graph, None if is_example or is_picture(path) else path))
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
        """The graph on the canvas: the document's, or that of the group that has been entered."""
        return self.plan.graph

    @property
    def prefix(self) -> str:
        """What the names on the canvas start with in the whole graph."""
        return "".join(f"{name}/" for name in self.scope)

    @property
    def sweep(self) -> dict[str, Any]:
        """What the document sweeps of the nodes on the canvas, by their addresses there."""
        swept = self.document.graph.sweep.items()
        return {at.removeprefix(self.prefix): it for at, it in swept if at.startswith(self.prefix)}

    @property
    def focus(self) -> Item | None:
        """The selected item, if there is just one."""
        return next(iter(self.selection)) if len(self.selection) == 1 else None

    def change(self, graph: Graph, gesture: object = None) -> None:
        self.say("")
        if graph.nodes != self.graph.nodes:  # an edit goes back to the values that are typed
            self.point = {}
        self.document.change(
            grouping.put_back(self.document.graph, self.scope, graph, self.registry), gesture
        )
        self.refresh()

    def change_sweep(self, sweep: dict[str, Any], gesture: object = None) -> None:
        self.document.change(self.document.graph.changed(sweep=sweep), gesture)
        self.refresh()

    def undo(self) -> None:
        self.document.undo()
        self.refresh()

    def redo(self) -> None:
        self.document.redo()
        self.refresh()

    def select(self, *items: Item) -> None:
        self.selection, self.selected_link = set(items), None

    def enter(self, scope: tuple[str, ...]) -> None:
        """Show the inside of a group, or with no names the document itself."""
        self.select()
        self.scope, self.wants_fit = scope, True
        self.refresh(replan=True)

    def refresh(self, replan: bool = False) -> None:
        """Bring all that follows from the graph up to date, and in live mode run it."""
        root = self.document.graph
        if replan or (root.nodes, root.sweep, root.folder) != self._planned:
            self._planned = root.nodes, root.sweep, root.folder
            self._plan_again(root)
        else:
            self.whole = replace(self.whole, graph=self.whole.graph.changed(layout=root.layout))
        graph = grouping.graph_at(root, self.scope)[1]
        if not graph.layout.keys() >= graph.nodes.keys():
            graph = layout.completed(graph, self.scene)
        self.plan = replace(self.plan, graph=graph)
        self.scene.place(graph.layout, graph.notes)
        self.selection &= self.scene.boxes.keys()
        self.revision += 1

    def _plan_again(self, root: Graph) -> None:
        self.point = {at: value for at, value in self.point.items() if at in root.sweep}
        shown = with_overrides(
            root, {**stand_ins(root, self.registry), **self.point}, self.registry
        )[0]
        self.whole = make_plan(shown, self.registry)
        self.scope, graph = grouping.graph_at(root, self.scope)
        local = make_plan(graph, self.registry, as_group=True) if self.scope else self.whole
        self.plan = replace(local, graph=graph)
        self.scene = Scene(self.plan, self.expanded)
        self.selected_link = None
        before, self._recipes = self._recipes, recipes(self.whole)
        if before != self._recipes:
            self.rerun()

    def show_point(self, point: dict[str, Any]) -> None:
        """Preview one point of the sweep. The graph itself stays as it is."""
        self.point = point
        self.refresh(replan=True)
        self.preview()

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
        names = targets or [item for item in self.selection if isinstance(item, str)]
        first = self.whole.up_to(self.prefix + name for name in names)
        plan = first if targets else replace(first, steps={**first.steps, **self.whole.steps})
        self.runner.submit(Job(plan, self._recipes, self.region))

    def start(self, work: Callable[[Job], str]) -> None:
        """Do other work on the runner's thread. Its job can be an observer of the whole graph."""
        self.runner.submit(Job(self.whole, self._recipes, work=work))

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
        return self.runner.outcomes.get(self.prefix + name)

    def value(self, source: Source | None) -> Any:
        outcome = source and self.outcome(source.node)
        return outcome.result.outputs.get(source.port) if source and outcome else None

    def status(self, name: str) -> Status:
        """A group's is that of the node in it that most needs attention."""
        full = self.prefix + name
        if full not in self.whole.steps:
            return Status("idle", "bypassed")
        if not self.whole.steps[full].is_group or self.whole.steps[full].problems:
            return self._status(full)
        inside = [it for it in self.whole.steps if it.startswith(f"{full}/")]
        return group_status(
            {it[len(full) + 1 :]: self._status(it) for it in inside}
        ) or self._status(full)

    def _status(self, full: str) -> Status:
        outcome = self.runner.outcomes.get(full)
        if outcome and (
            outcome.recipe != self._recipes[full] or outcome.region not in (None, self.region)
        ):
            outcome = None
        return status_of(
            self.whole.steps[full], outcome, self.runner.activity, self.runner.is_queued(full)
        )

    def tick(self) -> None:
        """Take in results, and keep a copy of unsaved work. Call it often."""
        if self.runner.collect():
            self.revision += 1
        if time.monotonic() - self._watched_at > _WATCH_SECONDS:
            self._watch_plugins()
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

    def _watch_plugins(self) -> None:
        self._watched_at = time.monotonic()
        if self.registry.folders and self.registry.reload():
            self.say(next(iter(self.registry.problems), "The plugins were reloaded."))
            self.refresh(replan=True)
