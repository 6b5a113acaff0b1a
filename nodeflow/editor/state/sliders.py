"""The scale of a parameter's slider, which runs from 0 to 1."""

import math
from dataclasses import dataclass

from ...plugin import Parameter, Slider


@dataclass(frozen=True)
class SliderScale:
    parameter: Parameter
    span: Slider

    @classmethod
    def of(cls, parameter: Parameter) -> "SliderScale":
        """The declared range, or else one from the bounds and the default."""
        bounds, usual = parameter.bounds, abs(parameter.default or 0) or 1
        low, high = bounds.get("ge", bounds.get("gt")), bounds.get("le", bounds.get("lt"))
        if declared := parameter.slider:
            low, high = (
                max(declared.low, -math.inf if low is None else low),
                min(declared.high, math.inf if high is None else high),
            )
            return cls(parameter, Slider(low, high, declared.log))
        if bounds.get("gt") == 0 and high is None and parameter.kind == "number":
            return cls(parameter, Slider(usual / 30, usual * 30, log=True))
        reach = max(4 * usual, 10) if parameter.kind == "integer" else 4 * usual
        low = min(-reach, (high or 0) - reach) if low is None else low
        high = max(reach, low + reach) if high is None else high
        return cls(parameter, Slider(low, high, log=low > 0 and high / low > 200))

    def position(self, value: float) -> float:
        low, high, log = self.span.low, self.span.high, self.span.log
        value = min(max(value, low), high)
        if low == high:
            return 0
        return math.log(value / low, high / low) if log else (value - low) / (high - low)

    def value(self, position: float) -> float:
        """The value at a position, rounded as a person would type it."""
        low, high, bounds = self.span.low, self.span.high, self.parameter.bounds
        position = min(
            max(position, 0.004 * (bounds.get("gt") == low)), 1 - 0.004 * (bounds.get("lt") == high)
        )
        exact = low * (high / low) ** position if self.span.log else low + position * (high - low)
        if self.parameter.odd:
            return 2 * round((exact - 1) / 2) + 1
        if self.parameter.kind == "integer":
            return round(exact)
        if self.span.log or low == high:
            return float(f"{exact:.3g}")
        return round(exact, 3 - math.ceil(math.log10(high - low)))
