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
_KeyCallback = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *[ctypes.c_int] * 4)

# From glfw3.h.
_RELEASE = 0
_PRESS = 1
_KEY_F24 = 313
_FIRST_MODIFIER_KEY = 340
_CONTROL_OR_SUPER = 0x2 | 0x8


class Native:
    """Sleeping until input, keys, dropped files, and the screen's size. It needs an open window."""

    def __init__(self, on_file_dropped: Callable[[Path], None]) -> None:
        library = ctypes.CDLL(_dearpygui.__file__)
        self._glfw: Any = library if hasattr(library, "glfwWaitEventsTimeout") else None
        self._woken = Event()
        self._window = None
        self.expects_text = False
        """Whether plain keys are text, which need not arrive one in each frame."""
        if self._glfw:
            self._glfw.glfwGetCurrentContext.restype = ctypes.c_void_p
            self._window = ctypes.c_void_p(self._glfw.glfwGetCurrentContext())

        def dropped(_: int, count: int, names: Any) -> None:
            for name in names[:count]:
                on_file_dropped(Path(os.fsdecode(name)))

        self._on_drop = _DropCallback(dropped)  # kept, or it would be freed while GLFW holds it
        if self._window:
            library.glfwSetDropCallback(self._window, self._on_drop)
            self._on_key = _KeyCallback(self._pass_key_on)
            library.glfwSetKeyCallback.restype = _KeyCallback
            self._imgui_on_key = library.glfwSetKeyCallback(self._window, self._on_key)

    def _pass_key_on(self, window: int, key: int, scancode: int, action: int, mods: int) -> None:
        """Give a key to Dear ImGui, so that each press has a frame of its own.

        In one frame ImGui takes events from its queue until some key would change twice. Presses
        that overlap would thus lose their order, and one whose Ctrl is let go first would lose
        that. A tap of F24 after each press ends the frame there.
        """
        self._imgui_on_key(window, key, scancode, action, mods)
        is_shortcut = not self.expects_text or mods & _CONTROL_OR_SUPER
        if action == _PRESS and key < _FIRST_MODIFIER_KEY and is_shortcut:
            self._imgui_on_key(window, _KEY_F24, 0, _PRESS, mods)
            self._imgui_on_key(window, _KEY_F24, 0, _RELEASE, mods)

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
        if self._woken.is_set():  # drawing a frame has taken the event that `wake` posted
            self._woken.clear()
            return True
        start = time.monotonic()
        self._glfw.glfwWaitEventsTimeout(ctypes.c_double(seconds))
        self._woken.clear()
        return time.monotonic() - start < seconds

    def wake(self) -> None:
        """End a `wait`. Any thread may call this."""
        self._woken.set()
        if self._glfw:
            self._glfw.glfwPostEmptyEvent()

    def close(self) -> None:
        self._glfw = None
