"""Where everything is on the canvas, and what is under the pointer."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from ...graph import Note, Plan, Step
from ...values import WireType
from .edits import Item
from .geometry import Box, Point, distance_to_wire, plus, wire_curve
from .wiring import Link, Socket, carried_types, links

# A node is drawn as a card: a header, rows of pins, perhaps a picture, and a footer for its
# status. These are its width and their heights, in canvas units, which are pixels at a zoom of 1.
WIDTH = 168
HEADER = 28
ROW = 20
PICTURE = 92
FOOTER = 24
_PIN_MARGIN = 3  # above the first row of pins, and below the last

NOTE_WIDTH = 240
NOTE_PADDING = 10
_NOTE_COLUMNS = 30  # characters in a line

_Hit = TypeVar("_Hit", Socket, Link)


class Pin(NamedTuple):
    """A port as it is drawn. Its offset is from the top left corner of its card."""

    socket: Socket
    label: str
    type_name: str
    offset: Point
    wired: bool


class Toggle(NamedTuple):
    """The row of a card that shows or hides the outputs other than the main ones."""

    top: float
    text: str


@dataclass(frozen=True)
class Card:
    """The shape of a node, apart from its position."""

    pins: tuple[Pin, ...]
    height: float
    picture_top: float | None
    toggle: Toggle | None


class Scene:
    """The cards of a plan's nodes, and their wires. `place` gives them positions."""

    def __init__(self, plan: Plan, expanded: Collection[str] = ()) -> None:
        self.links = list(links(plan))
        wired: dict[str, list[Socket]] = defaultdict(list)
        for link in self.links:
            wired[link.start.node].append(link.start)
            wired[link.end.node].append(link.end)
        self.cards = {
            name: _card(plan, plan.steps[name], wired[name], name in expanded)
            for name in plan.graph.nodes
        }
        self.pins = {pin.socket: pin for card in self.cards.values() for pin in card.pins}
        self.boxes: dict[Item, Box] = {}
        self.wires: dict[Link, tuple[Point, Point]] = {}

    def place(self, layout: dict[str, Point], notes: list[Note]) -> None:
        self.boxes = {index: _note_box(note) for index, note in enumerate(notes)}
        for name, card in self.cards.items():
            self.boxes[name] = Box(*layout[name], *plus(layout[name], (WIDTH, card.height)))
        self.wires = {link: (self.at(link.start), self.at(link.end)) for link in self.links}

    def at(self, socket: Socket) -> Point:
        """Return the position of a socket on the canvas."""
        return plus(self.boxes[socket.node].top_left, self.pins[socket].offset)

    def item_at(self, point: Point) -> Item | None:
        """Find the topmost node or note at a point."""
        for item, box in reversed(self.boxes.items()):
            if box.contains(point):
                return item
        return None

    def socket_at(self, point: Point, radius: float) -> Socket | None:
        """Find the socket nearest to a point, within a radius."""
        near = [
            (math.dist(point, self.at(pin.socket)), pin.socket)
            for name, card in self.cards.items()
            if self.boxes[name].grown(radius).contains(point)
            for pin in card.pins
        ]
        return _nearest(near, radius)

    def link_at(self, point: Point, radius: float) -> Link | None:
        """Find the wire nearest to a point, within a radius."""
        near = [
            (distance_to_wire(point, *ends), link)
            for link, ends in self.wires.items()
            if Box.around(wire_curve(*ends)).grown(radius).contains(point)
        ]
        return _nearest(near, radius)

    def on_toggle(self, name: str, point: Point) -> bool:
        """Tell whether a point of a node's card lies in its toggle's row."""
        toggle = self.cards[name].toggle
        if toggle is None:
            return False
        y = point[1] - self.boxes[name].top
        return 0 <= y - toggle.top < ROW

    def bounds(self, items: Collection[Item] = ()) -> Box:
        """Return the box around some items, or with none around all."""
        corners = [corner for item in items or self.boxes for corner in self.boxes[item].corners]
        return Box.around(corners or [(0, 0)])


def _nearest(candidates: list[tuple[float, _Hit]], radius: float) -> _Hit | None:
    """Choose from pairs of a distance and a candidate, unless all lie beyond the radius."""
    if not candidates:
        return None
    distance, nearest = min(candidates)
    return nearest if distance <= radius else None


def is_pictorial(types: tuple[WireType, ...]) -> bool:
    """Tell whether an output of these types can be shown as a picture."""
    return types[0].name in ("image", "stack", "psf", "psfs") or hasattr(types[0].cls, "preview")


def pin_height(row: int) -> float:
    """Return the distance from the top of a card to the pins of a row."""
    return HEADER + _PIN_MARGIN + (row + 0.5) * ROW


def note_lines(note: Note) -> list[str]:
    """Wrap a note's text, keeping its empty lines."""
    lines = []
    for paragraph in (note.text or "A note").split("\n"):
        lines += textwrap.wrap(paragraph, _NOTE_COLUMNS) or [""]
    return lines


def _note_box(note: Note) -> Box:
    size = NOTE_WIDTH, len(note_lines(note)) * ROW + 2 * NOTE_PADDING
    return Box(*note.position, *plus(note.position, size))


def _card(plan: Plan, step: Step, wired: list[Socket], expanded: bool) -> Card:
    """Lay out a node's card. It has a pin for every wire, even if the operator has no such port."""
    operator = step.operator
    node = plan.graph.nodes[step.name]
    declared_inputs = operator.operator_ports().inputs if operator else ()
    inputs = list(dict.fromkeys([*declared_inputs, *node.inputs, *node.expose]))

    wired_outputs = [socket.port for socket in wired if socket.output]
    all_outputs = list(dict.fromkeys([*step.output_types, *wired_outputs]))
    main_outputs = operator.main_outputs if operator and operator.main_outputs else all_outputs
    outputs = [
        port for port in all_outputs if expanded or port in main_outputs or port in wired_outputs
    ]
    pins = (
        *_pins(plan, step, inputs, wired, output=False),
        *_pins(plan, step, outputs, wired, output=True),
    )

    bottom: float = HEADER + 2 * _PIN_MARGIN + ROW * max(len(inputs), len(outputs))
    toggle = None
    hidden = len(all_outputs) - len(outputs)
    can_collapse = expanded and len(main_outputs) < len(all_outputs)
    if hidden or can_collapse:
        toggle = Toggle(bottom - _PIN_MARGIN, "fewer" if expanded else f"{hidden} more")
        bottom = toggle.top + ROW
    picture_top = None
    if any(map(is_pictorial, step.output_types.values())):
        picture_top = bottom
        bottom += PICTURE
    return Card(pins, bottom + FOOTER, picture_top, toggle)


def _pins(
    plan: Plan, step: Step, ports: list[str], wired: list[Socket], output: bool
) -> Iterator[Pin]:
    """Make the pins down one side of a card. A » marks an input fed from outside a group."""
    labels = step.configured.port_labels() if step.configured else {}
    fed_from_outside = {
        Socket(*plan.graph.split(address), output=False)
        for addresses in plan.graph.interface.bindings().values()
        for address in addresses
    }
    x = WIDTH if output else 0
    for row, port in enumerate(ports):
        socket = Socket(step.name, port, output)
        types = carried_types(plan, socket)
        label = labels.get(port, port)
        yield Pin(
            socket,
            label=f"» {label}" if socket in fed_from_outside else label,
            type_name=types[0].name if types else "",
            offset=(x, pin_height(row)),
            wired=socket in wired or socket in fed_from_outside,
        )
