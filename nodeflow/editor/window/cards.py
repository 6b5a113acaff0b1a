"""Drawing one node or note."""

from dataclasses import dataclass
from typing import NamedTuple

import dearpygui.dearpygui as dpg

from ..state.geometry import Point
from ..state.scene import FOOTER, HEADER, NOTE_PADDING, NOTE_WIDTH, PICTURE, ROW, WIDTH, Card
from ..state.status import Status
from . import theme
from .theme import ACCENT, BAD, CARD, DIM, LINE, STATES, TEXT, Color, faded, fitted
from .widgets import Id

_NONE = (0, 0, 0, 0)
_LEGIBLE = 0.42  # the zoom below which only titles are written


class Thumbnail(NamedTuple):
    texture: Id
    width: int
    height: int


class NodeLook(NamedTuple):
    """All that decides how a node is drawn."""

    name: str
    op: str
    card: Card
    color: Color
    status: Status
    values: dict[str, str]
    thumbnail: Thumbnail | None
    selected: bool
    bypassed: bool


class NoteLook(NamedTuple):
    lines: list[str]
    selected: bool


@dataclass
class Pen:
    """Draws in a card's own units. Dear PyGui's transforms would scale neither text nor lines."""

    parent: Id
    zoom: float

    def at(self, x: float, y: float) -> Point:
        return x * self.zoom, y * self.zoom

    def box(
        self, corner: Point, size: Point, fill: Color, edge: Color = _NONE, rounding: float = 6
    ) -> None:
        end = self.at(corner[0] + size[0], corner[1] + size[1])
        style = {"fill": fill, "color": edge, "rounding": rounding * self.zoom}
        dpg.draw_rectangle(self.at(*corner), end, parent=self.parent, **style)

    def outline(self, size: Point, color: Color) -> None:
        style = {"color": color, "rounding": 8 * self.zoom, "thickness": 2}
        dpg.draw_rectangle(
            self.at(-2, -2), self.at(size[0] + 2, size[1] + 2), parent=self.parent, **style
        )

    def dot(self, centre: Point, radius: float, fill: Color, edge: Color = _NONE) -> None:
        dpg.draw_circle(
            self.at(*centre), radius * self.zoom, fill=fill, color=edge, parent=self.parent
        )

    def text(
        self,
        text: str,
        place: Point,
        room: float,
        color: Color,
        size: float = 14,
        right: bool = False,
    ) -> float:
        """Write from a place, or up to it, centred on its height. Returns the width."""
        pixels = max(round(size * self.zoom), 1)
        size = pixels / self.zoom
        text, width = fitted(text, size, room)
        x, y = self.at(place[0] - width * right, place[1] - size / 2)
        dpg.draw_text((round(x), round(y)), text, size=pixels, color=color, parent=self.parent)
        return width


def draw_node(pen: Pen, look: NodeLook) -> None:
    card, status = look.card, look.status
    size, light = (WIDTH, card.height), STATES[status.state]
    pen.box((0, 0), size, CARD, BAD if status.state == "failed" else LINE)
    pen.box((0, 0), (WIDTH, HEADER), LINE if look.bypassed else look.color)
    if look.selected:
        pen.outline(size, ACCENT)
    if pen.zoom > 0.2:
        title_size = min(max(16, 11 / pen.zoom), 27)
        pen.text(look.name, (9, HEADER / 2), WIDTH - 16, DIM if look.bypassed else TEXT, title_size)
    if card.picture_top is not None:
        _draw_picture(pen, card.picture_top, look)
    middle = card.height - FOOTER / 2
    if status.state == "running":
        pen.box(
            (4, card.height - 5), ((WIDTH - 8) * max(status.fraction, 0.04), 3), ACCENT, rounding=1
        )
    pen.dot((13, middle), 3.5 if pen.zoom > _LEGIBLE else 6, light)
    if pen.zoom <= _LEGIBLE:
        return
    alarming = status.state in ("failed", "warning")
    used = pen.text(status.text, (22, middle), WIDTH - 30, light if alarming else DIM, 13)
    if not look.name.startswith(look.op) and used < WIDTH - 80:
        pen.text(look.op, (WIDTH - 8, middle), WIDTH - 38 - used, faded(DIM, 0.75), 12, right=True)
    _draw_pins(pen, look)


def _draw_pins(pen: Pen, look: NodeLook) -> None:
    taken: dict[float, float] = {}
    for pin in look.card.pins:  # the inputs come first
        color, (_, y) = theme.wire_color(pin.type_name), pin.place
        pen.dot(pin.place, 4.5, color if pin.wired else CARD, color)
        if not pin.socket.output:
            taken[y] = pen.text(pin.label, (11, y), WIDTH / 2, DIM)
            continue
        room = WIDTH - 28 - taken.get(y, 0)
        width = pen.text(pin.label, (WIDTH - 11, y), room, DIM, right=True)
        if value := look.values.get(pin.socket.port):
            pen.text(value, (WIDTH - 17 - width, y), room - width - 4, TEXT, right=True)
    if toggle := look.card.toggle:
        pen.text(toggle[1], (WIDTH - 11, toggle[0] + ROW / 2), WIDTH, ACCENT, 13, right=True)


def _draw_picture(pen: Pen, top: float, look: NodeLook) -> None:
    room = WIDTH - 12, PICTURE - 2
    if look.thumbnail is None:
        pen.box((6, top), room, faded(theme.CANVAS, 0.6), rounding=3)
        return
    texture, width, height = look.thumbnail
    factor = min(room[0] / width, room[1] / height) / 2
    x, y = WIDTH / 2, top + room[1] / 2
    corners = (pen.at(x + side * width * factor, y + side * height * factor) for side in (-1, 1))
    outdated = look.status.state in ("waiting", "idle") and not look.bypassed
    dpg.draw_image(
        texture, *corners, color=(255, 255, 255, 130 if outdated else 255), parent=pen.parent
    )


def draw_note(pen: Pen, look: NoteLook) -> None:
    size = NOTE_WIDTH, len(look.lines) * ROW + 2 * NOTE_PADDING
    pen.box((0, 0), size, (58, 54, 36), (92, 84, 50))
    if look.selected:
        pen.outline(size, ACCENT)
    for row, line in enumerate(look.lines if pen.zoom > 0.25 else ()):
        place = NOTE_PADDING, NOTE_PADDING + (row + 0.5) * ROW
        pen.text(line, place, NOTE_WIDTH - NOTE_PADDING, (235, 226, 190), 15)
