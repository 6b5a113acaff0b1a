"""What Dear PyGui does not offer, from the GLFW inside it, on systems where that can be reached."""

import ctypes
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import Any

from dearpygui import _dearpygui

_IDLE_SHARE = 0.03  # of a core, which an idle window may spend on drawing if it has to poll
_SHORTEST_POLL_SECONDS = 1 / 60
_SPI_GETWORKAREA = 0x30  # from winuser.h
_DropCallback = ctypes.CFUNCTYPE(
    None, ctypes.c_void_p, ctypes.c_int, ctypes.POINTER(ctypes.c_char_p)
)


class Native:
    """Sleeping until input, dropped files, and the desktop's scale. It needs an open window."""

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
        """How much the desktop enlarges things, to the nearest quarter."""
        if not self._window or os.uname().sysname == "Darwin":  # macOS enlarges by itself
            return 1.0
        x_scale = ctypes.c_float(1)
        y_scale = ctypes.c_float(1)
        self._glfw.glfwGetWindowContentScale(
            self._window, ctypes.byref(x_scale), ctypes.byref(y_scale)
        )
        return max(round(x_scale.value * 4) / 4, 1.0)

    @property
    def work_area(self) -> tuple[int, int] | None:
        """The width and height of the main screen without its task bars, in pixels, if known."""
        if sys.platform == "win32":
            left_top_right_bottom = (ctypes.c_long * 4)()
            ctypes.windll.user32.SystemParametersInfoW(
                _SPI_GETWORKAREA, 0, left_top_right_bottom, 0
            )
            left, top, right, bottom = left_top_right_bottom
            return (right - left, bottom - top) if right > left else None
        if not self._glfw:
            return None
        self._glfw.glfwGetPrimaryMonitor.restype = ctypes.c_void_p
        monitor = ctypes.c_void_p(self._glfw.glfwGetPrimaryMonitor())
        if not monitor:
            return None
        width = ctypes.c_int()
        height = ctypes.c_int()
        self._glfw.glfwGetMonitorWorkarea(
            monitor, None, None, ctypes.byref(width), ctypes.byref(height)
        )
        return (width.value, height.value) if width.value and height.value else None

    def wait(self, seconds: float, frame_cost: float) -> bool:
        """Sleep until there may be input or `wake` is called. Return False after `seconds`.

        Without GLFW, input is found only by drawing. The sleep then depends on `frame_cost`, the
        CPU seconds of a frame, and the result is always True.
        """
        if not self._glfw:
            interval = max(frame_cost / _IDLE_SHARE, _SHORTEST_POLL_SECONDS)
            self._woken.wait(min(interval, seconds))
            self._woken.clear()
            return True
        start = time.monotonic()
        self._glfw.glfwWaitEventsTimeout(ctypes.c_double(seconds))
        return time.monotonic() - start < seconds

    def wake(self) -> None:
        """End a `wait`. Any thread may call this."""
        self._woken.set()
        if self._glfw:
            self._glfw.glfwPostEmptyEvent()

    def close(self) -> None:
        self._glfw = None
