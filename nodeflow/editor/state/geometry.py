"""Points, boxes, the curve of a wire, and the camera that looks at them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]
"""x to the right, and y downwards."""

WIRE_SEGMENTS = 24
"""The number of straight pieces in a wire, for drawing it and for clicking on it."""
_LONGEST_HANDLE = 160  # from a wire's end to its Bézier control point, in canvas units


class Box(NamedTuple):
    """A rectangle with sides along the axes."""

    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def top_left(self) -> Point:
        return self.left, self.top

    @property
    def corners(self) -> tuple[Point, Point]:
        return self.top_left, (self.right, self.bottom)

    @property
    def size(self) -> Point:
        return self.right - self.left, self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def contains(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom

    def overlaps(self, other: "Box") -> bool:
        horizontally = self.left <= other.right and other.left <= self.right
        return horizontally and self.top <= other.bottom and other.top <= self.bottom

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


def plus(a: Point, b: Point) -> Point:
    return a[0] + b[0], a[1] + b[1]


def wire_curve(start: Point, end: Point) -> tuple[Point, Point, Point, Point]:
    """Return the control points of a cubic Bézier curve that is horizontal at both ends."""
    handle = max(abs(end[0] - start[0]) / 2, math.dist(start, end) / 4)
    handle = min(handle, _LONGEST_HANDLE)
    return start, (start[0] + handle, start[1]), (end[0] - handle, end[1]), end


def distance_to_wire(point: Point, start: Point, end: Point) -> float:
    """Measure the distance from a point to the nearest segment of a wire's curve."""
    # Points are complex numbers x + iy here, for their arithmetic.
    p0, p1, p2, p3 = [complex(*control) for control in wire_curve(start, end)]
    vertices = []
    for step in range(WIRE_SEGMENTS + 1):
        # B(t) = (1 − t)³·P₀ + 3t(1 − t)·((1 − t)·P₁ + t·P₂) + t³·P₃
        t = step / WIRE_SEGMENTS
        vertices.append((1 - t) ** 3 * p0 + 3 * t * (1 - t) * ((1 - t) * p1 + t * p2) + t**3 * p3)
    return min(_distance_to_segment(complex(*point), *ends) for ends in pairwise(vertices))


def _distance_to_segment(point: complex, start: complex, end: complex) -> float:
    if start == end:
        return abs(start - point)
    # The real part of the quotient is the point's projection: 0 at the start, and 1 at the end.
    projection = ((point - start) / (end - start)).real
    nearest = start + clamp(projection, 0, 1) * (end - start)
    return abs(nearest - point)


@dataclass
class Camera:
    """Shows the world's point p at the pixel `offset + zoom·p` of a panel of some `size`."""

    limits: tuple[float, float]
    """The least and the greatest zoom."""
    zoom: float = 1.0
    offset: Point = (0.0, 0.0)
    size: Point = (800.0, 500.0)

    def to_screen(self, point: Point) -> Point:
        return self.offset[0] + self.zoom * point[0], self.offset[1] + self.zoom * point[1]

    def to_world(self, pixel: Point) -> Point:
        return (pixel[0] - self.offset[0]) / self.zoom, (pixel[1] - self.offset[1]) / self.zoom

    @property
    def middle(self) -> Point:
        """The pixel in the middle of the panel."""
        return self.size[0] / 2, self.size[1] / 2

    @property
    def visible(self) -> Box:
        """The part of the world that the panel shows."""
        return Box(*self.to_world((0, 0)), *self.to_world(self.size))

    def pan(self, by: Point) -> None:
        self.offset = plus(self.offset, by)

    def zoom_about(self, pixel: Point, zoom: float) -> None:
        """Change the zoom, keeping what is under a pixel where it is."""
        anchor = self.to_world(pixel)
        self.zoom = clamp(zoom, *self.limits)
        self.pan(minus(pixel, self.to_screen(anchor)))

    def centre_on(self, point: Point) -> None:
        """Pan so that a point of the world is in the middle of the panel."""
        self.pan(minus(self.middle, self.to_screen(point)))

    def fit(self, box: Box, largest_zoom: float = math.inf) -> None:
        """Zoom and pan so that a box just fits the panel."""
        width, height = box.size
        zoom_for_width = self.size[0] / max(width, 1e-9)
        zoom_for_height = self.size[1] / max(height, 1e-9)
        self.zoom = clamp(min(zoom_for_width, zoom_for_height, largest_zoom), *self.limits)
        self.centre_on(box.centre)
