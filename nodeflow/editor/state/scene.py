"""Where everything is on the canvas, and what is under the pointer."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...graph import Note, Plan, Step
from ...values import WireType
from .edits import Item
from .geometry import Box, Point, distance_to_wire, plus, wire_curve
from .wiring import Link, Socket, carried_types, links

WIDTH, HEADER, ROW, PICTURE, FOOTER = 168, 28, 20, 92, 24
NOTE_WIDTH, NOTE_PADDING = 240, 10


class Pin(NamedTuple):
    """A port as it is drawn. Its place is counted from its node's corner."""

    socket: Socket
    label: str
    type_name: str
    place: Point
    wired: bool


@dataclass(frozen=True)
class Card:
    """The form of a node, wherever it is."""

    pins: tuple[Pin, ...]
    height: float
    picture_top: float | None
    toggle: tuple[float, str] | None
    """The top and the text of the row that shows or hides the lesser outputs."""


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
        return plus(self.boxes[socket.node][:2], self.pins[socket].place)

    def item_at(self, point: Point) -> Item | None:
        return next(
            (item for item in reversed(self.boxes) if self.boxes[item].contains(point)), None
        )

    def socket_at(self, point: Point, reach: float) -> Socket | None:
        near = [
            (math.dist(point, self.at(pin.socket)), pin.socket)
            for name, card in self.cards.items()
            if self.boxes[name].grown(reach).contains(point)
            for pin in card.pins
        ]
        return min(near)[1] if near and min(near)[0] <= reach else None

    def link_at(self, point: Point, reach: float) -> Link | None:
        near = [
            (distance_to_wire(point, *ends), link)
            for link, ends in self.wires.items()
            if Box.around(wire_curve(*ends)).grown(reach).contains(point)
        ]
        return min(near)[1] if near and min(near)[0] <= reach else None

    def on_toggle(self, name: str, point: Point) -> bool:
        toggle, box = self.cards[name].toggle, self.boxes[name]
        return bool(toggle and 0 <= point[1] - box.top - toggle[0] < ROW)

    def bounds(self, items: Collection[Item] = ()) -> Box:
        """The box around some items, or around all."""
        corners = [corner for item in items or self.boxes for corner in self.boxes[item].corners]
        return Box.around(corners or [(0, 0)])


def is_pictorial(types: tuple[WireType, ...]) -> bool:
    return types[0].name in ("image", "stack", "psf", "psfs") or hasattr(types[0].cls, "preview")


def note_lines(note: Note) -> list[str]:
    text = note.text or "A note"
    return [line for part in text.split("\n") for line in textwrap.wrap(part, 30) or [""]]


def _note_box(note: Note) -> Box:
    size = NOTE_WIDTH, len(note_lines(note)) * ROW + 2 * NOTE_PADDING
    return Box(*note.position, *plus(note.position, size))


def _card(plan: Plan, step: Step, wired: list[Socket], expanded: bool) -> Card:
    operator, node = step.operator, plan.graph.nodes[step.name]
    offered = {
        Socket(*plan.graph.split(at), False)
        for its in plan.graph.interface.bindings().values()
        for at in its
    }
    inputs = [*operator.operator_ports().inputs] if operator else []
    inputs = list(dict.fromkeys([*inputs, *node.inputs, *node.expose]))
    used = [socket.port for socket in wired if socket.output]
    every = list(dict.fromkeys([*step.output_types, *used]))
    main = [*(operator.main_outputs if operator else ())] or every
    outputs = [port for port in every if expanded or port in main or port in used]
    labels = step.configured.port_labels() if step.configured else {}

    def pins(ports: list[str], output: bool) -> Iterator[Pin]:
        for row, port in enumerate(ports):
            socket = Socket(step.name, port, output)
            types = carried_types(plan, socket)
            place = WIDTH * output, HEADER + 3 + (row + 0.5) * ROW
            type_name = types[0].name if types else ""
            yield Pin(
                socket,
                "» " * (socket in offered) + labels.get(port, port),
                type_name,
                place,
                socket in wired or socket in offered,
            )

    bottom, toggle, picture_top = HEADER + 6.0 + ROW * max(len(inputs), len(outputs)), None, None
    if len(outputs) < len(every) or (expanded and len(main) < len(every)):
        toggle = bottom - 3, "fewer" if expanded else f"{len(every) - len(outputs)} more"
        bottom += ROW - 3
    if any(map(is_pictorial, step.output_types.values())):
        picture_top, bottom = bottom, bottom + PICTURE
    return Card((*pins(inputs, False), *pins(outputs, True)), bottom + FOOTER, picture_top, toggle)
