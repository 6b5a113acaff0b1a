"""What Dear PyGui does not offer, from the GLFW inside it, on systems where that can be reached."""

import ctypes
import os
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import Any

from dearpygui import _dearpygui

_IDLE_SHARE = 0.03  # of a core
_DropCallback = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(ctypes.c_char_p)
)


class Native:
    """Make it once the window is showing."""

    def __init__(self, on_file_dropped: Callable[[Path], None]) -> None:
        library = ctypes.CDLL(_dearpygui.__file__)
        self._glfw: Any = library if hasattr(library, "glfwWaitEventsTimeout") else None
        self._woken = Event()
        self._window = None
        if self._glfw:
            self._glfw.glfwGetCurrentContext.restype = ctypes.c_void_p
            self._window = ctypes.c_void_p(self._glfw.glfwGetCurrentContext())

        def dropped(_: int, count: int, names: Any) -> None:
            for name in names[:count]:
                on_file_dropped(Path(os.fsdecode(name)))

        self._on_drop = _DropCallback(dropped)  # kept, or it would be freed while GLFW holds it
        if self._window:
            library.glfwSetDropCallback(self._window, self._on_drop)

    @property
    def scale(self) -> float:
        """How much the desktop enlarges things."""
        if not self._window or os.uname().sysname == "Darwin":  # which does so by itself
            return 1.0
        across, down = ctypes.c_float(1), ctypes.c_float(1)
        self._glfw.glfwGetWindowContentScale(self._window, ctypes.byref(across), ctypes.byref(down))
        return max(round(across.value * 4) / 4, 1.0)

    def wait(self, seconds: float, frame_cost: float) -> bool:
        """Sleep until there may be input, `wake` is called or the time is up. True unless the last.

        Without GLFW, input is only found by drawing, which is done as often as is nearly free.
        """
        if not self._glfw:
            self._woken.wait(min(max(frame_cost / _IDLE_SHARE, 1 / 60), seconds))
            self._woken.clear()
            return True
        start = time.monotonic()
        self._glfw.glfwWaitEventsTimeout(ctypes.c_double(seconds))
        return time.monotonic() - start < seconds

    def wake(self) -> None:
        """Any thread may call this."""
        self._woken.set()
        if self._glfw:
            self._glfw.glfwPostEmptyEvent()

    def close(self) -> None:
        self._glfw = None
