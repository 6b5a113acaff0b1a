"""The program of a helper process, which `engine.warming` starts."""

import gc
import json
import os
import threading
from contextlib import suppress
from queue import SimpleQueue

from .engine.warm_marks import USED, mark
from .engine.warming import WarmUp
from .plugin import Registry
from .plugin.kernel_cache import KernelBusy, waits_for_others
from .testing import sample_picture

_SAMPLE_SIDE = 96  # pixels; the Operator's docstring states it


def serve() -> None:
    """Do the work that arrives on standard input, and exit."""
    messages: SimpleQueue[bytes] = SimpleQueue()
    # On Windows, loading a library would block while a thread waits on standard input itself.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_listen, args=[pipe, messages], daemon=True).start()

    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # the rest of numba's imports
    gc.freeze()
    gc.enable()

    folders, warm_ups = json.loads(messages.get())
    warm_all(Registry.discover(folders), [WarmUp(*fields) for fields in warm_ups])
    os._exit(0)


def _listen(pipe: int, messages: SimpleQueue[bytes]) -> None:
    """Pass lines on. The pipe ends when the parent does, however it does, and so does this."""
    with os.fdopen(pipe, "rb") as lines:
        for line in lines:
            messages.put(line)
    os._exit(1)


def warm_all(registry: Registry, warm_ups: list[WarmUp]) -> None:
    """Do each warm-up. Those whose kernels another process is compiling are put off to the end."""
    postponed = []
    waiting = waits_for_others.set(False)
    for warm_up in warm_ups:
        try:
            _warm(registry, warm_up)
        except KernelBusy:
            postponed.append(warm_up)
    waits_for_others.reset(waiting)
    for warm_up in postponed:
        _warm(registry, warm_up)


def _warm(registry: Registry, warm_up: WarmUp) -> None:
    operator = registry.find(warm_up.operator)
    if operator is None:  # it was registered by hand, in the other process
        return
    image = sample_picture(_SAMPLE_SIDE, _SAMPLE_SIDE, warm_up.channels)
    with suppress(Exception):  # if it matters, the run meets the same fault and reports it
        operator.model_validate(warm_up.params).warm_kernels(image)
    mark(operator, USED)
    if warm_up.mark is not None:
        mark(operator, warm_up.mark)
