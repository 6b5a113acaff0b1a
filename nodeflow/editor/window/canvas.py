"""The canvas panel: it turns the mouse into gestures."""

import math
from collections.abc import Callable
from functools import partial

import dearpygui.dearpygui as dpg

from ..state import commands, gestures
from ..state.editor import Editor
from ..state.geometry import Point, minus
from ..state.wiring import LooseEnd
from . import theme
from .drawing import Drawing
from .palette import PAYLOAD, QuickSearch
from .widgets import Action, Id, command_down, pointer_in

_LEFT, _RIGHT, _MIDDLE = range(3)
ZOOM_STEP = 1.15


class Canvas:
    def __init__(
        self, editor: Editor, panel: Id, on_menu: Action, on_open: Callable[[str | int], object]
    ) -> None:
        self._editor, self._panel = editor, panel
        self._on_menu, self._on_open = on_menu, on_open
        with dpg.group(parent=panel, drop_callback=self._dropped, payload_type=PAYLOAD):
            self._drawlist = dpg.add_drawlist(10, 10, tag="canvas")
        self.drawing = Drawing(editor, self._drawlist)
        self.search = QuickSearch(editor.registry)
        self.gesture: gestures.Gesture | None = None
        self.aim: Point = (0, 0)
        """Where a new item goes: under the pointer, or else in the middle."""
        self._pan: tuple[int, Point, Point] | None = None

    @property
    def hovered(self) -> bool:
        return bool(dpg.is_item_hovered(self._drawlist))

    def take_aim(self) -> None:
        camera = self._editor.camera
        point = camera.to_world(pointer_in(self._drawlist))
        self.aim = point if camera.visible.contains(point) else camera.visible.centre

    def open_search(self, wire: LooseEnd | None = None) -> None:
        self.search.open(
            partial(commands.add_operator, self._editor, point=self.aim, wire=wire), wire
        )

    def fit(self, selection: bool = False) -> None:
        editor = self._editor
        bounds = editor.scene.bounds(editor.selection if selection else ())
        editor.camera.fit(bounds.grown(24), largest_zoom=theme.scale)

    def wheel(self, steps: float) -> None:
        if self.hovered:
            camera = self._editor.camera
            camera.zoom_about(pointer_in(self._drawlist), camera.zoom * ZOOM_STEP**steps)

    def read_mouse(self) -> None:
        editor, camera = self._editor, self._editor.camera
        pixel = pointer_in(self._drawlist)
        point = camera.to_world(pixel)
        if self._pan:
            self._continue_pan(*self._pan, pixel)
        elif self.gesture:
            self._continue_gesture(self.gesture, point)
        elif self.hovered and not self.search.is_open:
            pressed = next(filter(dpg.is_mouse_button_clicked, (_LEFT, _RIGHT, _MIDDLE)), None)
            if pressed is None:
                return
            self.take_aim()
            if pressed != _LEFT or dpg.is_key_down(dpg.mvKey_ModAlt):
                self._pan = pressed, pixel, pixel
            elif not dpg.is_mouse_button_double_clicked(_LEFT):
                extend = command_down() or dpg.is_key_down(dpg.mvKey_ModShift)
                self.gesture = gestures.press(editor, point, extend)
            elif (item := editor.scene.item_at(point)) is not None:
                self._on_open(item)
            else:
                self.open_search()

    def update(self) -> None:
        width, height = dpg.get_item_rect_size(self._panel)
        size = max(width, 20), max(height - 4, 20)  # the panel's lower edge is for resizing it
        if size != self._editor.camera.size:
            self._editor.camera.size = size
            dpg.configure_item(self._drawlist, width=size[0], height=size[1])
        elif self._editor.wants_fit and width > 20:
            self._editor.wants_fit = False
            self.fit()
        self.drawing.update(self.gesture)

    def _continue_pan(self, button: int, start: Point, last: Point, pixel: Point) -> None:
        editor = self._editor
        editor.camera.pan(minus(pixel, last))
        self._pan = (button, start, pixel) if dpg.is_mouse_button_down(button) else None
        if self._pan is None and button == _RIGHT and math.dist(start, pixel) < 4:
            item = editor.scene.item_at(self.aim)
            if item is None:
                editor.select()
                editor.selected_link = editor.scene.link_at(self.aim, 7 / editor.camera.zoom)
            elif item not in editor.selection:
                editor.select(item)
            self._on_menu()

    def _continue_gesture(self, gesture: gestures.Gesture, point: Point) -> None:
        if point != gesture.point:
            gesture.drag(point)
        if dpg.is_key_pressed(dpg.mvKey_Escape):
            self.gesture = None
        elif not dpg.is_mouse_button_down(_LEFT):
            self.gesture = None
            gesture.release()
            if isinstance(gesture, gestures.Wiring) and gesture.wants_search:
                self.take_aim()
                self.open_search(gesture.wire)

    def _dropped(self, op: str) -> None:
        self.take_aim()
        commands.add_operator(self._editor, op, self.aim)
