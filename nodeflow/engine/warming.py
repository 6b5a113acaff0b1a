"""Compiling kernels side by side, in helper processes, while a run goes on.

numba compiles one function at a time in a process. A helper calls the `warm_kernels` of the
operators that the run will reach last, and the run then finds their kernels on disk. The run never
depends on a helper: it compiles whatever is missing when it needs it.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..graph import Plan, Step
from ..plugin import Operator, Registry
from ..plugin.kernel_cache import COMPILING
from ..plugin.parallel import thread_count
from ..values import Image, Stack
from .observer import Observer
from .results import NodeResult
from .warm_marks import USED, can_keep_kernels, is_marked, mark

SWITCH = "NODEFLOW_WARM"
"""The environment variable that, set to 0, forbids helpers."""

_MAX_HELPERS = 3  # each loads numba anew, and few graphs have the kernels to keep more busy
_BACKGROUND_NICENESS = 10  # a tenth of a busy core. With less, a kernel could stay locked for long.
_ONE_THREAD = ("NODEFLOW_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Unlike `multiprocessing`, this does not import the main script, which so needs no guard.
_PROGRAM = """
import gc, json, sys
gc.disable()
sys.path[:] = json.loads(sys.stdin.buffer.raw.readline())
from nodeflow.warming_helper import serve
serve()
"""

_looked_up: set[type[Operator]] = set()
"""The operators whose marks have been read. One that keeps failing thus starts helpers once."""
_marked: set[type[Operator]] = set()
_helping = threading.Lock()
"""Held by the one run that has helpers. The editor runs others inside it, for what is in view."""


class WarmUp(NamedTuple):
    """One call of an operator's `warm_kernels`."""

    operator: str
    params: dict[str, Any]
    channels: int
    mark: str | None = None
    """A mark that the operator gets afterwards, besides `USED`."""


def has_kernels(operator: type[Operator]) -> bool:
    """Tell whether an operator says how to warm its kernels."""
    return operator.warm_kernels is not Operator.warm_kernels


def steps_with_kernels(plan: Plan) -> Iterator[tuple[Step, type[Operator]]]:
    """Yield the steps that can be warmed, with their operators, in the order that they run."""
    for step in plan.steps.values():
        if step.operator and has_kernels(step.operator) and not (step.node.bypass or step.problems):
            yield step, step.operator


def helpers_are_allowed() -> bool:
    """Tell whether this process may start helpers, and has a Python to start."""
    is_worker = multiprocessing.parent_process() is not None  # its siblings have the other cores
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return os.environ.get(SWITCH) != "0" and is_python and not is_worker


class Helper:
    """A process that warms kernels. It ends when it is done, or stopped, or this process ends.

    Args:
        registry: Has the operators. The helper finds those that are installed or in its folders.
        background: Whether it gives way to other processes.
    """

    def __init__(self, registry: Registry, background: bool = False) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._folders = list(map(str, registry.folders))
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW
            if background:
                flags |= subprocess.BELOW_NORMAL_PRIORITY_CLASS
        with suppress(OSError):  # such as a limit on processes
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, **dict.fromkeys(_ONE_THREAD, "1"), SWITCH: "0"},
                creationflags=flags,
            )
            if background and sys.platform != "win32":
                niceness = max(os.nice(0), _BACKGROUND_NICENESS)
                os.setpriority(os.PRIO_PROCESS, self._process.pid, niceness)
        self._send(sys.path)

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def assign(self, warm_ups: Sequence[WarmUp]) -> None:
        """Give the helper all its work. Until then it only imports what it will need."""
        self._send([self._folders, warm_ups])

    def stop(self) -> None:
        """End the process at once. That harms no cache, as `KernelCache` explains."""
        if self._process is not None and self._process.stdin is not None:
            self._process.kill()
            with suppress(OSError):
                self._process.stdin.close()
            self._process.wait()

    def _send(self, message: object) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError, ValueError):  # it has died, or has been stopped
                self._process.stdin.write(json.dumps(message, default=str).encode() + b"\n")
                self._process.stdin.flush()


class Warmer(Observer):
    """Has helpers compile for one run. Use it in a `with` statement, which stops them.

    They start with the first node that is not cached, if some operator has never run here, and
    otherwise only if a kernel turns out to be missing. They are given their work when the first
    node with kernels starts, since by then its picture's channels and most wired numbers are known.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._ahead = {step.name: operator for step, operator in steps_with_kernels(plan)}
        self._numbers: dict[tuple[str, str], object] = {}
        self._channels: dict[str, int] = {}
        self._helpers: list[Helper] | None = None
        self._is_assigned = False
        self._lock = threading.Lock()  # any of an operator's threads may be the one to compile

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            helpers = self._helpers
            self._helpers = []
        if helpers:
            _helping.release()
            for helper in helpers:
                helper.stop()

    def help_workers(self) -> None:
        """Compile for other processes, which would all want the same kernel at the same time."""
        self._start_if_unmarked()
        self._assign()

    def started(self, node: str) -> None:
        self._start_if_unmarked()
        if node in self._ahead:
            self._assign()

    def remarked(self, node: str, text: str) -> None:
        if text == COMPILING:
            self._start()
            self._assign()

    def finished(self, node: str, result: NodeResult) -> None:
        operator = self._ahead.pop(node, None)
        if operator is not None and result.status == "ran" and operator not in _marked:
            _marked.add(operator)
            mark(operator, USED)
        for port, value in result.outputs.items():
            if isinstance(value, int | float | str):
                self._numbers[node, port] = value
            elif isinstance(value, Image):
                self._channels[node] = value.channels
            elif isinstance(value, Stack) and len(value):
                self._channels[node] = value[0].channels

    def _start_if_unmarked(self) -> None:
        operators = set(self._ahead.values()) - _looked_up
        _looked_up.update(operators)
        if not all(is_marked(operator, USED) for operator in operators):
            self._start()

    def _start(self) -> None:
        with self._lock:
            if self._helpers is not None:
                return
            self._helpers = []
            operators = set(filter(can_keep_kernels, self._ahead.values()))
            count = min(thread_count() - 1, len(operators), _MAX_HELPERS)
            if count and helpers_are_allowed() and _helping.acquire(blocking=False):
                self._helpers.extend(Helper(self._plan.registry) for _ in range(count))

    def _assign(self) -> None:
        with self._lock:
            if self._is_assigned or not self._helpers:
                return
            self._is_assigned = True
            # The helpers start from the far end, so that the run meets them only once.
            warm_ups = list(self._warm_ups(reversed(list(self._ahead))))
            for index, helper in enumerate(self._helpers):
                helper.assign([*warm_ups[index:], *warm_ups[:index]])

    def _warm_ups(self, names: Iterable[str]) -> Iterator[WarmUp]:
        for name in names:
            step = self._plan.steps[name]
            params = dict(step.node.params)
            for setting in step.settings():
                for source in step.sources.get(setting.key, ()):
                    if source in self._numbers:
                        params[setting.key] = self._numbers[source]
            yield WarmUp(step.node.op, params, self._channels_into(step))

    def _channels_into(self, step: Step) -> int:
        """Guess a step's channels, from the nearest picture before it that has been made."""
        needed = self._plan.up_to([step.name]).steps
        known = [self._channels[name] for name in needed if name in self._channels]
        return known[-1] if known else 3
