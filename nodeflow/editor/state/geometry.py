"""Points, boxes, the curve of a wire, and the camera that looks at them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]
"""x to the right, and y downwards."""

_WIRE_SEGMENTS = 20  # the straight pieces of a curve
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

    @classmethod
    def at(cls, corner: Point, size: Point) -> "Box":
        return cls(*corner, *plus(corner, size))

    @classmethod
    def union(cls, boxes: Iterable["Box"]) -> "Box":
        return cls.around(corner for box in boxes for corner in box.corners)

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

    def encloses(self, other: "Box") -> bool:
        return all(map(self.contains, other.corners))

    def is_crossed_by(self, line: Sequence[Point]) -> bool:
        """Tell whether a polyline passes through the inside of the box."""
        return any(self._is_cut(start, end) for start, end in pairwise(line))

    def _is_cut(self, start: Point, end: Point) -> bool:
        (x0, y0), (x1, y1) = start, end
        if max(x0, x1) <= self.left or min(x0, x1) >= self.right:
            return False
        if max(y0, y1) <= self.top or min(y0, y1) >= self.bottom:
            return False
        # The segment's line cuts the box if there are corners on both sides of it.
        sides = [
            (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
            for x in (self.left, self.right)
            for y in (self.top, self.bottom)
        ]
        return min(sides) < 0 < max(sides)

    def moved(self, by: Point) -> "Box":
        return Box(self.left + by[0], self.top + by[1], self.right + by[0], self.bottom + by[1])

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


def plus(a: Point, b: Point) -> Point:
    return a[0] + b[0], a[1] + b[1]


def wire_curve(start: Point, end: Point, leaving: int = 1, arriving: int = 1) -> list[Point]:
    """Return points along a cubic Bézier curve that is horizontal at both ends.

    `leaving` and `arriving` are its directions there: 1 to the right, and −1 to the left.
    """
    handle = max(abs(end[0] - start[0]) / 2, math.dist(start, end) / 8)
    handle = min(handle, _LONGEST_HANDLE)
    # Points are complex numbers x + iy here, for their arithmetic.
    p0 = complex(*start)
    p3 = complex(*end)
    p1 = p0 + leaving * handle
    p2 = p3 - arriving * handle
    points = []
    for step in range(_WIRE_SEGMENTS + 1):
        # B(t) = (1 − t)³·P₀ + 3t(1 − t)·((1 − t)·P₁ + t·P₂) + t³·P₃
        t = step / _WIRE_SEGMENTS
        point = (1 - t) ** 3 * p0 + 3 * t * (1 - t) * ((1 - t) * p1 + t * p2) + t**3 * p3
        points.append((point.real, point.imag))
    return points


def distance_to_line(point: Point, line: Sequence[Point]) -> float:
    """Measure the distance from a point to the nearest segment of a polyline."""
    vertices = [complex(*vertex) for vertex in line]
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
