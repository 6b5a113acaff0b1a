"""Running plans on another thread, so that the window never waits."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import NamedTuple

import numpy as np

from ...engine import Cache, Execution, NodeResult, Observer, Region
from ...engine.keys import digest
from ...errors import Cancelled, NodeflowError
from ...graph import Plan
from ...values import Pixels
from ...values.display import as_pictures
from .picture import Picture

THUMBNAIL = 312, 176


def recipes(plan: Plan) -> dict[str, str]:
    """For each node, a digest of all in the graph that its result depends on."""
    found: dict[str, str] = {}
    for name, step in plan.steps.items():
        sources = [found.get(source.node) for source in step.all_sources()]
        node = step.node.op, step.node.params, step.node.inputs, step.node.bypass
        found[name] = digest(node, id(step.operator), sources, plan.graph.folder)
    return found


class Outcome(NamedTuple):
    """What became of a node when it last ran."""

    recipe: str
    region: Region | None
    result: NodeResult
    thumbnail: Pixels | None


class Activity(NamedTuple):
    node: str
    fraction: float = 0.0
    remark: str = ""


@dataclass
class Job(Observer):
    """One run. Its methods as an observer are called on the runner's thread."""

    plan: Plan
    recipes: Mapping[str, str]
    region: Region | None = None
    work: Callable[["Job"], str] | None = None
    """Something other than a preview, which no edit cancels. It returns a message."""
    cancel: Event = field(default_factory=Event)
    last: bool = False
    """Stop once the node that is running has finished."""
    activity: Activity | None = None
    deliver: Callable[["Job", str, NodeResult], None] | None = None

    def started(self, node: str) -> None:
        if self.last:
            raise Cancelled
        self.activity = Activity(node)

    def progressed(self, node: str, fraction: float) -> None:
        self.activity = Activity(node, fraction)

    def remarked(self, node: str, text: str) -> None:
        self.activity = Activity(node, 0, text)

    def finished(self, node: str, result: NodeResult) -> None:
        self.activity = None
        if self.deliver:
            self.deliver(self, node, result)


class Runner:
    """Runs one job at a time. Of the previews that wait, only the newest is kept."""

    def __init__(self, cache: Cache, say: Callable[[str], None]) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self.cache = cache
        self.wake: Callable[[], None] = lambda: None
        """Called from the other thread when there is news."""
        self._say = say
        self._news: SimpleQueue[tuple[str, Outcome] | str | None] = SimpleQueue()
        self._running: Job | None = None
        self._waiting: list[Job] = []

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def activity(self) -> Activity | None:
        return self._running.activity if self._running else None

    def is_queued(self, name: str) -> bool:
        job = self._waiting[-1] if self._waiting else self._running
        return job is not None and name in job.plan.steps and not job.cancel.is_set()

    def submit(self, job: Job) -> None:
        """Run a job next. A preview gives way to it, but finishes a node that is still wanted."""
        self._waiting = [*(it for it in self._waiting if it.work is not None), job]
        if (running := self._running) and running.work is None:
            running.last = True
            self.cancel_outdated(job.recipes, job.region)
        self._start_next()

    def cancel_outdated(self, current: Mapping[str, str], region: Region | None) -> None:
        running, activity = self._running, self.activity
        if running and running.work is None:
            same = activity and current.get(activity.node) == running.recipes.get(activity.node)
            if not same or region != running.region:
                running.cancel.set()

    def tell(self, message: str) -> None:
        """Have a message shown. Any thread may call this."""
        self._news.put(message)
        self.wake()

    def stop(self) -> None:
        self._waiting = []
        if self._running:
            self._running.cancel.set()

    def collect(self) -> bool:
        """Take in what the other thread has done, and tell whether there was anything."""
        anything = False
        while True:
            try:
                news = self._news.get_nowait()
            except Empty:
                return anything
            anything = True
            if news is None:
                self._running = None
                self._start_next()
            elif isinstance(news, str):
                self._say(news)
            else:
                self.outcomes[news[0]] = news[1]

    def _start_next(self) -> None:
        if self._running is None and self._waiting:
            self._running = self._waiting.pop(0)
            self._running.deliver = self._deliver
            Thread(
                target=self._work, args=[self._running], name="nodeflow-run", daemon=True
            ).start()

    def _work(self, job: Job) -> None:
        try:
            if job.work is None:
                Execution(job.plan, None, self.cache, [job], job.cancel, job.region).run()
            else:
                self._news.put(job.work(job))
        except Cancelled:
            pass
        except NodeflowError as error:
            self._news.put(str(error))
        finally:
            self._news.put(None)
            self.wake()

    def _deliver(self, job: Job, name: str, result: NodeResult) -> None:
        old = self.outcomes.get(name)
        if old and result.ok and old.result.key == result.key:
            thumbnail = old.thumbnail
        else:
            thumbnail = _thumbnail(result)
        self._news.put((name, Outcome(job.recipes[name], job.region, result, thumbnail)))
        self.wake()


def _thumbnail(result: NodeResult) -> Pixels | None:
    """The first picture among a node's outputs, or the first few of a stack side by side."""
    images = next(filter(None, map(as_pictures, result.outputs.values())), [])[:3]
    room = math.floor(THUMBNAIL[0] / max(len(images), 1)), THUMBNAIL[1]
    parts = [Picture(image).thumbnail(room) for image in images]
    if not parts or len({len(part) for part in parts}) > 1:
        return parts[0] if parts else None
    return np.hstack(parts)
