"""Hot loops, compiled by numba."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from .context import current_context
from .sources import PREFIX

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling for this processor (first use only)"

# Fused multiply-add is allowed; reordering sums, which would change results, is not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function when it is first called, and keep the machine code on disk.

    A kernel releases the GIL, so `map_tiles` runs it on all cores. It is compiled again when any
    Python file in its folder changes. Importing numba is slow: keep kernels in a module whose
    name starts with an underscore, and import that module inside `run`.

    Args:
        function: A function on numbers and arrays that numba can compile in nopython mode.

    Returns:
        The compiled function, which takes the same arguments.

    Example:
        >>> import numpy as np
        >>> from nodeflow import kernel
        >>> @kernel
        ... def count_above(pixels, threshold):
        ...     count = 0
        ...     for value in pixels.flat:
        ...         if value > threshold:
        ...             count += 1
        ...     return count
        >>> count_above(np.eye(3), 0.5)
        3
    """
    import numba

    _announce_compiling()
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
        _extend_cache_version(compiled, _source_stamp(function))
    except (RuntimeError, OSError, AttributeError):
        # There is no source file, no folder can be written, or numba's cache has changed.
        # Compiling in every process is slow, but never runs outdated code.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(Function, compiled)


def _source_stamp(function: Callable[..., Any]) -> tuple[object, ...]:
    """Return the time and size of every Python file in a function's folder."""
    folder = Path(function.__code__.co_filename).parent
    statuses = [path.stat() for path in sorted(folder.glob("*.py"))]
    stamp = tuple((status.st_mtime_ns, status.st_size) for status in statuses)
    if str(function.__module__).startswith(PREFIX):
        # Cached code imports its module by name, and a plugin folder can have two names.
        return (*stamp, function.__module__)
    return stamp


def _extend_cache_version(compiled: Any, stamp: object) -> None:
    """Make numba discard a kernel's cached machine code whenever `stamp` changes.

    numba watches only the kernel's own file, though it compiles in the kernels that this one
    calls, and it has no public way to name more files for one function. So the stamp is added to
    a private field, the version of the cache's index. numba compares that before it unpickles
    the index, which matters because an outdated index may name types that no longer exist.
    tests/plugin/test_compiled.py fails if numba stops working this way.

    Raises:
        AttributeError: This numba has no such field.
    """
    index_file = compiled._cache._cache_file
    index_file._version = (index_file._version, stamp)


@cache
def _announce_compiling() -> None:
    """Have the running operator's status say so whenever numba compiles. Acts only once."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            on_status = current_context().on_status
            if on_status is not None:
                on_status(COMPILING)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Announcer())
