"""Three pictures, of which the user clicks the best."""

from dataclasses import replace
from functools import partial

import dearpygui.dearpygui as dpg
import numpy as np

from ...values.display import as_pictures, as_text
from ..state.by_eye import ByEye
from ..state.geometry import Camera, minus
from ..state.picture import Picture
from ..state.viewer import Viewer
from .dialogs import Dialogs
from .theme import px
from .widgets import Changes, Id, clear, small_text

_SIDE = 360


class ByEyeDialog:
    def __init__(self, state: ByEye, dialogs: Dialogs, viewer: Viewer) -> None:
        self._state, self._viewer, self._changed = state, viewer, Changes()
        if not dpg.does_item_exist("by_eye:textures"):
            dpg.add_texture_registry(tag="by_eye:textures")
        with dialogs.open(f"Tune {state.node}.{state.parameter.name} by eye", 3 * _SIDE + 100):
            small_text(
                f"Click the best picture of {state.shown.node}. A side moves the value there, and "
                "the middle halves the step. To judge another place, zoom the viewer to it first."
            )
            self._row = dpg.add_group(horizontal=True)
            dialogs.buttons({"Keep the middle one": state.accept, "Cancel": None})
        dialogs.on_frame = self._update

    def _update(self) -> None:
        results = list(self._state.results)
        if not self._changed("results", *map(id, results), *self._state.values):
            return
        clear(self._row)
        clear("by_eye:textures")
        for side, value, result in zip((-1, 0, 1), self._state.values, results, strict=True):
            with dpg.group(parent=self._row):
                choose = partial(self._state.choose, side)
                dpg.add_image_button(self._texture(result), callback=choose, tag=f"by_eye:{side}")
                remark = result if isinstance(result, str) else "computing…" * (result is None)
                dpg.add_text(f"{as_text(value)}  {remark}", wrap=px(_SIDE))

    def _texture(self, result: object) -> Id:
        size, viewer = px(_SIDE), self._viewer
        screen = np.full((size, size, 4), 0.1, np.float32)
        for image in as_pictures(result)[:1]:
            alike = viewer.first is not None and viewer.first.image.shape[:2] == image.shape[:2]
            picture = Picture(image, viewer.first.box[:2] if viewer.first and alike else (0, 0))
            camera = Camera(viewer.camera.limits, size=(size, size))
            camera.fit(picture.box)
            if alike and not viewer.fitted:
                camera = replace(camera, zoom=viewer.camera.zoom)
                camera.pan(
                    minus((size / 2, size / 2), camera.to_screen(viewer.camera.visible.centre))
                )
            else:  # reduced, the differences would not show
                camera.zoom_about((size / 2, size / 2), max(camera.zoom, 1))
            screen = picture.render(camera, viewer.shown).clip(0, 1)
        texture: Id = dpg.add_static_texture(size, size, screen.ravel(), parent="by_eye:textures")
        return texture
