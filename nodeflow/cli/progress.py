"""A run's progress, on standard error."""

from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from ..engine import NodeResult, Observer
from ..experiment.point import PointResult
from ..experiment.results import Results
from ..graph import Plan
from .terminal import printable

_STYLES = {"ran": "green", "cached": "cyan", "failed": "bold red", "skipped": "yellow"}


class ProgressDisplay(Observer):
    """A line for each node that ends, or in a sweep for each point; in a terminal, also a bar."""

    def __init__(self, plan: Plan, points: int, debug: bool) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("", total=1)
        self._debug, self._points, self._point = debug, points, 1
        self._total, self._finished = len(plan.steps), 0
        self._width = min(max(map(len, plan.steps), default=0), 40)
        self._remarks: set[tuple[str, str]] = set()

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(
        self, cls: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def started(self, node: str) -> None:
        description = f"{self._finished + 1}/{self._total} {printable(node)}"
        if self._points:
            description = f"{self._point}/{self._points} {printable(node)}"
        self._bar.reset(self._task, description=description)

    def progressed(self, node: str, fraction: float) -> None:
        self._bar.update(self._task, completed=fraction)

    def remarked(self, node: str, text: str) -> None:
        if (node, text) not in self._remarks:
            self._remarks.add((node, text))
            self._line("", "", f"{node}: {text}")

    def finished(self, node: str, result: NodeResult) -> None:
        self._finished += 1
        if self._debug and result.traceback:
            self._console.print(Text(printable(result.traceback)))
        if self._points:
            return
        detail = f"{result.seconds:6.2f} s" if result.status == "ran" else result.reason or ""
        text = f"{node}: {result.error}" if result.error else f"{node:{self._width}}  {detail}"
        self._line(result.status, _STYLES[result.status], text.rstrip())
        for warning in result.warnings:
            self._line("warning", "yellow", f"{node}: {warning}")

    def point_finished(self, results: Results, result: PointResult) -> None:
        self._point += 1
        text = f"{results.count}/{self._points}  {results.label(result.point)}"
        self._line(result.status, _STYLES[result.status], text)
        for name, node in result.nodes.items():
            for message in filter(None, (node.get("error"), *node.get("warnings", ()))):
                self._line("", "", f"{name}: {message}")

    def _line(self, label: str, style: str, text: str) -> None:
        self._console.print(Text.assemble((f"{label:>7}", style), "  ", printable(text)))
