"""What dragging on the canvas does. Points are the canvas's, not the screen's."""

import math

from . import edits, layout, wiring
from .editor import Editor
from .geometry import Box, Point, minus, plus
from .wiring import Link, LooseEnd, Socket

_SLOP = 4  # screen pixels that a click may wander


class Gesture:
    """From a press of the button to its release."""

    def __init__(self, editor: Editor, start: Point) -> None:
        self.editor = editor
        self.start = self.point = start
        self.moved = False

    def drag(self, point: Point) -> None:
        self.point = point
        self.moved |= math.dist(point, self.start) * self.editor.camera.zoom > _SLOP

    def release(self) -> None:
        pass


def socket_reach(editor: Editor) -> float:
    return min(max(10, 9 / editor.camera.zoom), 24)


def press(editor: Editor, point: Point, extend: bool = False) -> Gesture:
    """Begin whatever a press at a point means. With `extend`, the selection is added to."""
    scene = editor.scene
    if socket := scene.socket_at(point, socket_reach(editor)):
        return Wiring(editor, point, socket)
    item = scene.item_at(point)
    if item is None:
        return BoxSelect(editor, point, extend)
    if isinstance(item, str) and scene.on_toggle(item, point):
        editor.expanded ^= {item}
        editor.refresh(replan=True)
    if extend:
        editor.select(*editor.selection ^ {item})
    elif item not in editor.selection:
        editor.select(item)
    return Move(editor, point, None if extend else item)


class BoxSelect(Gesture):
    """Select what a box touches, or with a click, a wire or nothing."""

    def __init__(self, editor: Editor, start: Point, extend: bool) -> None:
        super().__init__(editor, start)
        self._kept = set(editor.selection) if extend else set()

    @property
    def box(self) -> Box:
        return Box.around([self.start, self.point])

    def release(self) -> None:
        editor, box = self.editor, self.box
        touched = (item for item, other in editor.scene.boxes.items() if box.overlaps(other))
        editor.select(*self._kept, *touched)
        if not self.moved and not self._kept:
            editor.selected_link = editor.scene.link_at(self.point, 7 / editor.camera.zoom)


class Move(Gesture):
    """Move the selection. A node with no wires that is dropped on a wire goes into it."""

    def __init__(self, editor: Editor, start: Point, clicked: edits.Item | None) -> None:
        super().__init__(editor, start)
        self._clicked = clicked
        self._origins = {item: edits.position_of(editor.graph, item) for item in editor.selection}
        self.target: Link | None = None

    def drag(self, point: Point) -> None:
        super().drag(point)
        if not self.moved:
            return
        editor, shift = self.editor, minus(point, self.start)
        positions = {item: plus(origin, shift) for item, origin in self._origins.items()}
        editor.change(edits.move(editor.graph, positions), self)
        self.target = None
        if isinstance(name := editor.focus, str):
            box = editor.scene.boxes[name]
            link = editor.scene.link_at(point, 24) or editor.scene.link_at(
                box.centre, box.size[1] / 2
            )
            self.target = link if link and wiring.spliced(editor.plan, name, link) else None

    def release(self) -> None:
        editor = self.editor
        if self.target and isinstance(editor.focus, str):
            if graph := wiring.spliced(editor.plan, editor.focus, self.target):
                editor.change(layout.with_room_for(graph, editor.focus), self)
        elif not self.moved and self._clicked is not None:
            editor.select(self._clicked)


class Wiring(Gesture):
    """Draw a wire from a socket, or pull the last one off an input."""

    def __init__(self, editor: Editor, start: Point, socket: Socket) -> None:
        super().__init__(editor, start)
        self.pulled = next((it for it in reversed(editor.scene.links) if it.end == socket), None)
        self.wire = LooseEnd(editor.plan, self.pulled.start if self.pulled else socket)
        self.fitting = [other for other in editor.scene.pins if not self.wire.refusal(other)]
        self.target: Socket | None = None
        self.refusal: str | None = None
        self.wants_search = False
        """It was dropped on empty canvas."""

    def drag(self, point: Point) -> None:
        super().drag(point)
        scene = self.editor.scene
        self.target = scene.socket_at(point, socket_reach(self.editor))
        if self.target is None and isinstance(name := scene.item_at(point), str):
            self.target = self._best_socket_of(name)
        if self.target == self.wire.held:
            self.target = None
        self.refusal = self.target and self.wire.refusal(self.target)

    def _best_socket_of(self, name: str) -> Socket | None:
        """For a drop on a node's body: a socket that fits, a free one if possible."""
        pins = self.editor.scene.cards[name].pins
        facing = [pin for pin in pins if pin.socket.output != self.wire.held.output]
        facing.sort(
            key=lambda it: (it.socket not in self.fitting, it.wired and not it.socket.output)
        )
        return facing[0].socket if facing and name != self.wire.held.node else None

    def release(self) -> None:
        editor, graph = self.editor, self.editor.graph
        if self.refusal:
            editor.say(self.refusal)
        elif not self.moved or (self.pulled and self.target == self.pulled.end):
            editor.select(self.pulled.end.node if self.pulled else self.wire.held.node)
        else:
            if self.pulled:
                graph = wiring.cut(graph, self.pulled)
            if self.target:
                graph = wiring.connect(graph, editor.plan, *self.wire.ends(self.target))
            on_canvas = editor.scene.item_at(self.point) is None
            self.wants_search = on_canvas and not self.target and not self.pulled
            editor.change(graph)
