"""Keeping a kernel's machine code on disk, for processes that may compile at once, or be killed.

This works through private parts of numba's cache, which has no public way to do any of it.
tests/plugin/test_compiled.py fails if numba stops working this way.
"""

import gc
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from glob import escape
from pathlib import Path
from types import FunctionType
from typing import Any

from .context import current_context
from .digests import value_digest
from .kernel_inputs import imported_files_digest, used_values_digest

COMPILING = "compiling for this processor (first use only)"

_POLL_SECONDS = 0.05  # short enough that cancelling feels immediate
# Several times what the slowest built-in kernel takes. A process that holds one for longer has
# been suspended, or is starved of the processor.
_PATIENCE_SECONDS = 15

waits_for_others = ContextVar("nodeflow_waits_for_others", default=True)
"""Whether to wait for a kernel that another process is compiling, or else raise KernelBusy."""
on_wait: set[Callable[[], None]] = set()
"""Each is called whenever this process finds that it must wait for a kernel."""


class KernelBusy(BaseException):
    """Another process is compiling the kernel. No `except Exception` may take it for a failure."""


def announce_compiling() -> None:
    """Have the running operator's status say that it waits for the compiler."""
    on_status = current_context().on_status
    if on_status is not None:
        on_status(COMPILING)


class KernelCache:
    """Takes over the loading and saving of one kernel.

    numba watches only the kernel's own file, though it compiles in the kernels that this one
    calls. So a digest of all that went into it is added to the version of the cache's index. numba
    compares that before it unpickles the index, which matters because an outdated index may name
    types that no longer exist.

    A process that misses the kernel locks it until it has saved it, so no other compiles it too.

    Raises:
        AttributeError: This numba's cache works in another way.
        OSError: The function has no source file.
    """

    def __init__(self, compiled: Any, function: FunctionType, options: object) -> None:
        cache = compiled._cache
        self._function = function
        self._index = cache._cache_file
        self._index_path = Path(self._index._index_path)
        self._compile = compiled.compile
        self._load = cache.load_overload
        self._save = cache.save_overload
        self._read_index = self._index._load_index
        # The files are read now, while they are what was imported.
        self._version = self._index._version, imported_files_digest(function), value_digest(options)
        self._until_compiled: list[ExitStack] = []  # more than one if the kernel calls itself
        self._is_claimed = False

    def install(self, compiled: Any) -> None:
        """Put this between a kernel and numba's cache."""
        self._index._version = self._version
        compiled.compile = self.compile
        compiled._cache.load_overload = self.load
        compiled._cache.save_overload = self.save

    def compile(self, signature: Any) -> Any:
        """Load or compile the kernel, and give up any claim on it however that ends."""
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock, ExitStack() as stack:
            self._until_compiled.append(stack)
            stack.callback(self._until_compiled.pop)
            return self._compile(signature)

    def load(self, *arguments: Any) -> Any:
        """Load the kernel, or else claim it and return None, so that numba compiles it."""
        # The values are read when numba would read them: some are defined below the kernel.
        self._index._version = (*self._version, used_values_digest(self._function))
        loaded = self._load(*arguments)
        if loaded is not None or self._is_claimed or not self._until_compiled:
            return loaded
        self._until_compiled[-1].enter_context(self._claim())
        self._until_compiled[-1].enter_context(_without_collecting_garbage())
        return self._load(*arguments)  # another process may have saved it since

    def save(self, *arguments: Any) -> None:
        """Save the kernel if it is claimed: two writers could give two signatures one file."""
        if self._is_claimed:
            with suppress(OSError):  # such as a full disk. The kernel works all the same.
                self._remove_unlisted_files()
                self._save(*arguments)

    def _remove_unlisted_files(self) -> None:
        """Delete outdated code, and whatever a killed process has left half written.

        numba lists a file in the index before it writes it, and reuses names. After a kill between
        the two, the index would lead to outdated code.
        """
        listed = {self._index_path.name, *self._read_index().values()}
        for path in self._index_path.parent.glob(f"{escape(self._index_path.stem)}.*nb[ci]*"):
            if path.name not in listed:
                path.unlink(missing_ok=True)

    @contextmanager
    def _claim(self) -> Iterator[None]:
        """Lock the kernel, once no other process has it. The system unlocks it if this one dies."""
        from filelock import FileLock, Timeout

        lock = FileLock(self._index_path.with_suffix(".lock"))
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not self._is_claimed and time.monotonic() < deadline:
            try:
                lock.acquire(timeout=_POLL_SECONDS, poll_interval=_POLL_SECONDS / 5)
            except Timeout:
                if not waits_for_others.get():
                    raise KernelBusy from None
                for callback in list(on_wait):
                    callback()
                announce_compiling()
                current_context().stop_if_cancelled()
                continue
            except (OSError, NotImplementedError):
                pass  # with no locks, the work may be done twice
            self._is_claimed = True
        try:
            yield
        finally:
            self._is_claimed = False
            lock.release()


@contextmanager
def _without_collecting_garbage() -> Iterator[None]:
    """Pause the collector, which would go through the compiler's many objects again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
