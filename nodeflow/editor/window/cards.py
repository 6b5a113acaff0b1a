"""Drawing one node or note."""

from dataclasses import dataclass
from typing import NamedTuple

import dearpygui.dearpygui as dpg

from ..state.geometry import Point, clamp
from ..state.scene import FOOTER, HEADER, NOTE_PADDING, NOTE_WIDTH, PICTURE, ROW, WIDTH, Card
from ..state.status import Status
from . import theme
from .theme import ACCENT, BAD, CARD, DIM, LINE, STATES, TEXT, TRANSPARENT, Color, faded, fitted
from .widgets import Id

# The zooms above which each kind of text is large enough to be worth drawing.
_TITLE_ZOOM = 0.2
_NOTE_ZOOM = 0.25
_DETAIL_ZOOM = 0.42

_NOTE_FILL = (58, 54, 36)
_NOTE_EDGE = (92, 84, 50)
_NOTE_TEXT = (235, 226, 190)
_OUTDATED_OPACITY = 130  # of 255, for a thumbnail that an edit has outdated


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
    """All that decides how a note is drawn."""

    lines: list[str]
    selected: bool


@dataclass
class Pen:
    """Draws in a card's own units. Dear PyGui's transforms would scale neither text nor lines."""

    parent: Id
    zoom: float

    def at(self, x: float, y: float) -> Point:
        """Convert a point of the card to pixels."""
        return x * self.zoom, y * self.zoom

    def box(
        self,
        corner: Point,
        size: Point,
        fill: Color,
        edge: Color = TRANSPARENT,
        rounding: float = 6,
    ) -> None:
        end = self.at(corner[0] + size[0], corner[1] + size[1])
        style = {"fill": fill, "color": edge, "rounding": rounding * self.zoom}
        dpg.draw_rectangle(self.at(*corner), end, parent=self.parent, **style)

    def outline(self, size: Point, color: Color) -> None:
        style = {"color": color, "rounding": 8 * self.zoom, "thickness": 2}
        dpg.draw_rectangle(
            self.at(-2, -2), self.at(size[0] + 2, size[1] + 2), parent=self.parent, **style
        )

    def dot(self, centre: Point, radius: float, fill: Color, edge: Color = TRANSPARENT) -> None:
        dpg.draw_circle(
            self.at(*centre), radius * self.zoom, fill=fill, color=edge, parent=self.parent
        )

    def text(
        self,
        text: str,
        position: Point,
        room: float,
        color: Color,
        size: float = 14,
        right: bool = False,
    ) -> float:
        """Write one line, cut to the width `room`, and return its width.

        `position` is the middle of the line's left end, or with `right` of its right end.
        """
        pixels = max(round(size * self.zoom), 1)
        size = pixels / self.zoom
        text, width = fitted(text, size, room)
        left = position[0] - width if right else position[0]
        x, y = self.at(left, position[1] - size / 2)
        dpg.draw_text((round(x), round(y)), text, size=pixels, color=color, parent=self.parent)
        return width


def draw_node(pen: Pen, look: NodeLook) -> None:
    size = WIDTH, look.card.height
    pen.box((0, 0), size, CARD, edge=BAD if look.status.state == "failed" else LINE)
    pen.box((0, 0), (WIDTH, HEADER), LINE if look.bypassed else look.color)
    if look.selected:
        pen.outline(size, ACCENT)
    if pen.zoom > _TITLE_ZOOM:
        title_size = clamp(11 / pen.zoom, 16, 27)  # 11 pixels on screen, while the header has room
        pen.text(look.name, (9, HEADER / 2), WIDTH - 16, DIM if look.bypassed else TEXT, title_size)
    if look.card.picture_top is not None:
        _draw_picture(pen, look.card.picture_top, look)
    _draw_footer(pen, look)
    if pen.zoom > _DETAIL_ZOOM:
        _draw_pins(pen, look)


def _draw_footer(pen: Pen, look: NodeLook) -> None:
    """Draw the progress bar, the status, and the operator's name if the title does not give it."""
    status = look.status
    color = STATES[status.state]
    y = look.card.height - FOOTER / 2
    if status.state == "running":
        bar_width = (WIDTH - 8) * max(status.fraction, 0.04)  # a stub shows even at the start
        pen.box((4, look.card.height - 5), (bar_width, 3), ACCENT, rounding=1)
    if pen.zoom <= _DETAIL_ZOOM:
        pen.dot((13, y), 6, color)
        return
    pen.dot((13, y), 3.5, color)
    alarming = status.state in ("failed", "warning")
    used = pen.text(status.text, (22, y), WIDTH - 30, color if alarming else DIM, size=13)
    if not look.name.startswith(look.op) and used < WIDTH - 80:
        pen.text(look.op, (WIDTH - 8, y), WIDTH - 38 - used, faded(DIM, 0.75), size=12, right=True)


def _draw_pins(pen: Pen, look: NodeLook) -> None:
    """Draw the pins with their labels, and beside an output its value if that is short."""
    input_widths: dict[float, float] = {}  # of the inputs' labels, by the y of their row
    for pin in look.card.pins:  # the inputs come first
        color = theme.wire_color(pin.type_name)
        _, y = pin.offset
        pen.dot(pin.offset, 4.5, color if pin.wired else CARD, edge=color)
        if not pin.socket.output:
            input_widths[y] = pen.text(pin.label, (11, y), WIDTH / 2, DIM)
            continue
        room = WIDTH - 28 - input_widths.get(y, 0)
        width = pen.text(pin.label, (WIDTH - 11, y), room, DIM, right=True)
        if value := look.values.get(pin.socket.port):
            pen.text(value, (WIDTH - 17 - width, y), room - width - 4, TEXT, right=True)
    if toggle := look.card.toggle:
        position = WIDTH - 11, toggle.top + ROW / 2
        pen.text(toggle.text, position, WIDTH, ACCENT, size=13, right=True)


def _draw_picture(pen: Pen, top: float, look: NodeLook) -> None:
    """Draw the thumbnail in the middle of its room, or an empty frame."""
    room_width = WIDTH - 12
    room_height = PICTURE - 2
    thumbnail = look.thumbnail
    if thumbnail is None:
        pen.box((6, top), (room_width, room_height), faded(theme.CANVAS, 0.6), rounding=3)
        return
    scale = min(room_width / thumbnail.width, room_height / thumbnail.height)
    half_width = thumbnail.width * scale / 2
    half_height = thumbnail.height * scale / 2
    x = WIDTH / 2
    y = top + room_height / 2
    outdated = look.status.state in ("waiting", "idle") and not look.bypassed
    dpg.draw_image(
        thumbnail.texture,
        pen.at(x - half_width, y - half_height),
        pen.at(x + half_width, y + half_height),
        color=(255, 255, 255, _OUTDATED_OPACITY if outdated else 255),
        parent=pen.parent,
    )


def draw_note(pen: Pen, look: NoteLook) -> None:
    size = NOTE_WIDTH, len(look.lines) * ROW + 2 * NOTE_PADDING
    pen.box((0, 0), size, _NOTE_FILL, _NOTE_EDGE)
    if look.selected:
        pen.outline(size, ACCENT)
    if pen.zoom > _NOTE_ZOOM:
        for row, line in enumerate(look.lines):
            position = NOTE_PADDING, NOTE_PADDING + (row + 0.5) * ROW
            pen.text(line, position, NOTE_WIDTH - NOTE_PADDING, _NOTE_TEXT, size=15)
