"""Running plans on another thread, so that the window never waits."""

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
from ...values.contrast import UNSTRETCHED
from ...values.display import as_slicer
from ...values.stack import PLAIN_AXIS
from ...values.views import Slicer, View
from .messages import Message, Severity
from .picture import Picture

_THUMBNAIL_WIDTH = 312  # pixels; about twice the room on a card, to stay sharp when zoomed
_THUMBNAIL_HEIGHT = 176
_THUMBNAIL_FRAMES = 3  # how many frames of a stack are shown side by side


def fingerprints(plan: Plan) -> dict[str, str]:
    """Hash, for each node, everything in the graph that its result depends on.

    Unlike the engine's cache keys, these read no files, so they are cheap after every edit.
    """
    digests: dict[str, str] = {}
    for name, step in plan.steps.items():
        sources = [digests.get(source.node) for source in step.all_sources()]
        settings = step.node.op, step.node.params, step.node.inputs, step.node.bypass
        digests[name] = digest(settings, id(step.operator), sources, plan.graph.folder)
    return digests


class Outcome(NamedTuple):
    """What became of a node when it last ran."""

    fingerprint: str
    region: Region | None
    result: NodeResult
    thumbnail: Pixels | None


class Activity(NamedTuple):
    """The node that is running, and its progress."""

    node: str
    fraction: float = 0.0
    remark: str = ""


@dataclass
class Job(Observer):
    """One run. Its methods as an observer are called on the runner's thread."""

    plan: Plan
    fingerprints: Mapping[str, str]
    region: Region | None = None
    work: Callable[["Job"], Message] | None = None
    """Something other than a preview, which no edit cancels. It returns a message."""
    cancel: Event = field(default_factory=Event)
    superseded: bool = False
    """Whether a newer job waits, so that this one stops once its present node has finished."""
    activity: Activity | None = None
    deliver: Callable[["Job", str, NodeResult], None] | None = None
    """Called with each node's result."""

    @property
    def is_preview(self) -> bool:
        return self.work is None

    def started(self, node: str) -> None:
        if self.superseded:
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

    def __init__(self, cache: Cache, say: Callable[[str, Severity], None]) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self.cache = cache
        self.wake: Callable[[], None] = lambda: None
        """Called from the other thread when there is something to collect."""
        self._say = say
        self._events: SimpleQueue[tuple[str, Outcome] | Message | None] = SimpleQueue()
        """From the other thread: a node's outcome, a message, or None at the end of a job."""
        self._running: Job | None = None
        self._waiting: list[Job] = []

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def activity(self) -> Activity | None:
        return self._running.activity if self._running else None

    def is_queued(self, name: str) -> bool:
        """Tell whether the newest job includes a node."""
        job = self._waiting[-1] if self._waiting else self._running
        return job is not None and name in job.plan.steps and not job.cancel.is_set()

    def submit(self, job: Job) -> None:
        """Run a job next. A preview gives way to it, but finishes a node that is still wanted."""
        self._waiting = [waiting for waiting in self._waiting if not waiting.is_preview]
        self._waiting.append(job)
        if self._running and self._running.is_preview:
            self._running.superseded = True
            self.cancel_outdated(job.fingerprints, job.region)
        self._start_next()

    def cancel_outdated(self, current: Mapping[str, str], region: Region | None) -> None:
        """Cancel a running preview, unless its node's fingerprint and its region are current."""
        running = self._running
        if running is None or not running.is_preview:
            return
        activity = running.activity  # read once, since the other thread changes it
        still_wanted = (
            activity is not None
            and current.get(activity.node) == running.fingerprints.get(activity.node)
            and region == running.region
        )
        if not still_wanted:
            running.cancel.set()

    def tell(self, text: str, severity: Severity = "info") -> None:
        """Have a message shown. Any thread may call this."""
        self._events.put(Message(text, severity))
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
                event = self._events.get_nowait()
            except Empty:
                return anything
            anything = True
            if event is None:
                self._running = None
                self._start_next()
            elif isinstance(event, Message):
                self._say(event.text, event.severity)
            else:
                name, outcome = event
                self.outcomes[name] = outcome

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
                self._events.put(job.work(job))
        except Cancelled:
            pass
        except NodeflowError as error:
            self._events.put(Message(str(error), "error"))
        finally:
            self._events.put(None)
            self.wake()

    def _deliver(self, job: Job, name: str, result: NodeResult) -> None:
        old = self.outcomes.get(name)
        if old and result.ok and old.result.key == result.key:
            thumbnail = old.thumbnail
        else:
            thumbnail = _thumbnail(result)
        self._events.put((name, Outcome(job.fingerprints[name], job.region, result, thumbnail)))
        self.wake()


def _thumbnail(result: NodeResult) -> Pixels | None:
    """Render the first picture among a node's outputs.

    A plain stack shows its first few frames, and one with axes what the viewer shows at first.
    """
    for value in result.outputs.values():
        slicer = as_slicer(value)
        if slicer is None:
            continue
        count = min(slicer.axes.get(PLAIN_AXIS, 1), _THUMBNAIL_FRAMES)
        views = [slicer.plane({PLAIN_AXIS: index}, composite=True) for index in range(count)]
        room = _THUMBNAIL_WIDTH // count, _THUMBNAIL_HEIGHT
        parts = [_view_thumbnail(slicer, view, room) for view in views]
        heights = {part.shape[0] for part in parts}
        return np.hstack(parts) if len(heights) == 1 else parts[0]
    return None


def _view_thumbnail(slicer: Slicer, view: View, room: tuple[int, int]) -> Pixels:
    contrasts = [slicer.contrast(channel) for channel in view.layers]
    ranges = [
        contrast.extremes if contrast.needs_stretch else UNSTRETCHED for contrast in contrasts
    ]
    picture = Picture.of_view(view, ranges)
    return picture.thumbnail(room, UNSTRETCHED if picture.is_composite else ranges[0])
