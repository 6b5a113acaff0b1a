"""Hot loops, compiled by numba."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

from .context import current_context
from .digests import value_digest
from .kernel_inputs import imported_files_digest, used_values_digest

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling for this processor (first use only)"

# Fused multiply-add is allowed; reordering sums, which would change results, is not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function when it is first called, and keep the machine code on disk.

    A kernel releases the GIL, so `map_tiles` runs it on all cores. It is compiled again when a
    constant or function that it uses changes, or a file that its module imports. Importing numba
    is slow: keep kernels in a module whose name starts with an underscore, and import that module
    inside `run`.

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
        _extend_cache_version(compiled, cast(FunctionType, function))
    except (RuntimeError, OSError, AttributeError):
        # There is no source file, no folder can be written, or numba's cache has changed.
        # Compiling in every process is slow, but never runs outdated code.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(Function, compiled)


def _extend_cache_version(compiled: Any, function: FunctionType) -> None:
    """Make numba discard a kernel's cached machine code when anything that went into it changes.

    numba watches only the kernel's own file, though it compiles in the kernels that this one
    calls, and it has no public way to name more files for one function. So a digest is added to
    a private field, the version of the cache's index. numba compares that before it unpickles
    the index, which matters because an outdated index may name types that no longer exist.
    tests/plugin/test_compiled.py fails if numba stops working this way.

    Raises:
        AttributeError: This numba has no such field.
        OSError: The function has no source file.
    """
    disk_cache = compiled._cache
    index_file = disk_cache._cache_file
    load_overload = disk_cache.load_overload
    # The files are read now, while they are what was imported.
    version = index_file._version, imported_files_digest(function), value_digest(_OPTIONS)

    def load_if_current(*arguments: Any) -> Any:
        # The values are read when numba would read them: some are defined below the kernel.
        index_file._version = (*version, used_values_digest(function))
        return load_overload(*arguments)

    index_file._version = version
    disk_cache.load_overload = load_if_current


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
