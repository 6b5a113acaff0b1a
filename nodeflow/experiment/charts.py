"""Where the parts of a small line chart go. The report draws it as SVG, in the page's colours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..values.display import as_text
from ..values.plot import round_ticks

# The size of the drawing, and the edges of the plot within it, in SVG pixels.
WIDTH = 360
HEIGHT = 220
LEFT = 62
RIGHT = 340
TOP = 10
BOTTOM = 190

_MAX_X_LABELS = 5
_MAX_LABEL_LENGTH = 12  # characters, from the end, where the names of files differ
_LOG_AXIS_RATIO = 50  # the ratio of largest x to smallest from which the axis is logarithmic
_MAX_MARKERS = 50  # in a line; the report draws none beyond this, so the points must be joined


class Tick(NamedTuple):
    """A label at one position along an axis."""

    position: float
    text: str


class Marker(NamedTuple):
    """One point of a line, and its tooltip."""

    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Chart:
    """A chart's parts, in the coordinates of the drawing."""

    x_ticks: list[Tick]
    y_ticks: list[Tick]
    lines: dict[str, list[Marker]]
    """The points of each method."""
    joined: bool
    """Whether to draw a line through the points."""


def chart(curves: Mapping[str, tuple[Sequence[Any], Sequence[float]]]) -> Chart | None:
    """Lay out each method's (xs, ys). Return None if no y is finite."""
    finite_ys = [y for _, ys in curves.values() for y in ys if math.isfinite(y)]
    if not finite_ys:
        return None
    distinct_xs = list(dict.fromkeys(x for xs, _ in curves.values() for x in xs))
    categorical = any(isinstance(x, str) for x in distinct_xs)
    x_positions = _x_positions(distinct_xs, categorical)
    tick_values = round_ticks(min(finite_ys), max(finite_ys))

    def y_position(y: float) -> float:
        fraction = (y - tick_values[0]) / (tick_values[-1] - tick_values[0])
        return round(BOTTOM - fraction * (BOTTOM - TOP), 1)

    lines = {}
    for method, (xs, ys) in curves.items():
        lines[method] = [
            Marker(x_positions[x], y_position(y), f"{x}: {as_text(y)}")
            for x, y in zip(xs, ys, strict=True)
            if math.isfinite(y)
        ]
    left_to_right = sorted(distinct_xs, key=lambda x: x_positions[x])
    labelled = left_to_right[:: math.ceil(len(distinct_xs) / _MAX_X_LABELS)]
    return Chart(
        x_ticks=[Tick(x_positions[x], as_text(x)[-_MAX_LABEL_LENGTH:]) for x in labelled],
        y_ticks=[Tick(y_position(y), f"{y:.5g}") for y in tick_values],
        lines=lines,
        joined=not categorical or len(distinct_xs) > _MAX_MARKERS,
    )


def _x_positions(xs: list[Any], categorical: bool) -> dict[Any, float]:
    """Space names evenly, and numbers on a linear or a logarithmic axis."""
    if categorical or len(xs) == 1:
        fractions = [(index + 0.5) / len(xs) for index in range(len(xs))]
    else:
        logarithmic = min(xs) > 0 and max(xs) / min(xs) >= _LOG_AXIS_RATIO
        coordinates = np.log(xs) if logarithmic else np.array(xs, float)
        fractions = list((coordinates - coordinates.min()) / np.ptp(coordinates))
    positions = [round(LEFT + fraction * (RIGHT - LEFT), 1) for fraction in fractions]
    return dict(zip(xs, positions, strict=True))
