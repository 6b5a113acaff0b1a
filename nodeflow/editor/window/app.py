"""The window, and the loop that runs it."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Self

import dearpygui.dearpygui as dpg

from ...errors import NodeflowError
from ..state import commands
from ..state.editor import Editor
from ..state.edits import Item
from ..state.experiments import Experiments
from . import theme
from .actions import Actions
from .canvas import Canvas
from .dialogs import Dialogs
from .documents import Documents
from .fields import Field
from .inspector import Inspector
from .menus import Menus
from .native import Native
from .palette import Palette
from .results_panel import ResultsPanel
from .theme import DIM, px
from .viewer_panel import ViewerPanel
from .widgets import (
    MOUSE_BUTTONS,
    NO_SCROLLING,
    Changes,
    button,
    is_typing,
    pointer,
    run_callback,
    tooltip,
)

_WINDOW_WIDTH = 1440  # pixels, at a scale of 1
_WINDOW_HEIGHT = 900
_DROP_SPACING = 40  # between the nodes of files that are dropped together, in canvas units

_FRAME_SECONDS = 1 / 60
_LINGER_SECONDS = 0.7  # of drawing after the last input, in which tooltips appear
_WAKE_SECONDS = 0.05  # of drawing after a sleep, in which the input that ended it arrives
_IDLE_POLL_SECONDS = 0.5  # the longest sleep between two looks at the editor
_BUSY_POLL_SECONDS = 0.1  # the same during a run, whose progress is shown
_SETTLING_FRAMES = 3  # after a change, however long they take: a new texture shows only later


class App:
    """The editor's window. It draws only while something changes, and sleeps otherwise."""

    def __init__(self, editor: Editor, scale: float | None = None, welcome: bool = False) -> None:
        self.editor = editor
        self.running = True
        self._changed = Changes()
        self._dropped: list[Path] = []
        self._active_until = 0.0
        self._frames_owed = 0
        self._frame_cost = 0.0
        self._started_at = 0.0
        self._was_typing = False
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(0.001)  # or a busy operator would make every frame wait its turn
        dpg.create_context()
        dpg.configure_app(manual_callback_management=True)
        dpg.create_viewport(
            title="nodeflow",
            width=_WINDOW_WIDTH,
            height=_WINDOW_HEIGHT,
            x_pos=0,
            y_pos=0,
            disable_close=True,
        )
        dpg.setup_dearpygui()
        dpg.show_viewport()
        self._native = Native(self._dropped.append)
        editor.runner.wake = self.wake
        theme.install(scale or self._native.scale)
        dpg.configure_viewport(0, width=px(_WINDOW_WIDTH), height=px(_WINDOW_HEIGHT))
        self.experiments = Experiments(editor)
        self.dialogs = Dialogs()
        self.documents = Documents(editor, self.dialogs)
        self._build()
        dpg.set_exit_callback(self.ask_to_quit)
        for _ in range(3):  # until the font and the panels have their sizes
            dpg.render_dearpygui_frame()
        self.documents.start(welcome)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._native.close()
        self.editor.runner.stop()
        sys.setswitchinterval(self._switch_interval)
        dpg.destroy_context()

    def _build(self) -> None:
        with dpg.window(**NO_SCROLLING) as window:
            self.menus = Menus()
            self._build_toolbar()
            with dpg.table(header_row=False, resizable=True, borders_innerV=True):
                dpg.add_table_column(width_fixed=True, init_width_or_weight=px(215))
                dpg.add_table_column()
                dpg.add_table_column(width_fixed=True, init_width_or_weight=px(290))
                with dpg.table_row():
                    self._build_panels()
        self._actions = Actions(
            editor=self.editor,
            experiments=self.experiments,
            dialogs=self.dialogs,
            documents=self.documents,
            menus=self.menus,
            canvas=self.canvas,
            inspector=self.inspector,
            viewer_panel=self.viewer,
            ask_to_quit=self.ask_to_quit,
        )
        self.menus.fill(self._actions.menu_bar())
        dpg.set_primary_window(window, True)
        with dpg.handler_registry():
            dpg.add_mouse_wheel_handler(callback=self._wheel)
            dpg.add_key_press_handler(callback=self._stay_awake)

    def _build_toolbar(self) -> None:
        editor = self.editor
        with dpg.group(horizontal=True):
            help_text = "Run everything on whole images, and write the files and the report (F5)"
            button("▶ Run", self.experiments.run, help_text, theme="primary", tag="run")
            self._stop = button("■ Stop", editor.stop, tag="stop")
            self._live = dpg.add_checkbox(label="Live", callback=editor.set_live, tag="live")
            tooltip(self._live, "Show the effect of every edit at once")
            leave = partial(commands.leave_group, editor)
            self._leave = button(
                "", leave, "Leave the group (U)", theme="primary", show=False, tag="leave"
            )
            dpg.add_spacer(width=px(12))
            self._message = dpg.add_text(color=DIM, tag="message")

    def _build_panels(self) -> None:
        """Add the three columns: the palette, the canvas above the viewer, and the inspector."""
        editor = self.editor
        with dpg.child_window(border=False, height=-px(4)):
            self.palette = Palette(editor.registry, on_add=self._add_in_middle)

        with dpg.child_window(border=False, height=-px(4), **NO_SCROLLING):
            height = dpg.get_viewport_height() // 2
            panel = dpg.add_child_window(
                border=False, height=height, resizable_y=True, **NO_SCROLLING
            )
            dpg.bind_item_theme(panel, "theme:canvas")
            self.canvas = Canvas(editor, panel, self._show_canvas_menu, self._open_item)
            self.results = ResultsPanel(self.experiments, self.dialogs)
            with dpg.group(parent=self.results.beside):
                self.viewer = ViewerPanel(editor, self.dialogs)

        panel = dpg.add_child_window(border=False, height=-px(4))
        self.inspector = Inspector(editor, panel, self.dialogs, self._show_field_menu)

    def run(self) -> None:
        """Draw frames until the window is closed."""
        while self.running and dpg.is_dearpygui_running():
            self.frame()
            self.rest()

    def frame(self) -> None:
        """Update the panels, and draw them once."""
        self.update()
        start = time.process_time()
        dpg.render_dearpygui_frame()
        self._frame_cost = time.process_time() - start

    def rest(self) -> None:
        """Wait until another frame is worth drawing."""
        if self._frames_owed or time.monotonic() < self._active_until:
            self._frames_owed = max(self._frames_owed - 1, 0)
            time.sleep(max(self._started_at + _FRAME_SECONDS - time.monotonic(), 0))
            return
        revision = self.editor.revision
        timeout = _BUSY_POLL_SECONDS if self.editor.busy else _IDLE_POLL_SECONDS
        while not self._native.wait(timeout, self._frame_cost):
            self.editor.tick()
            if self.editor.busy or self.editor.revision != revision:
                break
            timeout = _IDLE_POLL_SECONDS
        self._stay_awake(_WAKE_SECONDS)

    def update(self) -> None:
        """Do the Python side of a frame: callbacks, input, new results, and the panels."""
        self._started_at = time.monotonic()
        editor = self.editor
        for callback, _, value, _ in dpg.get_callback_queue() or ():
            if callback:
                with self._reporting():
                    run_callback(callback, value)
        with self._reporting():
            self._read_input()
        editor.tick()
        for panel in (
            self.dialogs,
            self.palette,
            self.inspector,
            self.canvas,
            self.results,
            self.viewer,
        ):
            with self._reporting():
                panel.update()
        self._update_chrome()

    def _read_input(self) -> None:
        canvas = self.canvas
        buttons = [dpg.is_mouse_button_down(index) for index in MOUSE_BUTTONS]
        if self._changed("pointer", pointer(), buttons) or any(buttons):
            self._stay_awake()
        self.inspector.commit()

        # The key that ends the typing, such as Esc, is no shortcut either.
        typing_now = is_typing()
        typing = typing_now or self._was_typing
        self._was_typing = typing_now
        if canvas.search.is_open:
            canvas.search.update()
        elif not self.dialogs.is_open and not self.menus.popup_is_open:
            canvas.read_mouse()
            if not canvas.gesture:
                self._run_shortcut(typing)
        if not buttons[dpg.mvMouseButton_Left]:
            self.editor.document.end_gesture()
        self._take_dropped_files()

    def _run_shortcut(self, typing: bool) -> None:
        if command := self.menus.poll_keys(typing):
            self.inspector.commit(leaving=True)
            self.canvas.update_insertion_point()
            command.action()

    def _take_dropped_files(self) -> None:
        """Open a graph file that was dropped on the window, and add a node for any other file."""
        while self._dropped:
            self.canvas.update_insertion_point()
            path = self._dropped.pop(0)
            if path.suffix.lower() == ".json":
                self.documents.open(path)
            else:
                x, y = self.canvas.insertion_point
                commands.add_file(self.editor, path, (x, y + _DROP_SPACING * len(self._dropped)))

    def _update_chrome(self) -> None:
        """Update the menu bar, the toolbar and the window's title."""
        editor = self.editor
        document = self.editor.document
        state = editor.revision, editor.busy, editor.live, editor.message, editor.selected_link
        if self._changed("chrome", state, len(editor.selection), editor.focus):
            self._frames_owed = _SETTLING_FRAMES
            self.menus.update()
            dpg.configure_item(self._stop, enabled=editor.busy)
            dpg.configure_item(
                self._leave, show=bool(editor.scope), label=f"↑ {editor.prefix[:-1]}"
            )
            dpg.set_value(self._live, editor.live)
            dpg.set_value(self._message, editor.message.partition("\n")[0])
            if self._changed("title", document.name, document.modified):
                mark = "*" if document.modified else ""
                dpg.set_viewport_title(f"{mark}{document.name} - nodeflow")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Show any exception as a message, so that none closes the window on unsaved work."""
        try:
            yield
        except NodeflowError as error:
            self.editor.say(str(error))
        except Exception as error:
            if self._changed("fault", repr(error)):
                traceback.print_exc()
            self.editor.say(f"The editor met a fault of its own: {error!r}. Save your work.")

    def _stay_awake(self, seconds: float = _LINGER_SECONDS) -> None:
        self._active_until = max(self._active_until, time.monotonic() + seconds)

    def _wheel(self, steps: float) -> None:
        self._stay_awake()
        self.canvas.wheel(steps)
        self.viewer.wheel(steps)

    def _add_in_middle(self, op: str) -> None:
        commands.add_operator(self.editor, op, self.editor.camera.visible.centre)

    def _show_canvas_menu(self) -> None:
        self.menus.pop_up(self._actions.canvas_menu())

    def _show_field_menu(self, field: Field) -> None:
        self.menus.pop_up(self._actions.field_menu(field))

    def _open_item(self, item: Item) -> None:
        """Answer a double click: enter a group, or start typing a name or a note."""
        self.editor.select(item)
        if commands.selected_group(self.editor):
            commands.enter_group(self.editor)
        else:
            self.inspector.focus_name()

    def wake(self) -> None:
        """Have a frame drawn. Any thread may call this."""
        self._native.wake()

    def ask_to_quit(self) -> None:
        self.inspector.commit(leaving=True)
        self.documents.unless_unsaved(self._quit)

    def _quit(self) -> None:
        self.editor.close()
        self.running = False
