"""Keeping the canvas's drawlist in step with the editor, redrawing only what has changed.

Panning and moving only set transforms. Zooming redraws the cards that can be seen, as many in a
frame as time allows; until its turn a card is stretched, which leaves its text at the old size.
"""

from dataclasses import dataclass
from time import perf_counter
from typing import NamedTuple

import dearpygui.dearpygui as dpg

from ...values import Pixels
from ...values.display import as_text
from ..state.editor import Editor
from ..state.edits import Item
from ..state.geometry import Point, plus, wire_curve
from ..state.gestures import BoxSelect, Gesture, Move, Wiring
from ..state.scene import note_lines
from ..state.wiring import Link
from . import theme
from .cards import NodeLook, NoteLook, Pen, Thumbnail, draw_node, draw_note
from .theme import ACCENT, BAD, DIM, TEXT, Color, faded, px
from .widgets import Changes, Id, clear

_REDRAW_SECONDS = 0.006


@dataclass
class _Card:
    item: Id
    look: NodeLook | NoteLook
    zoom: float
    placing: tuple[Point, float] | None = None


class _Drawn(NamedTuple):
    item: Id
    look: object


class Drawing:
    def __init__(self, editor: Editor, drawlist: Id) -> None:
        self._editor = editor
        self._notes, self._wires, self._nodes, self._overlay = (
            dpg.add_draw_node(parent=drawlist) for _ in range(4)
        )
        self._textures = dpg.add_texture_registry()
        self._thumbnails: dict[str, tuple[Pixels, Thumbnail]] = {}
        self._spent: list[Id] = []
        self._looks: dict[Item, NodeLook | NoteLook] = {}
        self._cards: dict[Item, _Card] = {}
        self._behind = False
        self._curves: dict[Link, _Drawn] = {}
        self._changed = Changes()

    def update(self, gesture: Gesture | None) -> None:
        editor, camera = self._editor, self._editor.camera
        for texture in self._spent:  # a frame after the last picture of it went
            dpg.delete_item(texture)
        self._spent.clear()
        state = editor.revision, editor.runner.activity, editor.runner.busy
        if restyled := self._changed("looks", state, set(editor.selection)):
            self._looks = {item: self._look(item) for item in editor.scene.boxes}
            for name in self._thumbnails.keys() - self._looks.keys():
                self._spent.append(self._thumbnails.pop(name)[1].texture)
        if (
            self._changed("camera", camera.zoom, camera.offset, camera.size)
            or restyled
            or self._behind
        ):
            shift = dpg.create_translation_matrix([round(value) for value in camera.offset])
            for layer in (self._notes, self._nodes):
                dpg.apply_transform(layer, shift)
            dpg.apply_transform(self._wires, shift * dpg.create_scale_matrix([camera.zoom] * 2))
            self._update_cards()
        lifted = gesture.pulled if isinstance(gesture, Wiring) and gesture.moved else None
        marked = gesture.target if isinstance(gesture, Move) else editor.selected_link
        if self._changed("wires", editor.revision, lifted, marked, set(editor.selection)):
            self._update_wires(lifted, marked)
        if self._changed(
            "overlay", gesture, gesture and gesture.point, editor.revision, camera.zoom
        ):
            clear(self._overlay)
            self._draw_overlay(gesture)

    def _look(self, item: Item) -> NodeLook | NoteLook:
        editor = self._editor
        if isinstance(item, int):
            return NoteLook(note_lines(editor.graph.notes[item]), item in editor.selection)
        step, outcome = editor.plan.steps[item], editor.outcome(item)
        outputs = outcome.result.outputs if outcome else {}
        category = (
            editor.registry.category(step.node.op)
            if step.operator and not step.is_group
            else "subgraphs"
        )
        return NodeLook(
            item,
            step.node.op,
            editor.scene.cards[item],
            theme.category_color(category),
            editor.status(item),
            {
                port: as_text(it)
                for port, it in outputs.items()
                if isinstance(it, int | float | str)
            },
            self._thumbnail(item, outcome.thumbnail if outcome else None),
            item in editor.selection,
            step.node.bypass,
        )

    def _thumbnail(self, name: str, pixels: Pixels | None) -> Thumbnail | None:
        if name in self._thumbnails and self._thumbnails[name][0] is not pixels:
            self._spent.append(self._thumbnails.pop(name)[1].texture)
        if pixels is None:
            return None
        if name not in self._thumbnails:
            height, width = pixels.shape[:2]
            texture = dpg.add_static_texture(
                width, height, pixels.clip(0, 1).ravel(), parent=self._textures
            )
            self._thumbnails[name] = pixels, Thumbnail(texture, width, height)
        return self._thumbnails[name][1]

    def _update_cards(self) -> None:
        zoom, boxes = self._editor.camera.zoom, self._editor.scene.boxes
        view, deadline = self._editor.camera.visible.grown(10), perf_counter() + _REDRAW_SECONDS
        for item, card in list(self._cards.items()):
            if card.look != self._looks.get(item) or (
                card.zoom != zoom and not boxes[item].overlaps(view)
            ):
                dpg.delete_item(self._cards.pop(item).item)
        self._behind = False
        for item, box in boxes.items():
            if item in self._cards and self._cards[item].zoom != zoom:
                if perf_counter() < deadline:
                    dpg.delete_item(self._cards.pop(item).item)
                else:
                    self._behind = True
            if item not in self._cards and box.overlaps(view):
                self._cards[item] = self._draw_card(self._looks[item], zoom)
            if item in self._cards and (card := self._cards[item]).placing != (box[:2], zoom):
                card.placing = box[:2], zoom
                matrix = dpg.create_translation_matrix(
                    [round(box.left * zoom), round(box.top * zoom)]
                )
                if card.zoom != zoom:
                    matrix *= dpg.create_scale_matrix([zoom / card.zoom] * 2)
                dpg.apply_transform(card.item, matrix)

    def _draw_card(self, look: NodeLook | NoteLook, zoom: float) -> _Card:
        if isinstance(look, NoteLook):
            draw_note(pen := Pen(dpg.add_draw_node(parent=self._notes), zoom), look)
        else:
            draw_node(pen := Pen(dpg.add_draw_node(parent=self._nodes), zoom), look)
        return _Card(pen.parent, look, zoom)

    def _update_wires(self, lifted: Link | None, marked: Link | None) -> None:
        wanted = {
            link: (ends, *((TEXT, 3.0) if link == marked else self._stroke(link)))
            for link, ends in self._editor.scene.wires.items()
            if link != lifted
        }
        for link, drawn in list(self._curves.items()):
            if wanted.get(link) != drawn.look:
                dpg.delete_item(self._curves.pop(link).item)
        for link in wanted.keys() - self._curves.keys():
            ends, color, width = wanted[link]
            style = {"color": color, "thickness": width, "segments": 24}
            curve = dpg.draw_bezier_cubic(*wire_curve(*ends), parent=self._wires, **style)
            self._curves[link] = _Drawn(curve, wanted[link])

    def _stroke(self, link: Link) -> tuple[Color, float]:
        """The selection's wires stand out, so that they can be followed among many."""
        color = theme.wire_color(self._editor.scene.pins[link.start].type_name)
        selected = not self._editor.selection.isdisjoint((link.start.node, link.end.node))
        return (color, 2.0) if selected else (faded(color, 0.42), 1.4)

    def _draw_overlay(self, gesture: Gesture | None) -> None:
        camera = self._editor.camera
        if isinstance(gesture, BoxSelect) and gesture.moved:
            corners = map(camera.to_screen, gesture.box.corners)
            dpg.draw_rectangle(
                *corners, color=ACCENT, fill=faded(ACCENT, 0.12), parent=self._overlay
            )
        elif isinstance(gesture, Wiring) and gesture.moved:
            self._draw_wiring(gesture)
        elif not self._editor.scene.boxes:
            hint = "Drag an operator here from the left, or press Space to search."
            dpg.draw_text((px(24), px(20)), hint, size=px(16), color=DIM, parent=self._overlay)

    def _draw_wiring(self, gesture: Wiring) -> None:
        scene, camera, held = self._editor.scene, self._editor.camera, gesture.wire.held
        color = BAD if gesture.refusal else theme.wire_color(scene.pins[held].type_name)
        for socket in gesture.fitting:
            glow = theme.wire_color(scene.pins[socket].type_name)
            style = {"color": glow, "fill": faded(glow, 0.35), "parent": self._overlay}
            dpg.draw_circle(camera.to_screen(scene.at(socket)), max(9 * camera.zoom, 4), **style)
        loose = (
            scene.at(gesture.target) if gesture.target and not gesture.refusal else gesture.point
        )
        ends = (scene.at(held), loose) if held.output else (loose, scene.at(held))
        points = map(camera.to_screen, wire_curve(*ends))
        dpg.draw_bezier_cubic(*points, color=color, thickness=2.5, parent=self._overlay)
        if gesture.refusal:
            text, width = theme.fitted(gesture.refusal, px(15), camera.size[0] - px(24))
            x, y = camera.to_screen(gesture.point)
            corner = min(x + px(12), camera.size[0] - width - px(18)), y + px(16)
            style = {"fill": theme.PANEL, "color": BAD, "rounding": 4, "parent": self._overlay}
            dpg.draw_rectangle(corner, plus(corner, (width + px(16), px(26))), **style)
            dpg.draw_text(plus(corner, (px(8), px(5))), text, size=px(15), parent=self._overlay)
