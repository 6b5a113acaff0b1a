"""What a number in a table of scores means."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

from ..errors import PluginError

Prominence = Literal["lead", "shown", "folded"]
PROMINENCES: tuple[Prominence, ...] = get_args(Prominence)


@dataclass(frozen=True)
class Measure:
    """Describes one number that an operator measures, for the report, the editor and the terminal.

    List it in the operator's `operator_measures`, under the name of its column or its port.

    Args:
        title: Its name as people write it, such as "PSNR".
        meaning: A sentence on what it tells.
        unit: Its unit, if it has one.
        better: "higher", "lower", the ideal value, or None if no value is better than another.
        prominence: Tables begin with the "lead" measures. The report hides the "folded" ones until
            it is asked for them.

    Example:
        >>> from nodeflow import Measure
        >>> width = Measure("Edge width", "How far an edge spreads.", "pixels", better="lower")
        >>> width.heading
        'Edge width (pixels)'
        >>> width.explanation
        'How far an edge spreads. Lower is better.'
        >>> width.best([2.5, 1.5, None])
        1.5
    """

    title: str
    meaning: str = ""
    unit: str = ""
    better: Literal["higher", "lower"] | float | None = None
    prominence: Prominence = "shown"

    def __post_init__(self) -> None:
        if self.better not in ("higher", "lower", None) and type(self.better) not in (int, float):
            raise PluginError(
                f"The measure '{self.title}' has better={self.better!r}. "
                'Give "higher", "lower", the ideal number or None.'
            )
        if self.prominence not in PROMINENCES:
            raise PluginError(
                f"The measure '{self.title}' has prominence={self.prominence!r}. "
                f"Give one of {', '.join(PROMINENCES)}."
            )

    @property
    def heading(self) -> str:
        """The title, with the unit."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def direction(self) -> str:
        """Which values are better, as a sentence, or nothing if none are."""
        if self.better is None:
            return ""
        if isinstance(self.better, str):
            return f"{self.better.capitalize()} is better."
        return f"Nearer {self.better:g} is better."

    @property
    def explanation(self) -> str:
        """The meaning, and which values are better."""
        return f"{self.meaning} {self.direction}".strip()

    def best(self, values: Iterable[object]) -> float | None:
        """Pick the best of some values. NaN, and whatever is no number, is left out.

        Args:
            values: The cells of a column.

        Returns:
            The best, or None if no value is better than another.
        """
        numbers = [value for value in values if isinstance(value, int | float)]
        distinct = {number for number in numbers if not math.isnan(number)}
        ideal = self.better
        if ideal is None or len(distinct) < 2:
            return None
        if isinstance(ideal, str):
            return max(distinct) if ideal == "higher" else min(distinct)
        return min(distinct, key=lambda number: abs(number - ideal))
