"""The window, and the loop that runs it."""

import sys
import time
import traceback
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import dearpygui.dearpygui as dpg

from ...errors import NodeflowError
from ...graph.naming import REPORT_NAME
from ..state import commands
from ..state.editor import Editor
from ..state.experiments import Experiments
from . import actions, theme
from .canvas import Canvas
from .dialogs import Dialogs
from .documents import Documents
from .inspector import Inspector
from .menus import Menus
from .native import Native
from .palette import Palette
from .results_panel import ResultsPanel
from .theme import DIM, px
from .viewer_panel import ViewerPanel
from .widgets import Changes, button, is_typing, pointer, run_callback, tooltip

_FRAME = 1 / 60
_LINGER = 0.7  # seconds of drawing after the last input, in which tooltips appear
_POLL = 0.5
_SETTLING_FRAMES = 3  # after a change, however long they take: a new texture shows only later


class App:
    def __init__(self, editor: Editor, scale: float | None = None, welcome: bool = False) -> None:
        self.editor = editor
        self.running = True
        self._changed = Changes()
        self._dropped: list[Path] = []
        self._active_until = 0.0
        self._frames_owed = 0
        self._frame_cost = self._started_at = 0.0
        self._was_typing = False
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(0.001)  # or a busy operator would make every frame wait its turn
        dpg.create_context()
        dpg.configure_app(manual_callback_management=True)
        dpg.create_viewport(
            title="nodeflow", width=1440, height=900, x_pos=0, y_pos=0, disable_close=True
        )
        dpg.setup_dearpygui()
        dpg.show_viewport()
        self._native = Native(self._dropped.append)
        editor.runner.wake = self.wake
        theme.install(scale or self._native.scale)
        dpg.configure_viewport(0, width=px(1440), height=px(900))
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
        editor = self.editor
        with dpg.window(no_scrollbar=True, no_scroll_with_mouse=True) as window:
            self.menus = Menus(actions.menu_bar(self))
            with dpg.group(horizontal=True):
                help_text = (
                    "Run everything on whole images, and write the files and the report (F5)"
                )
                button("▶ Run", self.experiments.run, help_text, "primary", tag="run")
                self._stop = button("■ Stop", editor.stop, tag="stop")
                self._live = dpg.add_checkbox(label="Live", callback=editor.set_live, tag="live")
                tooltip(self._live, "Show the effect of every edit at once")
                self._up = button(
                    "",
                    lambda: editor.enter(editor.scope[:-1]),
                    "Leave the group (U)",
                    "primary",
                    show=False,
                    tag="leave",
                )
                dpg.add_spacer(width=px(12))
                self._message = dpg.add_text(color=DIM, tag="message")
            with dpg.table(header_row=False, resizable=True, borders_innerV=True):
                dpg.add_table_column(width_fixed=True, init_width_or_weight=px(215))
                dpg.add_table_column()
                dpg.add_table_column(width_fixed=True, init_width_or_weight=px(290))
                with dpg.table_row():
                    self._build_panels()
        dpg.set_primary_window(window, True)
        with dpg.handler_registry():
            dpg.add_mouse_wheel_handler(callback=self._wheel)
            dpg.add_key_press_handler(callback=self._stay_awake)

    def _build_panels(self) -> None:
        editor, fixed = self.editor, {"no_scrollbar": True, "no_scroll_with_mouse": True}
        with dpg.child_window(border=False, height=-px(4)):
            self.palette = Palette(
                editor.registry,
                lambda op: commands.add_operator(editor, op, editor.camera.visible.centre),
            )
        with dpg.child_window(border=False, height=-px(4), **fixed):
            height = dpg.get_viewport_height() // 2
            panel = dpg.add_child_window(border=False, height=height, resizable_y=True, **fixed)
            dpg.bind_item_theme(panel, "theme:canvas")
            self.canvas = Canvas(
                editor, panel, lambda: self.menus.pop_up(actions.canvas_menu(self)), self._open_item
            )
            self.results = ResultsPanel(self.experiments, self.dialogs)
            with dpg.group(parent=self.results.beside):
                self.viewer = ViewerPanel(editor, self.dialogs)
        self.inspector = Inspector(
            editor,
            dpg.add_child_window(border=False, height=-px(4)),
            self.dialogs,
            lambda field: self.menus.pop_up(actions.field_menu(self, field)),
        )

    def run(self) -> None:
        while self.running and dpg.is_dearpygui_running():
            self.frame()
            self.rest()

    def frame(self) -> None:
        self.update()
        start = time.process_time()
        dpg.render_dearpygui_frame()
        self._frame_cost = time.process_time() - start

    def rest(self) -> None:
        """Wait until another frame is worth drawing."""
        if self._frames_owed or time.monotonic() < self._active_until:
            self._frames_owed = max(self._frames_owed - 1, 0)
            time.sleep(max(self._started_at + _FRAME - time.monotonic(), 0))
            return
        revision = self.editor.revision
        while not self._native.wait(0.1 if self.editor.busy else _POLL, self._frame_cost):
            self.editor.tick()
            if self.editor.busy or self.editor.revision != revision:
                break
        self._stay_awake(0.05)

    def update(self) -> None:
        """All that a frame does in Python."""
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
        editor, canvas = self.editor, self.canvas
        buttons = [dpg.is_mouse_button_down(index) for index in range(3)]
        if self._changed("pointer", pointer(), buttons) or any(buttons):
            self._stay_awake()
        self.inspector.commit()
        typing, self._was_typing = is_typing() or self._was_typing, is_typing()
        if canvas.search.is_open:
            canvas.search.update()
        elif not self.dialogs.is_open and not self.menus.popup_is_open:
            canvas.read_mouse()
            if not canvas.gesture and (command := self.menus.pressed(typing)):
                self.inspector.commit(leaving=True)
                canvas.take_aim()
                command.action()
        if not buttons[0]:
            editor.document.end_gesture()
        while self._dropped:
            canvas.take_aim()
            path = self._dropped.pop(0)
            if path.suffix.lower() == ".json":
                self.documents.open(path)
            else:
                commands.add_file(
                    editor, path, (canvas.aim[0], canvas.aim[1] + 40 * len(self._dropped))
                )

    def _update_chrome(self) -> None:
        editor, document = self.editor, self.editor.document
        state = editor.revision, editor.busy, editor.live, editor.message, editor.selected_link
        if self._changed("chrome", state, len(editor.selection), editor.focus):
            self._frames_owed = _SETTLING_FRAMES
            self.menus.update()
            dpg.configure_item(self._stop, enabled=editor.busy)
            dpg.configure_item(self._up, show=bool(editor.scope), label=f"↑ {editor.prefix[:-1]}")
            dpg.set_value(self._live, editor.live)
            dpg.set_value(self._message, editor.message.partition("\n")[0])
            if self._changed("title", document.name, document.modified):
                dpg.set_viewport_title(f"{'*' * document.modified}{document.name} - nodeflow")

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """No mistake, the user's or ours, closes the window on unsaved work."""
        try:
            yield
        except NodeflowError as error:
            self.editor.say(str(error))
        except Exception as error:
            if self._changed("fault", repr(error)):
                traceback.print_exc()
            self.editor.say(f"The editor met a fault of its own: {error!r}. Save your work.")

    def _stay_awake(self, seconds: float = _LINGER) -> None:
        self._active_until = max(self._active_until, time.monotonic() + seconds)

    def _wheel(self, steps: float) -> None:
        self._stay_awake()
        self.canvas.wheel(steps)
        self.viewer.picture.wheel(steps)

    def _open_item(self, item: str | int) -> None:
        self.editor.select(item)
        if commands.selected_group(self.editor):
            commands.enter_group(self.editor)
        else:
            self.inspector.focus_name()

    def wake(self) -> None:
        """Have a frame drawn. Any thread may call this."""
        self._native.wake()

    def open_report(self) -> None:
        webbrowser.open((self.editor.out / REPORT_NAME).absolute().as_uri())

    def ask_to_quit(self) -> None:
        self.inspector.commit(leaving=True)
        self.documents.unless_unsaved(self._quit)

    def _quit(self) -> None:
        self.editor.close()
        self.running = False
