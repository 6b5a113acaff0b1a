"""Small line plots as pixels, for values that show themselves as a picture."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from PIL.ImageDraw import ImageDraw

# In pixels, before the plot is halved to smooth its lines.
_WIDTH = 1040
_PANEL_HEIGHT = 520
_LEFT = 100
_RIGHT = 40
_TOP = 80
_BOTTOM = 100
_FONT_SIZE = 26
_LINE_WIDTH = 5
_GAP = 12


class Curve(NamedTuple):
    """A line through some points."""

    name: str
    color: str
    xs: Sequence[float]
    ys: Sequence[float]


class Panel(NamedTuple):
    """Curves on one pair of axes. The vertical one starts at 0."""

    title: str
    x_label: str
    curves: Sequence[Curve]


def draw_panels(panels: Sequence[Panel]) -> NDArray[np.uint8]:
    """Draw plots one below another, as (H, W, 3)."""
    import fontpkg_inter
    from PIL import Image, ImageDraw, ImageFont

    sheet = Image.new("RGB", (_WIDTH, _PANEL_HEIGHT * len(panels)), "white")
    pen = ImageDraw.Draw(sheet)
    font_file = fontpkg_inter.ROOT / "files" / "Inter[opsz,wght].ttf"
    pen.font = ImageFont.truetype(str(font_file), _FONT_SIZE)
    for index, panel in enumerate(panels):
        _draw_panel(pen, panel, index * _PANEL_HEIGHT)
    return np.asarray(sheet.reduce(2))


def round_ticks(low: float, high: float) -> list[float]:
    """Choose about five values that enclose a range, 1, 2 or 5 times a power of ten apart."""
    extent = max(high - low, abs(high) * 1e-3, 1e-9)  # never 0, even for a flat line
    least_step = extent / 4
    power = 10 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return [step * index for index in range(first, last + 1)]


def _draw_panel(pen: "ImageDraw", panel: Panel, offset: int) -> None:
    """Draw one plot, whose top is `offset` pixels down."""
    xs = [x for curve in panel.curves for x in curve.xs]
    x_ticks = round_ticks(min(xs), max(xs))
    y_ticks = round_ticks(0, 1.05 * max(max(curve.ys) for curve in panel.curves))
    right = _WIDTH - _RIGHT
    top = offset + _TOP
    bottom = offset + _PANEL_HEIGHT - _BOTTOM

    def point(x: float, y: float) -> tuple[float, float]:
        across = np.interp(x, (x_ticks[0], x_ticks[-1]), (_LEFT, right))
        return float(across), float(np.interp(y, (0, y_ticks[-1]), (bottom, top)))

    for tick in y_ticks:
        _, y = point(0, tick)
        pen.line([(_LEFT, y), (right, y)], "#dddddd", 2)
        pen.text((_LEFT - _GAP, y), f"{tick:.4g}", "#555555", anchor="rm")
    for tick in x_ticks:
        x, _ = point(tick, 0)
        pen.text((x, bottom + _GAP), f"{tick:.4g}", "#555555", anchor="ma")
    pen.text((_GAP, offset + _GAP), panel.title, "black")
    label_place = ((_LEFT + right) / 2, offset + _PANEL_HEIGHT - _GAP)
    pen.text(label_place, panel.x_label, "#555555", anchor="md")

    legend_right = float(right)
    for curve in reversed(panel.curves):
        pen.line(list(map(point, curve.xs, curve.ys)), curve.color, _LINE_WIDTH, joint="curve")
        pen.text((legend_right, offset + _GAP), curve.name, curve.color, anchor="ra")
        legend_right -= pen.textlength(curve.name) + 2 * _GAP
