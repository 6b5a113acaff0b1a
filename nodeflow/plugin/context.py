"""How a running operator speaks to whoever runs it."""

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event
from typing import TypeVar

from ..errors import Cancelled, NodeflowWarning, PluginError

Item = TypeVar("Item")


def _warn_in_python(message: str) -> None:
    warnings.warn(message, NodeflowWarning, stacklevel=4)


@dataclass
class Context:
    """The surroundings of one operator's run. The defaults serve a plain call from Python."""

    cancel: Event | None = None
    on_progress: Callable[[float], None] | None = None
    on_status: Callable[[str], None] | None = None
    on_warning: Callable[[str], None] = _warn_in_python
    source_names: Mapping[str, str] | None = field(default_factory=dict)
    provenance: Callable[[], str | None] = lambda: None
    span: tuple[float, float] = (0.0, 1.0)
    """The start and the length of the part of the whole work that is now under way."""

    def stop_if_cancelled(self) -> None:
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Context | None] = ContextVar("nodeflow_context", default=None)


def current_context() -> Context:
    return _current.get() or Context()


def progress(steps: Collection[Item]) -> Iterator[Item]:
    """Iterate over the steps of long work, reporting progress and stopping if cancelled.

        for _ in progress(range(self.iterations)):

    A loop inside another one reports its share of the outer step.
    """
    context = current_context()
    start, length = context.span
    share = length / max(len(steps), 1)
    try:
        for index, step in enumerate(steps):
            context.stop_if_cancelled()
            context.span = (start + index * share, share)
            if context.on_progress is not None:
                context.on_progress(context.span[0])
            yield step
    finally:
        context.span = (start, length)


def warn(message: str) -> None:
    """Tell the user something about the result, without failing."""
    current_context().on_warning(message)


def provenance() -> str | None:
    """The running graph as JSON with no folder names, for a file to carry; or None if unwanted."""
    return current_context().provenance()


def source_name(port: str) -> str:
    """The name of the node wired to an input, or outside a graph the port's own name.

    The operator must set `uses_source_names`, so that renaming that node runs it again.
    """
    names = current_context().source_names
    if names is None:
        raise PluginError("To call source_name(), set `uses_source_names = True` on the operator.")
    return names.get(port, port)
