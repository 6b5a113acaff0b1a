"""Hot loops, compiled by numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from .context import current_context

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling for this processor (first use only)"

# Fused multiply-add is allowed; reordering sums, which would change results, is not.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function when it is first called, and keep the machine code on disk.

    A kernel releases the GIL, so `map_tiles` runs it on all cores. Importing numba is slow: keep
    kernels in a module whose name starts with an underscore, and import it inside `run`.
    """
    import numba

    _announce_compiling()
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # there is no source file, or no folder that can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # numba watches only the kernel's own file, but compiles into it the kernels that it calls.
    # The stamps go where it checks first: an outdated index may name types that no longer exist.
    with suppress(AttributeError, OSError):
        siblings = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
        stamps = tuple((path.stat().st_mtime_ns, path.stat().st_size) for path in siblings)
        compiled._cache._cache_file._version = (numba.__version__, stamps)
    return cast(Function, compiled)


@cache
def _announce_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if on_status := current_context().on_status:
                on_status(COMPILING)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Announcer())
