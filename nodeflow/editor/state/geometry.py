"""Points, boxes, the curve of a wire, and the camera that looks at them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def corners(self) -> tuple[Point, Point]:
        return (self.left, self.top), (self.right, self.bottom)

    @property
    def size(self) -> Point:
        return self.right - self.left, self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def contains(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom

    def overlaps(self, other: "Box") -> bool:
        across = self.left <= other.right and other.left <= self.right
        return across and self.top <= other.bottom and other.top <= self.bottom

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)


def minus(a: Point, b: Point) -> Point:
    return a[0] - b[0], a[1] - b[1]


def plus(a: Point, b: Point) -> Point:
    return a[0] + b[0], a[1] + b[1]


def wire_curve(start: Point, end: Point) -> tuple[Point, Point, Point, Point]:
    """The four points of a cubic Bézier curve that leaves and arrives level."""
    pull = min(max(abs(end[0] - start[0]) / 2, math.dist(start, end) / 4), 160)
    return start, (start[0] + pull, start[1]), (end[0] - pull, end[1]), end


def distance_to_wire(point: Point, start: Point, end: Point) -> float:
    a, b, c, d = (complex(*corner) for corner in wire_curve(start, end))
    times = (step / 24 for step in range(25))
    path = [(1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t**3 * d for t in times]
    here = complex(*point)

    def to_segment(p: complex, q: complex) -> float:
        along = min(max(((here - p) / (q - p)).real, 0), 1) if p != q else 0
        return abs(p + along * (q - p) - here)

    return min(to_segment(p, q) for p, q in pairwise(path))


@dataclass
class Camera:
    """Shows the world's point p at the pixel `offset + zoom·p` of a panel of some `size`."""

    limits: tuple[float, float]
    zoom: float = 1.0
    offset: Point = (0.0, 0.0)
    size: Point = (800.0, 500.0)

    def to_screen(self, point: Point) -> Point:
        return self.offset[0] + self.zoom * point[0], self.offset[1] + self.zoom * point[1]

    def to_world(self, pixel: Point) -> Point:
        return (pixel[0] - self.offset[0]) / self.zoom, (pixel[1] - self.offset[1]) / self.zoom

    @property
    def visible(self) -> Box:
        return Box(*self.to_world((0, 0)), *self.to_world(self.size))

    def pan(self, by: Point) -> None:
        self.offset = plus(self.offset, by)

    def zoom_about(self, pixel: Point, zoom: float) -> None:
        """Change the zoom, keeping what is under a pixel where it is."""
        anchor = self.to_world(pixel)
        self.zoom = min(max(zoom, self.limits[0]), self.limits[1])
        self.pan(minus(pixel, self.to_screen(anchor)))

    def fit(self, box: Box, largest_zoom: float = math.inf) -> None:
        fitting = (room / max(side, 1e-9) for room, side in zip(self.size, box.size, strict=True))
        self.zoom = max(min(*fitting, largest_zoom, self.limits[1]), self.limits[0])
        self.pan(minus((self.size[0] / 2, self.size[1] / 2), self.to_screen(box.centre)))
