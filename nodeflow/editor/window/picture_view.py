"""The viewer's picture: one reused texture, with the wipe, the region and the histogram over it."""

from typing import Literal

import dearpygui.dearpygui as dpg
import numpy as np

from ..state.editor import Editor
from ..state.geometry import Box, Point, minus, plus
from ..state.viewer import DIFFERENCE_GAIN, Viewer
from .theme import ACCENT, CANVAS, TEXT, faded, fitted, px
from .widgets import Changes, Id, clear, pointer_in

_CHANNELS = ((240, 110, 110), (110, 210, 130), (110, 160, 250))


class PictureView:
    def __init__(self, editor: Editor, viewer: Viewer, parent: Id) -> None:
        self._editor, self._viewer = editor, viewer
        self.item = dpg.add_drawlist(10, 10, parent=parent, tag="viewer")
        self._picture, self._overlay = (dpg.add_draw_node(parent=self.item) for _ in range(2))
        self._textures = dpg.add_texture_registry()
        self._buffers = [np.zeros((0, 0, 4), np.float32)]
        self._texture: Id = 0
        self._changed = Changes()
        self._drag: tuple[Literal["pan", "wipe", "region"], Point, Point] | None = None
        self.histogram = False
        self.choosing_region = False

    def zoom_to(self, zoom: float, about: Point | None = None) -> None:
        camera = self._viewer.camera
        camera.zoom_about(about or (camera.size[0] / 2, camera.size[1] / 2), zoom)
        self._viewer.fitted = False

    def wheel(self, steps: float) -> None:
        if dpg.is_item_hovered(self.item):
            pixel = self._viewer.in_pane(pointer_in(self.item))
            self.zoom_to(self._viewer.camera.zoom * 2 ** (steps / 3), pixel)

    def update(self, size: Point, labels: tuple[str, str]) -> None:
        viewer = self._viewer
        if self._changed("size", size):
            dpg.configure_item(self.item, width=size[0], height=size[1])
        self._read_mouse()
        viewer.resize(size)
        if redrawn := self._changed("picture", viewer.signature()):
            self._draw_picture()
        pixel = pointer_in(self.item) if dpg.is_item_hovered(self.item) else None
        state = pixel, labels, self._drag, self.histogram, self._editor.region
        if self._changed("overlay", state) or redrawn:
            clear(self._overlay)
            self._draw_overlay(size, labels, pixel)

    def _read_mouse(self) -> None:
        viewer, pixel = self._viewer, pointer_in(self.item)
        if self._drag is None:
            if dpg.is_item_hovered(self.item) and any(map(dpg.is_mouse_button_clicked, range(3))):
                edge = viewer.options.wipe * viewer.camera.size[0]
                if self.choosing_region or dpg.is_key_down(dpg.mvKey_ModShift):
                    self._drag = "region", pixel, pixel
                else:
                    on_wipe = viewer.mode == "wipe" and abs(pixel[0] - edge) < px(12)
                    self._drag = "wipe" if on_wipe else "pan", pixel, pixel
                viewer.fitted |= dpg.is_mouse_button_double_clicked(dpg.mvMouseButton_Left)
            return
        kind, start, last = self._drag
        self._drag = (kind, start, pixel) if any(map(dpg.is_mouse_button_down, range(3))) else None
        if kind == "wipe":
            viewer.options.wipe = min(max(pixel[0] / viewer.camera.size[0], 0.01), 0.99)
        elif kind == "pan" and pixel != last:
            viewer.camera.pan(minus(pixel, last))
            viewer.fitted = False
        elif kind == "region" and self._drag is None:
            first = viewer.in_pane(start)
            start, end = map(viewer.camera.to_world, (first, plus(first, minus(pixel, start))))
            self._editor.set_region(viewer.region_between(start, end, self._editor.region))
            self.choosing_region = False

    def _draw_picture(self) -> None:
        clear(self._picture)
        screen = self._viewer.render()
        if screen is None:
            return
        height, width = screen.shape[:2]
        buffer = self._buffers[-1]
        if height > buffer.shape[0] or width > buffer.shape[1]:
            # A raw texture leaks when it is deleted, so it grows seldom, and its buffer is kept.
            sides = (
                max(old, -(-new // 256) * 256)
                for old, new in zip(buffer.shape, (height, width), strict=False)
            )
            buffer = np.zeros((*sides, 4), np.float32)
            self._buffers.append(buffer)
            if self._texture:
                dpg.delete_item(self._texture)
            self._texture = dpg.add_raw_texture(
                *buffer.shape[1::-1], buffer.ravel(), parent=self._textures
            )
        np.clip(screen, 0, 1, out=buffer[:height, :width])
        used = width / buffer.shape[1], height / buffer.shape[0]
        dpg.draw_image(self._texture, (0, 0), (width, height), uv_max=used, parent=self._picture)

    def _draw_overlay(self, size: Point, labels: tuple[str, str], pixel: Point | None) -> None:
        viewer, camera, region = self._viewer, self._viewer.camera, self._editor.region
        if viewer.first is None:
            return
        if viewer.mode == "difference":
            self._label(f"({labels[0]} − {labels[1]}) × {DIFFERENCE_GAIN}", (px(6), px(6)))
        elif viewer.mode != "single":
            x = viewer.options.wipe * size[0] if viewer.mode == "wipe" else camera.size[0]
            dpg.draw_line((x, 0), (x, size[1]), color=TEXT, parent=self._overlay)
            if viewer.mode == "wipe":
                dpg.draw_circle(
                    (x, size[1] / 2), px(7), fill=TEXT, color=CANVAS, parent=self._overlay
                )
            self._label(labels[0], (x - px(6), px(6)), right=True)
            self._label(labels[1], (x + px(6), px(6)))
        if self._drag and self._drag[0] == "region":
            dpg.draw_rectangle(
                *Box.around(self._drag[1:]).corners, color=ACCENT, parent=self._overlay
            )
        elif region and region.applies_to(viewer.first.image):
            corners = region[:2], plus(region[:2], region[2:4])
            dpg.draw_rectangle(*map(camera.to_screen, corners), color=ACCENT, parent=self._overlay)
        point = pixel and camera.to_world(viewer.in_pane(pixel))
        pictures = [
            viewer.first,
            *([viewer.second] if viewer.second and viewer.mode != "single" else []),
        ]
        values = [picture.describe(point) for picture in pictures] if point else []
        words = [str(viewer.first.image), f"{camera.zoom:.0%}", *filter(None, values)]
        self._label("    ".join(words), (px(6), size[1] - px(28)))
        if self.histogram:
            self._draw_histogram(
                Box(size[0] - px(206), size[1] - px(96), size[0] - px(6), size[1] - px(6))
            )

    def _label(self, text: str, corner: Point, right: bool = False) -> None:
        text, width = fitted(text, px(14), px(700))
        corner = corner[0] - right * (width + px(12)), corner[1]
        style = {"fill": faded(CANVAS, 0.8), "color": (0, 0, 0, 0), "rounding": 4}
        dpg.draw_rectangle(
            corner, plus(corner, (width + px(12), px(22))), parent=self._overlay, **style
        )
        dpg.draw_text(
            plus(corner, (px(6), px(4))), text, size=px(14), color=TEXT, parent=self._overlay
        )

    def _draw_histogram(self, box: Box) -> None:
        assert self._viewer.first is not None
        counts = self._viewer.first.histogram(self._viewer.shown)
        style = {"fill": faded(CANVAS, 0.85), "color": faded(TEXT, 0.2), "rounding": 4}
        dpg.draw_rectangle(*box.corners, parent=self._overlay, **style)
        inner = box.grown(-px(6))
        xs = np.linspace(inner.left, inner.right, counts.shape[1])
        for heights, color in zip(counts, _CHANNELS if len(counts) == 3 else [TEXT], strict=True):
            points = np.column_stack([xs, inner.bottom - heights * inner.size[1]]).tolist()
            dpg.draw_polyline(points, color=color, parent=self._overlay)
