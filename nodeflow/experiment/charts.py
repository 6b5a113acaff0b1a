"""Where the parts of a small line chart go. The report draws it as SVG, in the page's colours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..values.display import as_text

WIDTH, HEIGHT = 360, 220
LEFT, RIGHT, TOP, BOTTOM = 62, 340, 10, 190
_MOST_NAMES = 5


@dataclass(frozen=True)
class Chart:
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    lines: dict[str, list[tuple[float, float, str]]]
    """For each method, its points' places and what to say of each."""
    joined: bool


def chart(curves: Mapping[str, tuple[Sequence[Any], Sequence[float]]]) -> Chart | None:
    values = [y for _, ys in curves.values() for y in ys if math.isfinite(y)]
    if not values:
        return None
    places = list(dict.fromkeys(x for xs, _ in curves.values() for x in xs))
    named = any(isinstance(x, str) for x in places)
    if named:
        shares = [(index + 0.5) / len(places) for index in range(len(places))]
    else:
        log = min(places) > 0 and max(places) / min(places) >= 50
        spread = np.log(places) if log else np.array(places, float)
        shares = list((spread - spread.min()) / np.ptp(spread)) if len(places) > 1 else [0.5]
    across = {
        x: round(LEFT + share * (RIGHT - LEFT), 1) for x, share in zip(places, shares, strict=True)
    }
    ticks = _round_ticks(min(values), max(values))

    def height(y: float) -> float:
        return round(BOTTOM - (y - ticks[0]) / (ticks[-1] - ticks[0]) * (BOTTOM - TOP), 1)

    labelled = sorted(places, key=across.__getitem__)[:: math.ceil(len(places) / _MOST_NAMES)]
    return Chart(
        [(across[x], as_text(x)[-12:]) for x in labelled],
        [(height(y), f"{y:.5g}") for y in ticks],
        {
            name: [
                (across[x], height(y), f"{x}: {as_text(y)}")
                for x, y in zip(*curve, strict=True)
                if math.isfinite(y)
            ]
            for name, curve in curves.items()
        },
        joined=not named or len(places) > 50,
    )


def _round_ticks(low: float, high: float) -> list[float]:
    """About five, at steps of 1, 2 or 5 times a power of ten, that enclose a range."""
    rough = max(high - low, abs(high) * 1e-3, 1e-9) / 4
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * index for index in range(first, max(math.ceil(high / step), first + 1) + 1)]
